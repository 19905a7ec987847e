"""S^[f] as a linear combination of Heisenberg evolutions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qgibbs.encodings import BlockEncoding, Identity, lcu
from qgibbs.encodings.base import MatrixReader, Registers, split_qubits
from qgibbs.encodings.lcu import Sum, split_constant
from qgibbs.errors import InputError
from qgibbs.filters import Series
from qgibbs.filters.kernel import KernelSeries
from qgibbs.filters.weights import evaluate
from qgibbs.gates.routine import Label, Routine, within
from qgibbs.gates.synthesis import diagonal, prepare
from qgibbs.oracles.base import Simulator
from qgibbs.sampler.conjugated import Conjugated
from qgibbs.sampler.integrated import Integrated
from qgibbs.support.arrays import Matrix


def reweigh(operand: BlockEncoding, series: Series, formula: Simulator) -> BlockEncoding:
    """Encode S^[f][A] = Σ f(ν)A_ν, the operator A weighed by its energy changes ν (Eq. (33)).

    The circuit applies Σⱼ cⱼ·e^{iHtⱼ}Ae^{−iHtⱼ}, with one use of A between two evolutions under a
    register of times. For a jump A and a balanced filter f, the result times √rate is the accept
    operator L that the other builders take. A multiple of the identity in A does not evolve, so it
    is kept out of the sum over times.

    Args:
        operand: A. A dilation Σ|a> ⊗ Aᵃ gives Σ|a> ⊗ S^[f][Aᵃ].
        series: The times tⱼ and the coefficients cⱼ that approximate f.
        formula: An evolution from `qgibbs.oracles`, whose H includes β.

    Returns:
        An encoding whose alpha is at most Σ|cⱼ| times that of A. Qubitization adds a little.

    >>> from qgibbs import encodings, filters, oracles, sampler
    >>> formula = oracles.ProductFormula("Z0", max_step=1)  # |1> lies 2 below |0>
    >>> series = filters.fit_series(filters.glauber, bandwidth=2, nodes=8)
    >>> accept = sampler.reweigh(encodings.Pauli("X"), series, formula)
    >>> print(abs(accept.matrix()).round(2))  # going down is favoured
    [[0.   0.27]
     [0.73 0.  ]]
    """
    evolution = formula.under_register(series.spacing, series.nodes)
    size, (inputs, outputs, _) = formula.hamiltonian.num_qubits, operand.registers
    if not size == inputs <= outputs:
        raise InputError(f"H acts on {size} qubits and the operand on {min(inputs, outputs)}")

    whole = lcu([(1, operand)])
    assert isinstance(whole, Sum)
    constant, varying = split_constant(whole.terms)

    def weighed(part: BlockEncoding) -> BlockEncoding:
        if isinstance(series, KernelSeries):
            return Integrated(part, evolution, series)
        return Reweighed(part, evolution, series)

    if not constant:
        return weighed(operand)
    exact = evaluate(series.target, np.zeros(1))[0]
    fitted = series.constant if isinstance(series, KernelSeries) else series.coefficients.sum()
    slack = abs(constant * (exact - fitted)) + abs(exact) * whole.slack
    still = Sum(((constant * fitted, Identity(size)),), slack)
    return still + weighed(lcu(varying)) if varying else still


@dataclass(frozen=True, eq=False, repr=False)
class Reweighed(Conjugated):
    """PREPARE†·E†·(phases ⊗ A)·E·PREPARE."""

    series: Series

    @cached_property
    def registers(self) -> Registers:
        inner = self.operand.registers
        return inner._replace(width=inner.outputs + self._clock + sum(self._ancillas))

    @cached_property
    def alpha(self) -> float:
        return self.series.alpha * self.operand.alpha * self.evolution.alpha**2

    @cached_property
    def error(self) -> float:
        return self._error_with(self.series)

    def _decompose(self, controls: int) -> Routine:
        sharing, *signalling = self._ancillas
        outer, data, shared, clock, signals, flags = split_qubits(
            controls, self.registers.outputs, sharing, self._clock, *signalling
        )
        coefficients = self.series.coefficients
        evolve, core = self._parts(outer, data, clock, shared, signals, flags)
        choose = prepare(tuple(np.abs(coefficients)))(*clock)
        phases = diagonal(tuple(np.angle(coefficients)), controls)(*outer, *clock)
        body = within([choose, evolve] if clock else [], [*core, phases])
        return Routine(flags.stop, body, label=Label("S", controls))

    def _matrix(self, read: MatrixReader) -> Matrix:
        factors = self.evolution.factors
        return self._weighed(read, factors.conj() * self.series.coefficients @ factors.T)
