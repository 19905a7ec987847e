"""The engines that follow a chain, and which of them runs by default."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Protocol, TypeVar

from qiskit.quantum_info import SparsePauliOp

from qgibbs.errors import InputError, require_choice
from qgibbs.execution.engines import aer, monte_carlo, mpdo, mps, operator, shots
from qgibbs.execution.result import Result
from qgibbs.execution.run import LARGEST_DENSE, Run, RunOptions
from qgibbs.gates.routine import opaque_gates
from qgibbs.hamiltonians.structure import all_commute
from qgibbs.mpdo.line import Line

Answer = TypeVar("Answer")
_LONGEST_DEFAULT_AER = 300.0  # seconds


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
    size = hamiltonian.num_qubits
    if options.engine is not None:
        require_choice("engine", options.engine, ENGINES)
        names = [options.engine]
    elif size <= LARGEST_DENSE:
        names = ["shots" if options.has_shots_or_noise else "aer"]
    else:
        is_measured = options.noise is not None or (options.shots is not None and not patches)
        suited = {
            "shots": is_measured,
            "mpdo": options.shots is None and Line(hamiltonian).is_narrow,
            "monte-carlo": options.noise is None and all_commute(hamiltonian.paulis),
            "mps": local and not is_measured,
        }
        names = [name for name, suits in suited.items() if suits]
        if options.shots is not None and "mps" in names:  # as they ask for its trajectories
            names = ["mps", *names[:-1]]
        names = names or ["aer"]
    _first(names, lambda name: ENGINES[name].require(size, options))
    return names


def require_before_planning(hamiltonian: SparsePauliOp, keywords: Mapping[str, Any]) -> None:
    """From the keywords of `compile` and of `run` together."""
    options = RunOptions(keywords.get("engine"), keywords.get("shots"), keywords.get("noise"))
    patches = keywords.get("method") == "patch"
    local = keywords.get("method") in ("patch", "bath") or keywords.get("radius") is not None
    choose(hamiltonian, options, local=local, patches=patches)


def follow(run: Run, names: Sequence[str]) -> Result:
    """With the first that does not refuse. Unless it was named, `aer` may yield to another."""
    reason = _against_aer(run) if run.options.engine is None and names == ["aer"] else None
    if reason:
        names = ["operator"] + ["mps"] * run.chain.is_spread

    def attempt(name: str) -> Result:
        ENGINES[name].require(run.hamiltonian.num_qubits, run.options)
        notes = (*run.notes, reason.format(name)) if reason else run.notes
        return ENGINES[name].follow(replace(run, engine=name, notes=notes))

    return _first(names, attempt)


def _first(names: Sequence[str], attempt: Callable[[str], Answer]) -> Answer:
    """If all refuse, the user hears from the first that is made for large systems."""
    refusals: dict[str, InputError] = {}
    for name in names:
        try:
            return attempt(name)
        except InputError as error:
            refusals[name] = error
    raise refusals[min(names, key=lambda name: name == "shots")]


def _against_aer(run: Run) -> str | None:
    """A note, with a gap for the name of the engine that runs."""
    if opaque_gates(run.chain.counts(1)):
        return "Opaque gates cannot be simulated, so the {} engine ran."
    demand = aer.demand(run.chain, run.sweeps)
    if demand.fits(min(run.options.time_limit, _LONGEST_DEFAULT_AER)):
        return None
    return (
        f"The aer engine would need about {demand.seconds:.2g} s and "
        f"{demand.num_bytes / 1e9:.2g} GB, so the {{}} engine ran instead."
    )
