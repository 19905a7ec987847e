"""Chains on state vectors, with no matrix on the system and no ancillas."""
