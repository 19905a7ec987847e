"""S or S^± from the kernel's own weights, whose preparation takes few gates on any grid."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from qgibbs.encodings.base import MatrixReader, Registers, split_qubits
from qgibbs.filters.kernel import KernelSeries
from qgibbs.gates.routine import Label, Operation, Routine, gate, within
from qgibbs.gates.synthesis import (
    controlled_rotation,
    diagonal,
    index_qubits,
    multiplexed_ry,
    prepare,
)
from qgibbs.oracles.stepping import Stepped
from qgibbs.sampler.conjugated import Conjugated
from qgibbs.support.arrays import Matrix
from qgibbs.support.limits import require_memory


@dataclass(frozen=True, eq=False, repr=False)
class Integrated(Conjugated):
    """As `Reweighed`. After the time register come a switch, which is off for the series' constant,
    and the number of a part of its mixture.
    """

    series: KernelSeries

    @cached_property
    def registers(self) -> Registers:
        inner = self.operand.registers
        own = _magnitudes(self.series).width + 1
        return inner._replace(width=inner.outputs + own + sum(self._ancillas))

    @property
    def _shares(self) -> tuple[float, float]:
        """Of the constant and of the rest. An evolution that is off shrinks nothing."""
        series, shrinking = self.series, self.evolution.alpha**2
        constant = series.constant * (1 if series.has_zero else shrinking)
        return constant, (series.alpha - series.constant) * shrinking

    @cached_property
    def alpha(self) -> float:
        return sum(self._shares) * self.operand.alpha

    @cached_property
    def error(self) -> float:
        return self._error_with(self.series)

    def _decompose(self, controls: int) -> Routine:
        (sharing, *signalling), series = self._ancillas, self.series
        magnitudes = _magnitudes(series)
        outer, data, shared, clock, (switch,), part, signals, flags = split_qubits(
            controls,
            *(self.registers.outputs, sharing, self._clock, 1),
            *(magnitudes.width - self._clock, *signalling),
        )
        evolve, core = self._parts(outer, data, clock, shared, signals, flags)
        *lower, later = clock
        halve: list[Operation] = [gate("h", later)]
        if series.has_zero:
            halve = controlled_rotation("ry", math.pi / 2, switch, later)
            evolve = self.evolution._switched(switch, *evolve.qubits)
        mirror = [*(gate("cx", later, each) for each in lower), gate("x", later)]
        choose = [prepare(self._shares)(switch), magnitudes(switch, *lower, *part), *halve, *mirror]
        quarter = series.sign * math.pi / 2
        phases = diagonal((0, 0, quarter, -quarter), controls)(*outer, later, switch)
        body = within([*choose, evolve], [*core, phases])
        return Routine(flags.stop, body, label=Label("S", controls))

    def _matrix(self, read: MatrixReader) -> Matrix:
        series, energies = self.series, self.evolution.spectrum[0]
        if isinstance(self.evolution, Stepped):
            return self._weighed(read, series(energies[:, None] - energies))
        size = 64 * series.nodes * len(energies)
        require_memory(size, f"the matrices of {series.nodes:.3g} times", "use a product formula")
        factors, coefficients = self.evolution.factors, series.coefficients
        if series.has_zero:
            factors = np.insert(factors, series.nodes // 2, 1, axis=1)
        return self._weighed(read, factors.conj() * coefficients @ factors.T)


@lru_cache(maxsize=8)
def _magnitudes(series: KernelSeries) -> Routine:
    """Under a control, each |j> with a chance in proportion to wⱼ.

    A mixture first draws one of its parts into further qubits, and then turns each bit on its own.
    """
    if series.mixture is None:
        return prepare(tuple(series.weights), 1)
    weights, chances = series.mixture
    (control,), bits, part = split_qubits(1, series.bits, index_qubits(len(weights)))
    angles = 2 * np.arctan2(np.sqrt(chances), np.sqrt(1 - chances))
    body: list[Operation] = [prepare(tuple(weights), 1)(control, *part)]
    for bit, own in zip(bits, angles.T, strict=True):
        body.append(multiplexed_ry(tuple(own), True)(bit, control, *part))
    return Routine(part.stop, body, label=Label("prepare", 1))
