"""The Hamiltonian-simulation oracle, by product formulas."""

import math

from qgibbs.errors import InputError, require_integer, require_positive
from qgibbs.filters.series import time_grid
from qgibbs.hamiltonians import HamiltonianLike, load
from qgibbs.oracles.evolution import Evolution
from qgibbs.oracles.splitting import Splitting


class ProductFormula:
    """e^{−iHt} as powers of one Trotter-Suzuki step, which is a palindrome over all terms.

    With the opposite sign of time a palindrome is its own exact inverse. So every evolution is a
    power of one unitary, and a chain built on them is balanced for that unitary's effective
    Hamiltonian: the Trotter error does not add up along the chain.

    Args:
        hamiltonian: Any real-weighted Pauli sum. For a Gibbs sampler it includes beta.
        max_step: The longest time that one step may cover.
        order: 2 for Strang's formula; 4, 6 or 8 for Suzuki's.
    """

    def __init__(self, hamiltonian: HamiltonianLike, *, max_step: float, order: int = 2) -> None:
        require_positive("max_step", max_step)
        require_integer("the order of a product formula", order, least=2)
        if order not in (2, 4, 6, 8):
            raise InputError(f"a product formula's order is 2, 4, 6 or 8, not {order}")
        self._splitting = Splitting(load(hamiltonian), order)
        self._max_step = max_step
        self._evolutions: dict[tuple[float, int], Evolution] = {}

    def under_register(self, spacing: float, nodes: int) -> Evolution:
        """Σⱼ|j><j| ⊗ e^{−iHtⱼ} with tⱼ = spacing·(j − (nodes − 1)/2), as a block-encoding.

        The time register follows the system. The result is shared between calls.
        """
        if (spacing, nodes) not in self._evolutions:
            time_grid(spacing, nodes)
            steps = math.ceil(spacing / 2 / self._max_step * (1 - 1e-12))
            self._evolutions[spacing, nodes] = Evolution(self._splitting, spacing, nodes, steps)
        return self._evolutions[spacing, nodes]
