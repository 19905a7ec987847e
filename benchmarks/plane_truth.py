"""How far a plan for one of `planes.py` ends from the Gibbs state, on the whole system.

The planner's own trajectories have other starts, other seeds and steps that are not amplified, and
often run on a piece. Here the chain itself is run, and its imbalance is measured again.
"""

import numpy as np

from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.problem.target import Target
from qgibbs.simulation.vectors.balance import Balance
from qgibbs.simulation.vectors.steps import action_of

SIGMAS = 3  # standard errors by which an estimate must exceed epsilon to refute a claim
LEAST_RESPONSE = 0.19  # the least distance for a unit of imbalance that any small chain has shown
SECONDS, MOST_SHOTS = 10, 256  # of forecast work on one core, for the run and for the imbalance


def truth(sampler):
    """The least, the likely and the greatest distance, each the larger by the two measures."""
    distance, error, leak = by_trajectories(sampler)
    bias = LEAST_RESPONSE * imbalance(sampler)
    return [max(bias, distance + leak + sign * SIGMAS * error) for sign in (-1, 0, 1)]


def by_trajectories(sampler):
    """What the energy shows, with its error, and the leak that counts.

    For the whole state the energy is taken to be Gaussian, with a spread of at least the
    temperature if the system is cold. For a local target it shows the mean term's distance.
    """
    size, plan = sampler.hamiltonian.num_qubits, sampler.plan
    batch = plan.sweeps * sum(action_of(step, size).draw_seconds for step in sampler.steps)
    shots = min(MOST_SHOTS, 8 * max(1, int(SECONDS / batch)))
    result = sampler.run(engine="trajectories", shots=shots, seed=1)
    weights = np.abs(sampler.hamiltonian.coeffs)
    if plan.target == "local":
        slope, leak = 1 / (2 * weights.sum()), result.leak * min(1, 6 / size)
    else:
        hot = sampler.beta * np.linalg.norm(weights)
        spread = min(hot, max(1, result.exact_heat_capacity**0.5))
        slope, leak = sampler.beta / spread / np.sqrt(2 * np.pi), result.leak
    error = np.hypot(result.energy_error, result.exact_energy_error)
    return slope * abs(result.energy - result.exact_energy), slope * error, leak


def imbalance(sampler):
    """As the target feels it, from all steps or from as many as there is time for."""
    terms, steps = SparseTerms.of(sampler.hamiltonian).scaled(sampler.beta), sampler.steps
    count = max(4, int(SECONDS / 2 / Balance(steps[0], terms).seconds))
    chosen = np.random.default_rng(1).permutation(len(steps))[:count]
    squares = [Balance(steps[x], terms).faults(1000 + x)[0] for x in chosen]
    return Target(sampler.plan.target).felt(np.resize(squares, len(steps)))
