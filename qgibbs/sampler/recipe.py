"""Everything that fixes the step for a given jump."""

import math
from dataclasses import dataclass

from qiskit.quantum_info import PauliList, SparsePauliOp

from qgibbs.encodings import Pauli
from qgibbs.filters import Series
from qgibbs.hamiltonians.terms import sparse_label
from qgibbs.oracles import ProductFormula
from qgibbs.sampler.reject import recursive_reject, taylor_reject
from qgibbs.sampler.reweigh import reweigh
from qgibbs.sampler.step import Step

REJECTS = ("recursive", "taylor")


@dataclass(frozen=True)
class Recipe:
    """The two series share one time grid, so that all evolutions are powers of one unitary."""

    accept_series: Series
    reject_series: Series
    trotter_step: float
    trotter_order: int
    rate: float
    reject: str
    order: int
    constants: str

    def formula(self, hamiltonian: SparsePauliOp) -> ProductFormula:
        return ProductFormula(hamiltonian, max_step=self.trotter_step, order=self.trotter_order)

    def steps(self, jumps: PauliList, formula: ProductFormula) -> list[Step]:
        return [self._step(SparsePauliOp(jump), formula) for jump in jumps]

    def _step(self, jump: SparsePauliOp, formula: ProductFormula) -> Step:
        proposal = Pauli(jump.paulis[0].to_label(), oracle="jump")
        accept = math.sqrt(self.rate) * reweigh(proposal, self.accept_series, formula)
        if self.reject == "taylor":
            reject = [taylor_reject(accept, self.reject_series, formula, order=self.order)]
        else:
            reject = recursive_reject(
                accept, self.reject_series, formula, order=self.order, constants=self.constants
            )
        return Step(accept, tuple(reject), sparse_label(jump))
