"""Turning epsilon into a filter size, a Trotter step, a rate, an order and a number of sweeps."""
