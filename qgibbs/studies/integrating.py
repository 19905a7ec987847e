"""`thermodynamics`: log Z, the free energy and the entropy, from energies at a few temperatures."""

from __future__ import annotations

import inspect
import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from qgibbs import api
from qgibbs.errors import ConvergenceWarning, InputError, TooLargeError, require_seed
from qgibbs.execution.engines import choose
from qgibbs.execution.run import RunOptions
from qgibbs.hamiltonians import HamiltonianLike
from qgibbs.hamiltonians.ensemble import canonical, grand_canonical, read_particles
from qgibbs.hamiltonians.formats.lookalikes import refuse_saved_plan
from qgibbs.hamiltonians.loading import read
from qgibbs.hamiltonians.reading import Reading
from qgibbs.hamiltonians.structure import digest, width_bound
from qgibbs.planner.parsing import parse_options
from qgibbs.simulation.thermodynamics import Exact, Spectrum, hot_moments
from qgibbs.studies.points import name_of, reusable
from qgibbs.studies.potentials import Thermodynamics
from qgibbs.studies.quadrature import (
    BARS,
    LARGEST_EPSILON,
    MOST_POINTS,
    QUADRATURE_SHARE,
    Integration,
    Quadrature,
)
from qgibbs.studies.runner import require_workers, run_all
from qgibbs.studies.scan import Figures, Point, evaluate
from qgibbs.studies.screening import require_runnable
from qgibbs.support.progress import is_shown
from qgibbs.support.scalars import native, read_beta
from qgibbs.verify.verdicts import Verdict

_OF_A_RUN = ("engine", "seed", "max_bond")
_CHOSEN = ("epsilon", "sweeps", "like", "shots", "rate")  # they differ from point to point
# The variance of one sample, over that of H. A trajectory is spread over many levels.
_SAMPLE_VARIANCES = {"trajectories": 0.25, "mps": 0.5, "monte-carlo": 1.0, "shots": 3.0}
_FEWEST_SHOTS = 32
_ROUNDS = 3
_SLACK = 1.2  # a point is run again only if it falls short by more


