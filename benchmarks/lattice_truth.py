"""How far a plan for one of `lattices.py` ends from the Gibbs state, without the planner's checks.

Each function gives the least, the likely and the greatest distance.
"""

import numpy as np
from qiskit.quantum_info import DensityMatrix, state_fidelity
from scipy.linalg import eigh
from scipy.sparse.csgraph import connected_components
from scipy.special import expit, softmax

from qgibbs.hamiltonians.site_graph import SiteGraph
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.structure import supports
from qgibbs.reference import trace_distance
from qgibbs.sampler.sweep import KrausMap
from qgibbs.simulation.dense import SkippingFollower

LARGEST_ENUMERATED, RUNS, ANNEALING_SWEEPS, LEVELS = 20, 100_000, 60, 1024


def truth(sampler):
    acts = supports(sampler.hamiltonian.paulis).astype(int)
    count, labels = connected_components(acts.T @ acts)
    if count > 1:
        return of_parts(sampler, [np.flatnonzero(labels == x).tolist() for x in range(count)])
    chain = Classical(sampler)
    return chain.enumerated() if chain.size <= LARGEST_ENUMERATED else chain.sampled()


def of_parts(sampler, parts):
    """Each part's density matrix is followed. The whole is their product.

    Its distance is at most the sum of theirs, or what the fidelity allows. It is at least that of
    its block on the most populated levels, with the populations of the rest. The likely distance
    scales that block's excess over its populations to all levels.
    """
    chain, random, distances = sampler._chain, np.random.default_rng(0), []
    block, populations = np.ones((1, 1)), np.ones(1)
    channels, fidelity, kept, ratios = chain.channels(), 1.0, 1.0, np.ones(RUNS)
    graph = SiteGraph.of_spins(terms := SparseTerms.of(sampler.hamiltonian))
    for sites in parts:
        own = (x for x in channels if x.sites[0] in sites)
        steps = [KrausMap(x.kraus, tuple(map(sites.index, x.sites))) for x in own]
        start = chain.start.on(sites).density_matrix()
        state = (
            SkippingFollower(start, steps, "sweep", tolerance=1e-5).after(sampler.plan.sweeps).kept
        )
        kept *= (trace := state.trace().real)
        energies, vectors = eigh(terms[graph.inside(sites)].on(sites).operator.to_matrix())
        state = vectors.conj().T @ state @ vectors / trace
        weights = softmax(-sampler.beta * energies)
        distances.append(trace_distance(state, np.diag(weights)))
        fidelity *= state_fidelity(DensityMatrix(state), np.diag(weights), validate=False)
        ratios *= (state.diagonal().real / weights)[random.choice(len(weights), RUNS, p=weights)]
        products = np.outer(populations, weights).ravel()
        old, new = np.divmod(largest := np.argsort(-products)[:LEVELS], len(weights))
        block, populations = block[np.ix_(old, old)] * state[np.ix_(new, new)], products[largest]
    of_populations, leak = (1 - ratios).clip(0).mean(), 1 - kept
    excess = trace_distance(block, np.diag(populations))
    excess -= np.abs(block.diagonal() - populations).sum() / 2
    low = max(*distances, of_populations + excess)
    high = min(sum(distances), np.sqrt(max(0, 1 - fidelity)))
    likely = np.clip(of_populations + excess / populations.sum(), low, high)
    return [low - leak, likely + leak, high + leak]


