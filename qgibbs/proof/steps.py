"""The bound on a whole step, as one approximation after another is brought in."""

from dataclasses import dataclass
from functools import cached_property

from qiskit.quantum_info import SparsePauliOp

from qgibbs.errors import TooLargeError
from qgibbs.filters.kernel import KernelSeries
from qgibbs.gates.synthesis import ANGLE_ERROR, table_error
from qgibbs.oracles.source import Tuning
from qgibbs.problem.problem import Problem
from qgibbs.proof.cone import Cone
from qgibbs.proof.errors import Errors, Fresh
from qgibbs.proof.growth import Growth
from qgibbs.proof.jumps import oracle_error
from qgibbs.proof.levels import SHRINKING, Levels
from qgibbs.proof.slips import Slip, Slips
from qgibbs.recipes.proved import ProvedRecipe

LARGEST_ALPHA = 1.999  # of a dilation, for one round of amplification
_FEW_ANGLES = 32  # those of a level's own sums and phases, and again those of the label


@dataclass(frozen=True, eq=False)
class Prover:
    """For the steps of one problem. It keeps what does not depend on a recipe."""

    problem: Problem

    @cached_property
    def growth(self) -> Growth:
        return Growth.of(self.problem)

    def errors(self, recipe: ProvedRecipe) -> Errors:
        """They hold for every step of the recipe."""
        recipe.require_suitable(self.problem)
        levels = Levels.of(self.growth, recipe.rate, recipe.weights, recipe.centres)
        if levels.alphas(recipe.series)[1] > LARGEST_ALPHA:
            raise TooLargeError(
                "these jumps are too strong for the rate of the steps; drop like, to plan afresh"
            )
        errors = self.with_radius(with_series(levels, recipe.series), recipe.series, recipe.radius)
        return self.with_gates(errors, recipe.series, recipe.tuning, self.slips(recipe.radius))

    def with_radius(self, errors: Errors, series: KernelSeries, radius: int | None) -> Errors:
        cone = None if radius is None else self._cone(radius)
        fresh = cone.fresh(errors.levels, series) if cone else lambda level, norm: 0.0
        return errors.with_fewer_terms("radius", fresh)

    def with_gates(
        self, errors: Errors, series: KernelSeries, tuning: Tuning, slips: Slips
    ) -> Errors:
        """With the evolution, any errors that the jumps' oracles state, and rounding."""
        summed, alpha = errors.levels.alphas(series)

        def fresh(slip: Slip, tables: float = 0.0) -> Fresh:
            """A unitary leaves alone the constant by which the gates' operand differs from M."""
            fixed = series.alpha * ((2 + slip.fixed) * slip.fixed + SHRINKING * tables)
            return lambda level, norm: (
                2 * slip.slope * series._moment * norm + fixed * summed[level]
            )

        errors = errors.plus("evolution", fresh(slips.of_method(tuning, series)))
        stated, rounded = self._jump_errors
        if stated:
            errors = errors.plus("jump", fresh(Slip()), stated)
        tables = table_error(series.nodes)
        if series.mixture is not None:
            tables = (series.bits + 1) * table_error(2 * len(series.mixture.weights))
        tables += _FEW_ANGLES * ANGLE_ERROR
        errors = errors.plus("rounding", fresh(slips.of_rounding(tuning, series), tables), rounded)
        return errors.moved_whole("rounding", _FEW_ANGLES * len(summed) * ANGLE_ERROR * alpha)

    def slips(self, radius: int | None) -> Slips:
        """Of all neighbourhoods."""
        if radius not in self._slips:
            self._slips[radius] = Slips(self.problem.source, self._parts(radius))
        return self._slips[radius]

    def _parts(self, radius: int | None) -> list[SparsePauliOp]:
        if radius is None:
            return [self.problem.source.hamiltonian]
        nears = self.problem.neighbourhoods(radius).distinct
        return [*{id(near.hamiltonian): near.hamiltonian for near in nears}.values()]

    @cached_property
    def _slips(self) -> dict[int | None, Slips]:
        return {}

    def _cone(self, radius: int) -> Cone | None:
        if (links := self.growth.links) is None:
            raise TooLargeError(
                "too many terms of H overlap for any radius to have a bound; drop radius"
            )
        if radius not in self._cones:
            self._cones[radius] = Cone.of(self.problem.neighbourhoods(radius), links)
        return self._cones[radius]

    @cached_property
    def _cones(self) -> dict[int, Cone | None]:
        return {}

    @cached_property
    def _jump_errors(self) -> tuple[float, float]:
        """Of users' oracles, and what rounding does to a sum of strings."""
        jumps = self.problem.jumps
        stated = max(map(oracle_error, jumps))
        entries = max(sum(map(len, each.local)) for each in jumps)
        return stated, 2 * table_error(entries) * self.growth.alpha


def with_series(levels: Levels, series: KernelSeries) -> Errors:
    """The series' own error is on the exact operands, so it needs no norm of perturbed ones."""

    def fresh(level: int, _: float) -> float:
        norm, commutator = levels.operands[level].tolist()
        return series.miss(norm, commutator, levels.shifted[level])

    return Errors.of(levels, SHRINKING * series.alpha).plus("series", fresh)
