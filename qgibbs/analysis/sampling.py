"""The relaxation time of a chain that is too large for matrices, from runs of it."""

import math
import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np

from qgibbs.analysis.runs import ExactRuns
from qgibbs.analysis.signs import SignRuns
from qgibbs.analysis.slowest import Slowest, slowest
from qgibbs.analysis.trajectories import VectorRuns
from qgibbs.errors import TooLargeError, require_positive, require_seed
from qgibbs.filters.constructions import Construction
from qgibbs.filters.weights import Filter
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.structure import spreads
from qgibbs.oracles.jumps import JumpsLike, read_jumps, strings
from qgibbs.problem.ergodicity import check_ergodicity
from qgibbs.reference.balanced import HIGHEST_DECAY, normalisation, require_rate
from qgibbs.reference.proposals import ProposalsLike, are_matrices
from qgibbs.support.progress import Advance, is_shown, progress_bar

ENGINES: dict[str, type[ExactRuns]] = {"monte-carlo": SignRuns, "trajectories": VectorRuns}
REMEDY = "use fewer qubits or jumps"
_USUAL_WORK, _SHARE = 25.0, 4  # forecast seconds; or a given time limit over this
_SHORTEST, _FIRST_LOOK, _MOST_READINGS = 16, 64, 256  # intervals, and readings that are kept
_LEAST_TIMES, _ENOUGH_TIMES, _MOST_TIMES = 3, 8, 100  # a run's length, in relaxation times
_PRECISE, _VAGUE = 0.03, 0.4  # relative errors that end the work, and that leave only a limit
_WIDENING, _MODE_BIAS = 1.25, 0.05  # for choosing among lags; and for faster modes in the slowest
_SEEN = (
    "A sampled time is that of the slowest mode that these starts and observables show, and a mode "
    "that they miss can be slower. Its error is one standard error, with the method's own bias."
)


@dataclass(frozen=True)
class Sampling:
    """What a sampled relaxation time rests on.

    Attributes:
        runs, length: How many runs there were, and how long each was in the chain's own time.
        starts: The states that the runs began in.
        observables: What was read in them.
        slowest: The one that gave the time.
    """

    runs: int
    length: float
    starts: tuple[str, ...]
    observables: tuple[str, ...]
    slowest: str


class ExactChoices(NamedTuple):
    """Those arguments of `analyze` that define a chain of the coherent construction."""

    time: str
    jumps: JumpsLike
    filter: str | Filter
    sigma: float | None
    rate: float | None


def obstacle(
    engine: str, terms: SparseTerms, jumps: ProposalsLike, construction: str
) -> str | None:
    """Why the engine cannot sample this chain, if it cannot."""
    if construction != "coherent":
        return f"only construction=coherent is sampled, not {construction}"
    if are_matrices(jumps):
        return "sampling needs the jumps as Pauli sums, not as matrices"
    with warnings.catch_warnings(action="ignore"):  # they are read again
        read = read_jumps(cast(JumpsLike, jumps), terms.num_qubits)
    if read[0].on_modes:  # on Hubbard chains they found half of the dense relaxation time
        return "sampled runs miss the slowest modes of jumps=fermionic"
    return ENGINES[engine].obstacle(terms, read)


def sampled(
    engine: str,
    terms: SparseTerms,
    chain: ExactChoices,
    seed: int | None,
    time_limit: float | None,
    progress: bool | None,
) -> dict[str, Any]:
    """The fields of an `Analysis`, for the terms of βH."""
    require_seed(seed)
    jumps, is_discrete = read_jumps(chain.jumps, terms.num_qubits), chain.time == "discrete"
    spread = float(spreads(terms, strings(jumps)).max())
    construction = Construction.chosen("coherent", chain.filter, chain.sigma, spread)
    work = time_limit / _SHARE if time_limit else _USUAL_WORK
    runs = ENGINES[engine](terms, jumps, construction.filter, seed, work)
    if chain.rate is not None:
        require_positive("rate", chain.rate)
        require_rate(chain.rate, runs.strength * is_discrete)
    if (least := (_SHORTEST + runs.overhead) * runs.seconds) > work:
        raise TooLargeError(
            f"sampling a relaxation time on {terms.num_qubits} qubits takes about {least:.0f} s "
            f"or more; give a time limit of {math.ceil(least * _SHARE)} s, or {REMEDY}"
        )

    rate = chain.rate or 1.0
    if is_discrete and chain.rate is None:
        rate = 1 / max(normalisation(runs.norm()) ** 2, runs.strength / HIGHEST_DECAY)
    ergodic, warning = check_ergodicity(terms, jumps)
    fields: dict[str, Any] = {
        "sigma": construction.sigma,
        "rate": float(rate),
        "jumps": tuple(each.name for each in jumps),
        "ergodic": ergodic,
        "notes": (f"{warning[0].upper()}{warning[1:]}.",) if warning else (),
    }
    if ergodic is False:
        return fields

    most = int(work / runs.seconds) - runs.overhead
    with progress_bar("sampling", total=most, shown=is_shown(progress)) as advance:
        found, length = _followed(runs, most, advance)
    observables = [*runs.named, "a fitted sum of single Paulis and terms of H"]
    step_rate = rate if is_discrete else 1e-6 / runs.strength  # a Lindbladian is the limit
    if has_relaxed := _LEAST_TIMES * found.time <= length and found.error <= _VAGUE:
        time, error = runs.coherence(step_rate)
        if time > found.time * runs.interval:
            observables.append("the coherence of one qubit")
            found = found._replace(time=time / runs.interval, error=error, observable=-1)

    unit = runs.interval * runs.correction(step_rate) * (len(jumps) if is_discrete else 1) / rate
    starts = "maximally mixed", *(f"both signs of the {each}" for each in runs.orders)
    fields["sampling"] = Sampling(
        runs.count, length * unit, starts, tuple(observables), observables[found.observable]
    )
    fields["notes"] = (*fields["notes"], _SEEN)
    bias = math.hypot(runs.bias, _MODE_BIAS)
    if not has_relaxed:
        limit = min(found.at_least, length / 2) * unit / (1 + 2 * bias)
        return fields | {"relaxation_time_at_least": limit}
    time, error = found.time * unit, math.hypot(_WIDENING * found.error, bias)
    return fields | {"relaxation_time": time, "relaxation_time_error": time * error}


def _followed(runs: ExactRuns, most: int, advance: Advance) -> tuple[Slowest, int]:
    """Doubles the runs' length until the time is precise. Both are in intervals."""
    runs.start()
    readings, apart, look = [runs.read(0)], 1, _FIRST_LOOK
    while True:
        readings.append(runs.read(apart))
        advance(apart)
        length = apart * (len(readings) - 1)
        if length < look and length + apart <= most:
            continue
        values, luck = np.array(readings).swapaxes(0, 1)
        found = slowest(values, luck, len(runs.named))
        found = found._replace(time=found.time * apart, at_least=found.at_least * apart)
        needed = _ENOUGH_TIMES if found.error <= _PRECISE else _MOST_TIMES
        if length >= needed * found.time or length + 2 * apart > most:
            return found, length
        if (look := 2 * look) > _MOST_READINGS * apart:
            readings, apart = readings[::2], 2 * apart
