"""Samplers on devices: the layout, the checks before sending, and the results."""
