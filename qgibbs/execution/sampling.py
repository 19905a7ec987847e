"""Simulating one long chain that is read at every sweep."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from threadpoolctl import threadpool_limits

from qgibbs.errors import TooLargeError, require_choice
from qgibbs.execution.averages import Averages, Scoring, warn_of
from qgibbs.execution.jobs import Demand
from qgibbs.execution.result import Result
from qgibbs.execution.states import Dense, InSectors, OnVectors
from qgibbs.planner.readout import ReadoutPlan
from qgibbs.problem.problem import Problem
from qgibbs.recipes.readout import Readout
from qgibbs.simulation.labels import Lanes, MatrixLanes, VectorLanes, drawn_labels
from qgibbs.simulation.thermodynamics import LARGEST_VECTORS
from qgibbs.simulation.vectors.machine import LANES
from qgibbs.simulation.vectors.steps import action_of
from qgibbs.support.progress import progress_bar
from qgibbs.thresholds import LARGEST_DENSE

ENGINES = ("operator", "trajectories")
_QUICKER_AS_MATRICES = 128  # states
_STEP_SECONDS = {"operator": 2e-5, "trajectories": 1.5e-4}  # in Python
_ENTRY_SECONDS = 2.5e-9  # for each entry of a step's operators
_TASK, _REMEDY = "simulating the chain", "use fewer sweeps"
_WITNESSES = f"{LANES - 1} more chains were simulated, only to check the error bars."


def engine_for(problem: Problem, given: str | None) -> str:
    """It can refuse before any step is planned."""
    size = problem.num_qubits
    fits = {
        "operator": size <= LARGEST_DENSE or problem.has_small_sector,
        "trajectories": size <= LARGEST_VECTORS,
    }
    if given is not None:
        require_choice("engine", given, ENGINES)
    is_large = problem.dimension > _QUICKER_AS_MATRICES
    for name in [given] if given else ENGINES[:: -1 if is_large else 1]:
        if fits[name]:
            return name
    raise TooLargeError(
        f"a single chain of {size} qubits is too large to simulate: the limit is {LARGEST_DENSE} "
        f"on the operator engine and {LARGEST_VECTORS} on trajectories; circuit(readout=...) gives "
        "its gates, and qgibbs.price its cost"
    )


def require_room(steps: int, observables: int, sweeps: int, engine: str, limit: float) -> None:
    """For the least that so many steps in a sweep take."""
    seconds, num_bytes = _STEP_SECONDS[engine] * steps, LANES * (8 * steps + 40 * observables)
    Demand(sweeps * seconds, sweeps * num_bytes).require(limit, _TASK, _REMEDY)


def sampled(
    problem: Problem,
    planned: ReadoutPlan,
    observables: Mapping[str, SparsePauliOp],
    sweeps: int,
    engine: str,
    burn_in: Callable[..., Result],
    seed: int | None,
    time_limit: float,
    progress: bool,
) -> Averages:
    """`burn_in` runs the sampler's own chain, and takes the keywords of `Sampler.run`."""
    readout = planned.readout
    first, random = np.random.default_rng(seed).spawn(2)
    require_room(len(readout.entries), 1 + len(observables), sweeps, engine, time_limit)
    runs: Lanes
    if engine == "operator":
        if problem.space.sector is not None:
            readout = Readout.of(
                readout.questions, readout.recipe, problem.whole, readout.recipe.radius
            )
        entries = problem.dimension**2 * sum(max(2, len(each)) for each in readout.scores)
        Demand(_ENTRY_SECONDS * entries * sweeps, 48 * entries).require(time_limit, _TASK, _REMEDY)
        final = (result := burn_in(engine=engine))._outcome.state
        assert isinstance(final, Dense | InSectors)
        state = final.matrix if isinstance(final, Dense) else final.blocks[0].matrix
        runs = MatrixLanes(readout.channels, state, random)
    else:
        actions = [action_of(x, problem.num_qubits, uses=sweeps) for x in readout.steps]
        seconds = sweeps * sum(each.draw_seconds + _STEP_SECONDS[engine] for each in actions)
        Demand(seconds, max(x.num_bytes for x in actions)).require(time_limit, _TASK, _REMEDY)
        result = burn_in(engine=engine, shots=LANES, seed=int(first.integers(2**31)))
        final = result._outcome.state
        assert isinstance(final, OnVectors)
        runs = VectorLanes(actions, final.state.batches[0], random)
    with threadpool_limits(1), progress_bar(_TASK, total=sweeps, shown=progress) as advance:
        labels = drawn_labels(runs, [bool(each) for each in readout.scores], sweeps, advance)

    scoring = Scoring.of(planned, observables, sweeps, result.verdict)
    warn_of(found := scoring.averages(labels, engine), stacklevel=5)
    exact = {str(name): result._outcome.exact(each) for name, each in observables.items()}
    return replace(
        found,
        observables={name: x._beside(exact[name]) for name, x in found.observables.items()},
        exact_energy=result.exact_energy,
        exact_energy_error=result.exact_energy_error,
        notes=(*found.notes, _WITNESSES),
    )