class Classical:
    """The chain on bit strings.

    Its chances to flip a bit are read from the steps' matrices. With a weak transverse field they
    are Glauber's at the plan's rate instead, so that only too few sweeps can show.
    """

    def __init__(self, sampler):
        self.sampler, self.size = sampler, sampler.hamiltonian.num_qubits
        self.fields, self.couplings = np.zeros(self.size), np.zeros((self.size, self.size))
        for letters, sites, weight in (sampler.beta * sampler.hamiltonian).to_sparse_list():
            if letters == "Z":
                self.fields[sites] = weight.real
            elif letters == "ZZ":
                self.couplings[sites, sites[::-1]] = weight.real
        self.start = sampler._chain.start.spins[:, 2]
        self.is_local = sampler.plan.target == "local"

    def energies(self, spins):
        return self.fields @ spins + (spins * (self.couplings @ spins)).sum(axis=0) / 2

    def rises(self, sites, spins):
        """Of the energy, if these sites are flipped."""
        near = np.setdiff1d(np.flatnonzero(self.couplings[sites].any(axis=0)), sites)
        fields = self.fields[sites, None] + self.couplings[np.ix_(sites, near)] @ spins[near]
        return -2 * (spins[sites] * fields).sum(axis=0)

    def moves(self):
        """For each step that flips sites: those sites, and its chances as a function of spins."""
        chain, rate = self.sampler._chain, self.sampler.plan.rate
        for step, jump in zip(chain.steps, chain.jumps, strict=True):
            if not (flipped := jump.operators[0].paulis.x[0]).any():
                continue
            site = np.flatnonzero(flipped)
            if step.local.is_symmetry:
                yield site, lambda x: np.full(x.shape[1], 0.5)
                continue
            if self.sampler.hamiltonian.paulis.x.any():
                yield site, lambda x, q=site: rate * expit(-self.rises(q, x) / 2) ** 2
                continue
            weights = (np.abs(step.local.kraus()) ** 2).sum(axis=0)
            table = 1 - weights.diagonal() / weights.sum(axis=0)
            sites, places = list(step.sites), 2 ** np.arange(len(step.sites))
            yield site, lambda x, t=table, s=sites, p=places: t[p @ (x[s] < 0)]

    def enumerated(self):
        """With the probability of every bit string."""
        numbers = np.arange(2**self.size)
        spins = 1 - 2 * (numbers >> np.c_[: self.size] & 1).astype(np.int8)
        state = np.ones(1)
        for mean in self.start:
            state = np.kron([1 + mean, 1 - mean], state) / 2
        moves = [(site, chances(spins)) for site, chances in self.moves()]
        for site, chances in moves * self.sampler.plan.sweeps:
            moved = state * chances
            state += moved[numbers ^ (2**site).sum()] - moved
        error = state - softmax(-self.energies(spins))
        if not self.is_local:
            return [np.abs(error).sum() / 2] * 3
        pairs = ((spins[a] > 0) + 2 * (spins[b] > 0) for a, b in np.argwhere(self.couplings))
        return [max(np.abs(np.bincount(each, error)).sum() / 2 for each in pairs)] * 3

    def sampled(self):
        """By the best threshold on the energy, or on the overlap with a mean state or the start."""
        random = np.random.default_rng(0)
        spins = random.choice(np.int8([-1, 1]), (self.size, RUNS))
        gibbs, weights = self._annealed(spins.copy(), random)
        spins[:] = np.where(2 * random.random(spins.shape) < 1 + self.start[:, None], 1, -1)
        for site, chances in list(self.moves()) * self.sampler.plan.sweeps:
            spins[np.ix_(site, random.random(RUNS) < chances(spins))] *= -1
        both, signed = (
            np.hstack([spins, gibbs]),
            np.concatenate([np.full(RUNS, 1 / RUNS), -weights]),
        )
        patterns = [gibbs @ weights, self.start]
        found = 0.0
        for values in [self.energies(both), *(each @ both for each in patterns)]:
            bins = np.unique(values.round(9), return_inverse=True)[1]
            found = max(found, np.abs(np.bincount(bins, signed).cumsum()).max())
        return [found - 2 * np.linalg.norm(signed), found, 1.0]

    def _annealed(self, spins, random):
        """Samples of the Gibbs state and their weights, by annealed importance sampling."""
        logarithms = np.zeros(RUNS)
        for share in np.arange(1, ANNEALING_SWEEPS + 1) / ANNEALING_SWEEPS:
            logarithms -= self.energies(spins) / ANNEALING_SWEEPS
            for site in range(self.size):
                spins[site, random.random(RUNS) < expit(-share * self.rises([site], spins))] *= -1
        return spins, softmax(logarithms)
