"""Exact analysis of the balanced maps, from dense matrices. No circuit is involved."""
