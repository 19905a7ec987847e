"""Bounds on the error of a step that need no matrix. The manual's page on proofs derives them."""
