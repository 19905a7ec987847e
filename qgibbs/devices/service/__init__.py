"""Sending circuits to IBM devices without losing a job. It knows nothing of samplers."""
