"""The candidates for the reject operator by QSVT, in a single window or in periodic ones."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from qgibbs.errors import InputError, TooLargeError
from qgibbs.planner.designs import Design, NestedDesign
from qgibbs.planner.search import HIGHEST_PLANNED, Candidate, Search, step_cost
from qgibbs.planner.trial import Trial
from qgibbs.planner.windows import periods, window_centre
from qgibbs.polynomials.laurent import MOST_DEGREE, SMALLEST_ERROR
from qgibbs.sampler.recipe import ByQsvt

# By level: the share of epsilon that may leak, and the relative error of √ρ over the tolerance.
_SHARES = ((0.4, 1.0), (0.15, 0.4), (0.05, 0.1))
_BEYOND_REPAIR = 3  # times epsilon: the shares of the first level cannot add up to this


class QsvtSearch(Search):
    @property
    def _levels(self) -> Sequence[int]:
        return range(len(_SHARES))

    def _fastest(self, design: Design, level: int) -> Iterator[Candidate]:
        leak_share, root_share = _SHARES[level]
        for rate in self._rates(design):
            sweeps = 1 + 1.3 * self.mixing.sweeps_at(rate)
            steps = sweeps * len(self.probe.jumps) * self.probe.leak_scale
            decay = min(0.97, 1.05 * rate * self.mixing.strength)
            for period in [None, *self._periods]:
                if period is None:  # the sign polynomial's error leaks, in every step
                    error = 2 * leak_share * self._aim / steps
                else:  # amplification turns it into a bias, which competes with what a step moves
                    error = leak_share * self._tolerance * decay / 4
                reject = ByQsvt(
                    error=min(0.1, max(SMALLEST_ERROR, error)),
                    root_error=min(0.1, root_share * self._tolerance),
                    decay=decay,
                    period=period,
                    centre=window_centre(self.probe, period or 0),
                )
                if built := self._build(design, rate, reject):
                    recipe, step, rounds = built
                    yield Candidate(design, recipe, level, rounds, step_cost(step))

    def _rates(self, design: Design) -> list[float]:
        """The highest that keeps L's alpha at 1, and a lower one if that takes ‖D‖ near 1."""
        if self.options.rate is not None:
            return [self.options.rate]
        assert isinstance(design, NestedDesign)
        tile = self._widest
        alpha = design.acceptance.of(tile.jump.encoding, design.formula(tile)).alpha
        decays = (HIGHEST_PLANNED, 0.75 * HIGHEST_PLANNED)
        return sorted({min(alpha**-2, each / self.mixing.strength) for each in decays})

    @cached_property
    def _periods(self) -> list[float]:
        return periods(self.probe, self.mixing, self._aim)

    def _is_hopeless(self, trial: Trial[Candidate], faster: Trial[Candidate] | None) -> bool:
        return trial.distance - trial.drift > _BEYOND_REPAIR * self._aim

    def _failure(self, *, tried: bool) -> InputError:
        if tried or not self.refusals:
            return super()._failure(tried=tried)
        return TooLargeError(
            "neither form of reject=qsvt is affordable: a single window over energies "
            f"{self.probe.width:.3g}/beta apart needs a degree above the limit of {MOST_DEGREE:,}, "
            "and so do windows that are wide enough for the jumps' energy changes. Use "
            "reject=recursive, or lower beta"
        )
