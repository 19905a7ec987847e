"""Density matrices of long chains, as matrix product density operators (MPDOs)."""
