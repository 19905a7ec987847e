"""Where the error of a plan comes from."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

from qgibbs.arrays import Matrix, trace_distance
from qgibbs.filters.weights import Filter
from qgibbs.planner.exact import completed, exact_steps
from qgibbs.planner.probe import Probe
from qgibbs.planner.trial import Trial


@dataclass(frozen=True)
class Budget:
    """Trace distances after the planned sweeps, as approximations are brought in one by one.

    Attributes:
        mixing: From the Gibbs state to the state of the exact chain.
        trotter: The change when the oracle's effective Hamiltonian replaces H.
        filter: The change when the series, and any qubitized evolution, replace the filter.
        reject: The change when the reject operators as built, and amplified, replace K.
        leak: The probability that some step leaves its block.
        total: From the Gibbs state to the final state, plus `leak`. It is at most the sum of the
            others, and it bounds the distance of the state that the gates prepare.
        basis: ``"measured"`` in the matrix reading of the whole system, or ``"extrapolated"``
            from a neighbourhood, in which case it bounds nothing.
        probe_qubits: The size of the system on which it was measured.
    """

    mixing: float
    trotter: float
    filter: float
    reject: float
    leak: float
    total: float
    basis: str
    probe_qubits: int


def measure_budget(probe: Probe, trial: Trial, f: Filter) -> Budget:
    def final_state(steps: Sequence[Matrix]) -> Matrix:
        return next(itertools.islice(probe.sweeps(steps), trial.sweeps - 1, None))[0]

    design, recipe = trial.candidate.design, trial.candidate.recipe
    effective, steps = design.effective_reference(), recipe.steps(probe.jumps, design.formula)
    shape = (-1, *probe.start.shape)
    chains = [
        exact_steps(probe.reference, probe, f, recipe.rate),
        exact_steps(effective, probe, f, recipe.rate),
        [completed(step.accept.matrix().reshape(shape), effective) for step in steps],
        [step.kraus() for step in steps],
    ]
    states = [probe.reference.state, *map(final_state, chains)]
    mixing, trotter, filter_, reject, distance = (
        min(1.0, probe.distance_scale * trace_distance(*pair))
        for pair in [*itertools.pairwise(states), (states[0], states[-1])]
    )
    return Budget(
        mixing=mixing,
        trotter=trotter,
        filter=filter_,
        reject=reject,
        leak=min(1.0, trial.leak),
        total=min(1.0, distance + trial.leak),
        basis="measured" if probe.is_whole else "extrapolated",
        probe_qubits=probe.hamiltonian.num_qubits,
    )
