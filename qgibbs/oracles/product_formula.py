"""Hamiltonian simulation by product formulas."""

from qgibbs.errors import InputError, require_integer
from qgibbs.hamiltonians import HamiltonianLike
from qgibbs.oracles.formulas import PROCESSED, Formula, standard_formula
from qgibbs.oracles.hopping import HopLayering, best_layering
from qgibbs.oracles.splitting import Layering, Splitting
from qgibbs.oracles.staggered import staggered
from qgibbs.oracles.stepping import SteppingSimulator
from qgibbs.oracles.tiled_trotter import Tiled
from qgibbs.oracles.trotter import Trotterised
from qgibbs.support.scalars import native_arguments


class ProductFormula(SteppingSimulator):
    """The evolution e^{−iHt} as powers of one Trotter-Suzuki step, without ancillas.

    The step is a palindrome over all terms of H, so reversing the sign of time inverts it exactly,
    and negative times are powers of the same unitary. A chain built on it is therefore balanced for
    the step's effective Hamiltonian: the Trotter error shifts the fixed point once, and does not
    add up along the chain.

    Args:
        hamiltonian: Any Pauli sum with real coefficients. For a Gibbs sampler it includes β.
        max_step: The longest time that one step may cover.
        order: 2 for Strang's formula, or 4, 6 or 8 for Suzuki's.
        optimised: Whether to use Omelyan's formula of order 2 or 4 instead. Its step costs as much
            as two or four of Strang's, and it errs less for the same total cost.

    >>> from qgibbs.oracles import ProductFormula
    >>> for step in (0.1, 0.05):  # half the step leaves a quarter of the error
    ...     evolution = ProductFormula("tfim:3", max_step=step).under_register(spacing=1, nodes=2)
    ...     print(evolution.counts().cx, f"{evolution.error:.3f}")
    26 0.023
    46 0.006
    """

    _shares_gates = _has_tiles = True

    @native_arguments
    def __init__(
        self,
        hamiltonian: HamiltonianLike,
        *,
        max_step: float,
        order: int = 2,
        optimised: bool = False,
    ) -> None:
        require_integer("the order of a product formula", order, least=2)
        if order not in (2, 4, 6, 8):
            raise InputError(f"a product formula's order is 2, 4, 6 or 8, not {order}")
        if optimised and order > 4:
            raise InputError(f"the optimised formulas have order 2 or 4, not {order}")
        super().__init__(hamiltonian, max_step)
        layering = (best_layering if self._has_tiles else Layering)(self.hamiltonian)
        self._splitting = Splitting(layering, standard_formula(order, optimised))

    def _evolution(self, spacing: float, nodes: int) -> Trotterised:
        own = self._steps(spacing), self._splitting, self._shares_gates
        kind = Tiled if isinstance(self._splitting.layering, HopLayering) else Trotterised
        return kind(self.hamiltonian, spacing, nodes, *own, _sector=self._sector)


class UntiledFormula(ProductFormula):
    """It takes hops term by term, as it does all else."""

    _has_tiles = False


class PlainFormula(UntiledFormula):
    """With a ladder of CX for each rotation."""

    _shares_gates = False


class GivenFormula(ProductFormula):
    """With any fractions, such as a processed formula's or those that the planner has fitted."""

    def __init__(self, hamiltonian: HamiltonianLike, max_step: float, formula: Formula) -> None:
        super().__init__(hamiltonian, max_step=max_step)
        layering = self._splitting.layering
        if formula.stagger is None:
            self._splitting = Splitting(layering, formula)
        elif dealt := staggered(layering):
            self._splitting = Splitting(dealt, formula)
        else:  # a piece of a chain may have lost its bonds, or had them cut
            self._splitting = Splitting(layering, PROCESSED[-1])


class UntiledGivenFormula(GivenFormula):
    """For fractions that were fitted without tiles."""

    _has_tiles = False
