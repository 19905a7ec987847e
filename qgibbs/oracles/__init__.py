"""What the sampler is built from: Hamiltonian simulation and jumps."""

from qgibbs.oracles.jump_oracle import JumpOracle
from qgibbs.oracles.product_formula import ProductFormula
from qgibbs.oracles.qubitization import Qubitization
from qgibbs.oracles.simulation import Simulation

__all__ = ["JumpOracle", "ProductFormula", "Qubitization", "Simulation"]
