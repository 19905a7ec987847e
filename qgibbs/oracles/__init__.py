"""What the sampler is built from: Hamiltonian simulation and jumps."""

from qgibbs.oracles.product_formula import ProductFormula

__all__ = ["ProductFormula"]
