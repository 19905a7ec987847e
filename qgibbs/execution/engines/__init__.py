"""The engines that follow a chain, and which of them runs by default."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Protocol

from qgibbs.errors import require_choice
from qgibbs.execution.engines import aer, mps, operator, shots
from qgibbs.execution.result import Result
from qgibbs.execution.run import LARGEST_DENSE, Run, RunOptions
from qgibbs.gates.routine import opaque_gates

_LONGEST_DEFAULT_AER = 300.0  # seconds


class Engine(Protocol):
    """A module with these names. Its `DESCRIPTION` tells a report's reader what ran."""

    DESCRIPTION: str

    def require(self, num_qubits: int, options: RunOptions) -> None:
        """Refuses what it cannot do, as far as that is known before planning."""

    def follow(self, run: Run) -> Result: ...


ENGINES: dict[str, Engine] = {"aer": aer, "shots": shots, "mps": mps, "operator": operator}


def descriptions() -> dict[str, str]:
    return {name: engine.DESCRIPTION for name, engine in ENGINES.items()}


def choose(num_qubits: int, options: RunOptions, *, local: bool, patches: bool) -> str:
    """The engine that the options call for. It needs no plan, so it can refuse at once.

    `local` steps act only on neighbourhoods. For `patches`, shots may stand for trajectories.
    """
    if (name := options.engine) is None:
        is_measured = options.noise is not None or (options.shots is not None and not patches)
        is_long = num_qubits > LARGEST_DENSE and local and not is_measured
        name = "mps" if is_long else "shots" if options.has_shots_or_noise else "aer"
    require_choice("engine", name, ENGINES)
    ENGINES[name].require(num_qubits, options)
    return name


def require_before_planning(num_qubits: int, keywords: Mapping[str, Any]) -> None:
    """From the keywords of `compile` and of `run` together."""
    options = RunOptions(keywords.get("engine"), keywords.get("shots"), keywords.get("noise"))
    patches = keywords.get("method") == "patch"
    local = patches or keywords.get("radius") is not None
    choose(num_qubits, options, local=local, patches=patches)


def follow(run: Run) -> Result:
    """Unless the user has named it, `aer` gives way to `operator` where it cannot run."""
    if run.options.engine is None and run.engine == "aer" and (reason := _against_aer(run)):
        run = replace(run, engine="operator", notes=(*run.notes, reason))
    return ENGINES[run.engine].follow(run)


def _against_aer(run: Run) -> str | None:
    if opaque_gates(run.chain.sweep_counts):
        return "Opaque gates cannot be simulated, so the operator engine ran."
    demand = aer.demand(run.chain, run.sweeps)
    if demand.fits(min(run.options.time_limit, _LONGEST_DEFAULT_AER)):
        return None
    return (
        f"The aer engine would need about {demand.seconds:.2g} s and "
        f"{demand.num_bytes / 1e9:.2g} GB, so the operator engine ran instead."
    )
