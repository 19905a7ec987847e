"""Everything but the evolution that fixes the step for a given jump."""

import math
from dataclasses import dataclass

from qgibbs.encodings import BlockEncoding
from qgibbs.filters import Series
from qgibbs.hamiltonians.structure import constant
from qgibbs.oracles.base import Simulator
from qgibbs.oracles.jumps import Jump
from qgibbs.sampler.polar import qsvt_reject
from qgibbs.sampler.reject import recursive_reject, taylor_reject
from qgibbs.sampler.resolve import Acceptance
from qgibbs.sampler.step import Step
from qgibbs.sampler.weak import coherent_term, weak_step

REJECTS = ("recursive", "taylor", "qsvt")


@dataclass(frozen=True)
class BySeries:
    """The arguments of `recursive_reject` and `taylor_reject`."""

    kind: str
    order: int
    constants: str
    closure: str | None
    amplified: bool
    error: float
    centre: float


@dataclass(frozen=True)
class ByQsvt:
    """The arguments of `qsvt_reject`. `centre` leaves out the constant term of H."""

    error: float
    root_error: float
    decay: float
    period: float | None
    centre: float


@dataclass(frozen=True)
class Recipe:
    """All its time grids are multiples of one, so that all evolutions are powers of one unitary.

    Attributes:
        reject_series: For S⁻, or in continuous time for S.
        reject: None for a weak measurement, whose time is the rate.
        spectrum: Bounds on the energies, less the constant term of H.
    """

    acceptance: Acceptance
    reject_series: Series
    rate: float
    reject: BySeries | ByQsvt | None
    spectrum: tuple[float, float]

    def step(self, jump: Jump, formula: Simulator) -> Step:
        balanced = self.acceptance.of(jump.encoding, formula)
        if self.reject is None:
            coherent = coherent_term(balanced, self.reject_series, formula)
            return weak_step(balanced, coherent, time=self.rate, jump=jump.name)
        accept = math.sqrt(self.rate) * balanced
        return Step(accept, tuple(self._reject(accept, self.reject, formula)), jump.name)

    def _reject(
        self, accept: BlockEncoding, how: BySeries | ByQsvt, formula: Simulator
    ) -> list[BlockEncoding]:
        offset = constant(formula.hamiltonian)
        spectrum = self.spectrum[0] + offset, self.spectrum[1] + offset
        if isinstance(how, ByQsvt):
            whole = qsvt_reject(
                accept,
                formula,
                error=how.error,
                decay=min(how.decay, accept.alpha**2),
                spectrum=spectrum,
                period=how.period,
                centre=how.centre + offset,
                root_error=how.root_error,
            )
            return [whole]
        if how.kind == "taylor":
            series = self.reject_series
            return [taylor_reject(accept, series, formula, order=how.order, centre=how.centre)]
        return recursive_reject(
            accept,
            self.reject_series,
            formula,
            order=how.order,
            constants=how.constants,
            closure=how.closure,
            amplified=how.amplified,
            error=how.error,
            spectrum=spectrum,
            centre=how.centre,
        )
