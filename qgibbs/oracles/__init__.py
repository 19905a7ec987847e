"""The two ways in which a sampler reaches the system: time evolution and jumps.

`ProductFormula`, `Qubitization` and `Simulation` each implement e^{−iHt}, and any of them can be
the `formula` of a builder in `qgibbs.sampler`. Those builders expect H to include the factor β.
A `JumpOracle` hands your own circuit for a jump to `qgibbs.compile`.
"""

from qgibbs.oracles.jump_oracle import JumpOracle
from qgibbs.oracles.product_formula import ProductFormula
from qgibbs.oracles.qubitization import Qubitization
from qgibbs.oracles.simulation import Simulation

__all__ = ["JumpOracle", "ProductFormula", "Qubitization", "Simulation"]
