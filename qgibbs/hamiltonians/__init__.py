"""Hamiltonians from operators, text, files and model names."""

from qgibbs.hamiltonians.loading import HamiltonianLike, load

__all__ = ["HamiltonianLike", "load"]