def thermodynamics(
    hamiltonian: HamiltonianLike,
    beta: float | None = None,
    *,
    temperature: float | None = None,
    precision: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Thermodynamics:
    """log Z, the free energy and the entropy, by integrating the energy of simulated samplers.

    It chooses a few temperatures, and an epsilon and any shots for each. If their energies show
    that the precision is missed, it adds points or makes them finer.

    Args:
        hamiltonian, beta, temperature: As for `compile`, but beta must be above 0 and finite.
        precision: The error that `log_z` may have. By default it is 0.01 for each qubit.
        workers, scheduler, progress: As for `scan`.
        **options: `engine`, `seed` and `max_bond` of `Sampler.run`, and any keywords of `compile`
            but `epsilon`, `sweeps`, `rate` and `like`. `time_limit` is for each point.

    Raises:
        InputError: For bad input, for an impossible precision, and if a point cannot be run.

    Warns:
        ConvergenceWarning: If the error is above the precision, as when a verdict is unknown.

    >>> import qgibbs
    >>> found = qgibbs.thermodynamics("Z0", beta=0.5, precision=0.01, workers=1)
    >>> round(found.exact_log_z, 4), abs(found.log_z - found.exact_log_z) < found.log_z_error < 0.01
    (0.8133, True)
    """
    refuse_saved_plan(hamiltonian)
    beta, options = read_beta(beta, temperature), reusable(options)
    where = {"workers": native(workers), "scheduler": scheduler, "is_here": workers == 1}
    reading = read(hamiltonian)
    name, shown = name_of(hamiltonian, reading), is_shown(progress)
    return integrated(name, reading, beta, native(precision), options, shown=shown, **where)


def integrated(
    name: str,
    reading: Reading,
    beta: float,
    precision: float | None,
    options: Mapping[str, Any],
    **where: Any,
) -> Thermodynamics:
    """`where` is for `run_all`."""
    _require_names(options)
    require_workers(where["workers"], where["scheduler"])
    require_seed(options.get("seed"))
    parse_options({**(api.compile.__kwdefaults__ or {}), **options}, api.DEFAULTS)
    particles = read_particles(options.get("particles"))
    whole = canonical(grand_canonical(reading, options.get("chemical_potential")), particles)
    integration = Integration.of(whole, beta, precision, options)
    quadrature = integration.quadrature
    require_runnable(reading, beta, options)

    study = _Study(name, reading, whole, integration, options, where)
    for _ in range(_ROUNDS):
        found = study.result(quadrature)
        if found.log_z_error <= integration.precision or not Verdict(found.verdict).is_within:
            break
        is_coarse = found.error_parts["quadrature"] > QUADRATURE_SHARE * integration.precision
        if is_coarse and 2 * quadrature.count <= MOST_POINTS:
            quadrature = Quadrature(beta, quadrature.scale, 2 * quadrature.count)
    if found.log_z_error > integration.precision:
        message = (
            f"log Z has an error of {found.log_z_error:.2g}, above the precision of "
            f"{integration.precision:g}; see its parts, and the verdicts of the points"
        )
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return found


@dataclass(eq=False)
class _Study:
    """`whole` is the `reading` with any chemical potential. It keeps the points by their beta."""

    name: str
    reading: Reading
    whole: Reading
    integration: Integration
    options: Mapping[str, Any]
    where: Mapping[str, Any]
    points: dict[float, Figures] = field(default_factory=dict)

    def result(self, quadrature: Quadrature) -> Thermodynamics:
        self._run(self._wanted(quadrature))
        points = [self.points[_key(each)] for each in quadrature.betas]
        energy, variance = self._hot
        data = np.array([-variance, energy, *(each["energy"] for each in points)])
        errors = np.array([0, 0, *(each["energy_error"] for each in points)])
        biases = np.array([0, 0, *(self._bias(each) for each in points)])
        # A bias is seldom more than half of what is allowed for it.
        measured = quadrature.error(data, np.hypot(BARS * errors, biases / 2))
        coarseness = max(measured, self.integration.forecast(quadrature))
        own = self.name, self.whole, self.integration, self._exact
        return Thermodynamics._of(*own, quadrature, points, data, errors, biases, coarseness)

    def _wanted(self, quadrature: Quadrature) -> list[Point]:
        """The points that are missing or fall short, the coldest first."""
        known = [self.points.get(_key(each), {}) for each in quadrature.betas]
        engines = [each.get("engine", self._likely_engine) for each in known]
        spreads = np.array([*map(self._spread, quadrature.betas, known)])
        is_sampled = any(each in _SAMPLE_VARIANCES for each in engines)
        epsilons = self.integration.epsilons(quadrature, spreads, is_sampled=is_sampled)
        errors, wanted = self.integration.standard_errors(quadrature), []
        for beta, before, engine, spread, epsilon, error in zip(
            quadrature.betas.tolist(), known, engines, spreads, epsilons, errors, strict=True
        ):
            is_noisy = before.get("energy_error", math.inf) > _SLACK * error
            if not is_noisy and before["epsilon"] <= _SLACK * epsilon:
                continue
            running = {x: y for x in (*_OF_A_RUN, "time_limit") if (y := self.options.get(x))}
            if engine in _SAMPLE_VARIANCES:
                variance = _SAMPLE_VARIANCES[engine] * spread**2
                if before.get("shots"):
                    variance = _SLACK * before["shots"] * before["energy_error"] ** 2
                shots = max(_FEWEST_SHOTS, math.ceil(variance / error**2))
                running |= {"engine": engine, "shots": shots}
            planning = {x: y for x, y in self.options.items() if x not in _OF_A_RUN}
            own = planning.get("method", "lcu"), planning | {"epsilon": float(epsilon)}, running
            wanted.append(Point(self.name, self.reading, self._digest, beta, *own))
        return wanted[::-1]

    def _run(self, points: Sequence[Point]) -> None:
        tasks = {each: partial(evaluate, each) for each in points}
        for point, found in run_all(tasks, "integrating", needs_all=True, **self.where).items():
            if isinstance(found, str):
                raise TooLargeError(
                    f"at beta {point.beta:.3g}, precision={self.integration.precision:g} takes "
                    f"epsilon={point.options['epsilon']:.2g}, which was {found}; or raise precision"
                )
            self.points[_key(point.beta)] = found | {"shots": point.run_options.get("shots")}

    def _spread(self, beta: float, point: Figures) -> float:
        """The measured one if that is larger, as near a transition."""
        return max(
            self.integration.spread(beta), math.sqrt(max(0, point.get("heat_capacity") or 0)) / beta
        )

    def _bias(self, point: Figures) -> float:
        """From the least distance that is claimed. With no claim, the energy could be any."""
        bounds = point["distance_bounds"]
        distance = min(bounds[1] if bounds else 1.0, 1.0)
        if Verdict(point["verdict"]).is_within:
            distance = min(distance, point["epsilon"])
        elif distance > LARGEST_EPSILON:
            return distance * width_bound(self.whole.terms)
        return distance * self.integration.reach(self._spread(point["beta"], point))

    @cached_property
    def _likely_engine(self) -> str:
        method, sector = self.options.get("method"), self.integration.problem.space.sector
        options = RunOptions(self.options.get("engine"), None, None, sector=sector)
        return choose(self.whole.operator, options, local=True, patches=method == "patch")[0]

    @cached_property
    def _digest(self) -> str:
        return digest(self.whole.terms)

    @cached_property
    def _hot(self) -> tuple[float, float]:
        return hot_moments(self.whole.terms, self.integration.problem.space.sector)

    @cached_property
    def _exact(self) -> Spectrum | None:
        return Exact(
            self.whole.operator, 0.0, sector=self.integration.problem.space.sector
        ).spectrum


def _key(beta: float) -> float:
    """The same for a point of two quadratures."""
    return float(f"{beta:.10g}")


def _require_names(options: Mapping[str, Any]) -> None:
    for name in options:
        if name == "step_error":
            raise InputError(
                "thermodynamics needs the verdict of each point, and step_error gives none; drop it"
            )
        if name in _CHOSEN:
            raise InputError(
                f"thermodynamics chooses {name} for each point; give precision instead"
            )
        if name not in {*inspect.signature(api.compile).parameters, *_OF_A_RUN}:
            raise InputError(f"thermodynamics has no option {name!r}; it takes those of compile")
