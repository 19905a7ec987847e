"""Chains of commuting Hamiltonians, which are classical, followed by sampling their runs."""
