"""The engines that follow a chain, and which of them runs by default."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Protocol, TypeVar

from qiskit.quantum_info import SparsePauliOp

from qgibbs.errors import InputError, require_choice
from qgibbs.execution.engines import aer, monte_carlo, mpdo, mps, operator, shots, trajectories
from qgibbs.execution.result import Result
from qgibbs.execution.run import LARGEST_DENSE, Run, RunOptions
from qgibbs.gates.routine import opaque_gates
from qgibbs.hamiltonians.structure import all_commute
from qgibbs.problem.line import Line
from qgibbs.simulation.thermodynamics import LARGEST_VECTORS
from qgibbs.support.deadline import one_limit, time_limited

Answer = TypeVar("Answer")
_LONGEST_DEFAULT_AER = 20.0  # seconds
_LONGEST_LINE = 16  # qubits, above which a line is quicker as a product state than as a vector


class Engine(Protocol):
    """A module with these names. Its `DESCRIPTION` tells a report's reader what ran."""

    DESCRIPTION: str

    def require(self, num_qubits: int, options: RunOptions) -> None:
        """Refuses what it cannot do, as far as that is known before planning."""

    def follow(self, run: Run) -> Result: ...


ENGINES: dict[str, Engine] = {
    "aer": aer,
    "shots": shots,
    "mps": mps,
    "operator": operator,
    "mpdo": mpdo,
    "monte-carlo": monte_carlo,
    "trajectories": trajectories,
}


def descriptions() -> dict[str, str]:
    return {name: engine.DESCRIPTION for name, engine in ENGINES.items()}


def choose(
    hamiltonian: SparsePauliOp, options: RunOptions, *, local: bool, patches: bool
) -> list[str]:
    """The engines that the options call for, best first. It can refuse before any plan is made.

    `local` steps act only on neighbourhoods, or are spread. For `patches`, shots
    may stand for trajectories.
    """
    size, names = hamiltonian.num_qubits, [str(options.engine)]
    if options.engine is not None:
        require_choice("engine", options.engine, ENGINES)
    else:
        is_small, is_clean = size <= LARGEST_DENSE, options.noise is None
        is_narrow, is_free = Line(hamiltonian).is_narrow, options.sector is None
        suited = {
            "aer": is_small and not options.has_shots_or_noise,
            "operator": (is_small or options.has_small_sector) and not options.has_shots_or_noise,
            "shots": options.has_shots_or_noise,
            "mpdo": is_free and options.shots is None and is_narrow,
            "monte-carlo": is_free and is_clean and all_commute(hamiltonian.paulis),
            "trajectories": is_clean and size <= LARGEST_VECTORS,
            "mps": is_clean and (local or is_small),
        }
        names = [name for name, suits in suited.items() if suits] or ["trajectories"]
        if options.max_bond is not None or (is_narrow and (patches or size > _LONGEST_LINE)):
            names.sort(key=lambda name: name == "trajectories")
        if patches and options.shots is not None and not is_small:
            names.sort(key=lambda name: name not in ("trajectories", "mps"))
    _first(names, size, lambda name: ENGINES[name].require(size, options))
    return names


def follow(run: Run, names: Sequence[str]) -> Result:
    """With the first that does not refuse. Unless one was named, `shots` is the last resort."""
    size, options, notes = run.hamiltonian.num_qubits, run.options, list[str]()
    if options.engine is None:
        names = list(dict.fromkeys([*names, "shots"]))
        if names[0] == "aer" and (reason := _against_aer(run)):
            names, notes = names[1:], [reason]

    def attempt(name: str) -> Result:
        engine, why = ENGINES[name], [each.replace("{}", name) for each in notes[:1]]
        try:
            with time_limited(options.time_limit, f"the {name} engine", "use fewer sweeps"):
                engine.require(size, options)
                return engine.follow(replace(run, engine=name, notes=(*run.notes, *why)))
        except InputError as error:
            cause = str(error).split(";")[0]
            notes.append(f"The {name} engine refused ({cause}), so the {{}} engine ran instead.")
            raise

    with one_limit():
        return _first(names, size, attempt)


def _first(names: Sequence[str], size: int, attempt: Callable[[str], Answer]) -> Answer:
    """The answer of the first engine that does not refuse.

    If all do, the user hears from the first that suits the size and names none of the others.
    """
    refusals: dict[str, InputError] = {}
    for name in names:
        try:
            return attempt(name)
        except InputError as error:
            refusals[name] = error

    def is_no_help(name: str) -> tuple[bool, bool]:
        remedy = str(refusals[name]).partition(";")[2]
        is_unsuited = name == "shots" and size > LARGEST_DENSE
        return is_unsuited, any(each in remedy for each in {*names} - {name, "shots"})

    raise refusals[min(names, key=is_no_help)]


def _against_aer(run: Run) -> str | None:
    """A note, with a gap for the name of the engine that runs."""
    if opaque_gates(run.chain.counts(1)):
        return "Opaque gates cannot be simulated, so the {} engine ran."
    demand, limit = aer.demand(run.chain, run.sweeps), run.options.time_limit
    if demand.fits(min(limit, _LONGEST_DEFAULT_AER)):
        return None
    way = 'To simulate the gates, ask for engine="aer" (--engine aer)'
    if not demand.fits(math.inf):
        way += " with more memory, or with a smaller radius or a larger epsilon"
    elif demand.seconds > limit:
        way += " and a higher time limit"
    return (
        f"The aer engine would need about {demand.seconds:.3g} s and "
        f"{demand.num_bytes / 1e9:.2g} GB, so the {{}} engine ran instead. {way}."
    )
