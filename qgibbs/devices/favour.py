"""Which method a device favours, from a rough forecast of each on a few of the system's sites.

It counts CX, resets and the wait for them at the device's median errors, and no swaps.
"""

import statistics
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.api import DEFAULTS, problem_of
from qgibbs.devices.chip import Chip
from qgibbs.errors import InputError
from qgibbs.gates.gathering import gathering_counts
from qgibbs.hamiltonians.reading import Reading
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.structure import scaled
from qgibbs.planner.parsing import parse_options
from qgibbs.planner.planning import make_plan
from qgibbs.problem.problem import Problem
from qgibbs.problem.space import SPINS, Space
from qgibbs.recipes.bath.faults import damaged
from qgibbs.recipes.chain import Chain
from qgibbs.recipes.patches.fitting import ATTEMPTS
from qgibbs.recipes.patches.patch import PatchStep
from qgibbs.sampler.step import Step
from qgibbs.sampler.sweep import KrausMap
from qgibbs.simulation.dense import DenseFollower
from qgibbs.simulation.thermodynamics import Exact
from qgibbs.support.arrays import Matrix, trace_distance

_SITES = 4
_EPSILON = 0.05  # about what today's devices allow, so that no method pays for more
_MOST_SWEEPS = 50  # noise has settled any chain by then
_METHODS: dict[str, dict[str, Any]] = {"bath": {}, "patch": {"radius": 1}, "lcu": {}}
_Terms = tuple[tuple[str, complex], ...]


class Favour(NamedTuple):
    """The method that ends nearest to the Gibbs state of a probe of so many sites."""

    method: str
    distances: dict[str, float]
    sites: int


class _Planned(NamedTuple):
    chain: Chain
    channels: list[KrausMap]
    sweeps: int


def favoured(hamiltonian: SparsePauliOp, beta: float, chip: Chip, space: Space = SPINS) -> Favour:
    part = scaled(hamiltonian, beta)
    if part.num_qubits > _SITES:
        probe = _problem(part, space, "lcu").cut_out(_SITES)
        part, space = probe.hamiltonian, probe.space
    gibbs = Exact(part, 1.0, sector=space.sector).matrix
    gate = 4 / 3 * statistics.median(chip.links.values())
    waits = [chip.reset_seconds(x) * chip.decoherence(x) for x in chip.qubits]
    phases = [chip.crosstalk_faults(link, chip.reset_seconds(link[0])) for link in chip.links]
    wait = 4 / 3 * (statistics.median(waits) + statistics.median(phases))
    reset = statistics.median(map(chip.reset_error, chip.qubits))
    distances = {
        method: trace_distance(_noisy_state(planned, gate, wait, reset), gibbs)
        for method, planned in _plans(tuple(part.to_list()), space).items()
    }
    return Favour(min(distances, key=distances.__getitem__), distances, part.num_qubits)


def _arguments(method: str) -> dict[str, Any]:
    return DEFAULTS | _METHODS[method] | {"method": method, "epsilon": _EPSILON, "time_limit": 60.0}


def _problem(part: SparsePauliOp, space: Space, method: str) -> Problem:
    """With the default jumps. A fixed number of particles rules out bath cycles."""
    reading = Reading(SparseTerms.of(part), "", modes=space.modes)
    particles = space.sector and space.sector.particles
    return problem_of(reading, 1.0, _arguments(method) | {"jumps": None, "particles": particles})


@lru_cache(maxsize=16)
def _plans(terms: _Terms, space: Space) -> dict[str, _Planned]:
    found = {}
    for method in _METHODS:
        arguments = _arguments(method)
        with suppress(InputError):
            problem = _problem(SparsePauliOp.from_list(terms), space, method)
            plan, chain = make_plan(problem, parse_options(arguments, DEFAULTS))
            found[method] = _Planned(chain, chain.channels(), min(plan.sweeps, _MOST_SWEEPS))
    return found


def _noisy_state(planned: _Planned, gate: float, wait: float, reset: float) -> Matrix:
    """Each CX depolarises two of its step's qubits, and the step's sites wait for one reset.

    Each ancilla whose reset fails depolarises one of them.
    """
    chain, channels, sweeps = planned
    rates = np.zeros((len(channels), chain.start.num_qubits, 3))
    for row, step in zip(rates, chain.steps, strict=True):
        cx = _cx(step.local) + 2 * step.is_gathered * gathering_counts(step.sites).cx
        faults = 1.5 * gate * cx + reset * len(chain.ancillas[step])
        row[list(step.sites), :2] = wait + faults / len(step.sites)
    halves = [partial(damaged, rates=row / 2) for row in rates]
    noisy = [x for half, step in zip(halves, channels, strict=True) for x in (half, step, half)]
    return DenseFollower(chain.start.density_matrix(), noisy, "sweep").after(sweeps).state


def _cx(step: Step) -> int:
    """A patch takes seconds to synthesise, and nearly always has the CX of the first attempts."""
    if isinstance(step, PatchStep):
        attempts = ATTEMPTS.get(len(step.patch.pair.compression.core), (0,))
        return attempts[len(attempts) // 2]
    return step.counts().cx
