"""Simulating one long chain that is read at every sweep."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator
from qiskit.quantum_info import SparsePauliOp
from threadpoolctl import threadpool_limits

from qgibbs.errors import TooLargeError, require_choice
from qgibbs.execution.averages import Averages, Scoring, warn_of
from qgibbs.execution.jobs import Demand
from qgibbs.execution.result import Result
from qgibbs.execution.run import RunOptions
from qgibbs.execution.states import Dense, InSectors, OnVectors
from qgibbs.planner.readout import ReadoutPlanner
from qgibbs.problem.problem import Problem
from qgibbs.recipes.readout import Readout
from qgibbs.simulation.labels import Lanes, MatrixLanes, VectorLanes, drawn_labels
from qgibbs.simulation.thermodynamics import LARGEST_VECTORS
from qgibbs.simulation.vectors.machine import LANES
from qgibbs.simulation.vectors.steps import action_of
from qgibbs.support.limits import require_memory
from qgibbs.support.progress import progress_bar
from qgibbs.thresholds import LARGEST_DENSE

_Starter = Callable[[Callable[..., Result], Generator], tuple[Result, Lanes]]

_QUICKER_AS_MATRICES = 128  # states
_MATRIX_SECONDS, _VECTOR_SECONDS = 2e-5, 1.5e-4  # that Python takes for a step
_ENTRY_SECONDS = 2.5e-9  # for each entry of a step's operators
_TASK, _REMEDY = "simulating the chain", "use fewer sweeps"
_WITNESSES = f"{LANES - 1} more chains were simulated, only to check the error bars."


def sampled(
    reader: ReadoutPlanner,
    observables: Mapping[str, SparsePauliOp],
    sweeps: int,
    refine: bool,
    options: RunOptions,
    burn_in: Callable[..., Result],
) -> Averages:
    """`burn_in` runs the sampler's own chain, and takes the keywords of `Sampler.run`."""
    problem, engine = reader.problem, _engine_for(reader.problem, options.engine)
    prepared = partial(_ENGINES[engine], problem, sweeps=sweeps, limit=options.time_limit)
    kept = LANES * sweeps * (8 * len(reader.questions.jumps) + 40 * len(reader.observables))
    require_memory(kept, _TASK, _REMEDY)
    started = prepared(reader.first.readout)  # it refuses before finer steps are planned
    if (planned := reader.planned(sweeps, refine, options.progress)) is not reader.first:
        started = prepared(planned.readout)

    result, runs = started(burn_in, np.random.default_rng(options.seed))
    are_measured = [bool(each) for each in planned.readout.scores]
    with threadpool_limits(1), progress_bar(_TASK, total=sweeps, shown=options.progress) as advance:
        labels = drawn_labels(runs, are_measured, sweeps, advance)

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


def _engine_for(problem: Problem, given: str | None) -> str:
    size = problem.num_qubits
    fits = {
        "operator": size <= LARGEST_DENSE or problem.has_small_sector,
        "trajectories": size <= LARGEST_VECTORS,
    }
    if given is not None:
        require_choice("engine", given, _ENGINES)
    is_large = problem.dimension > _QUICKER_AS_MATRICES
    for name in [given] if given else sorted(fits, reverse=is_large):
        if fits[name]:
            return name
    raise TooLargeError(
        f"a single chain of {size} qubits is too large to simulate: the limit is {LARGEST_DENSE} "
        f"on the operator engine and {LARGEST_VECTORS} on trajectories; circuit(readout=...) gives "
        "its gates, and qgibbs.price its cost"
    )


def _on_matrices(problem: Problem, readout: Readout, sweeps: int, limit: float) -> _Starter:
    entries = problem.dimension**2 * sum(max(2, len(each)) for each in readout.scores)
    seconds = _ENTRY_SECONDS * entries + _MATRIX_SECONDS * len(readout.entries)
    Demand(sweeps * seconds, 48 * entries).require(limit, _TASK, _REMEDY)
    if problem.space.sector is not None:
        recipe = readout.recipe
        readout = Readout.of(readout.questions, recipe, problem.whole, recipe.radius)

    def started(burn_in: Callable[..., Result], random: Generator) -> tuple[Result, Lanes]:
        final = (result := burn_in(engine="operator"))._outcome.state
        assert isinstance(final, Dense | InSectors)
        state = final.matrix if isinstance(final, Dense) else final.blocks[0].matrix
        return result, MatrixLanes(readout.channels, state, random)

    return started


def _on_vectors(problem: Problem, readout: Readout, sweeps: int, limit: float) -> _Starter:
    actions = [action_of(step, problem.num_qubits, uses=sweeps) for step in readout.steps]
    seconds = sum(each.draw_seconds + _VECTOR_SECONDS for each in actions)
    Demand(sweeps * seconds, max(x.num_bytes for x in actions)).require(limit, _TASK, _REMEDY)

    def started(burn_in: Callable[..., Result], random: Generator) -> tuple[Result, Lanes]:
        result = burn_in(engine="trajectories", shots=LANES, seed=int(random.integers(2**31)))
        final = result._outcome.state
        assert isinstance(final, OnVectors)
        return result, VectorLanes(actions, final.state.batches[0], random)

    return started


# Each refuses what it cannot fit, and else gives what starts its runs.
_ENGINES = {"operator": _on_matrices, "trajectories": _on_vectors}
