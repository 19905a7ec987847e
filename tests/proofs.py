"""The true errors of proved steps, from dense matrices, to hold against their bounds.

The exact operators and each approximation of them are written out here in NumPy. Of qgibbs it reads
only the numbers of a recipe, which terms a step keeps, and the matrices of the built step.
"""

import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy.special import expit

import qgibbs
from qgibbs.proof.steps import Prover
from qgibbs.sampler.sweep import KrausMap
from tests import dense

KINDS = ("chain", "ring", "far", "dense", "commuting", "spiked", "fermions")


class Truth(NamedTuple):
    """A distance in diamond norm lies between `reached`, which some state attains, and `most`."""

    reached: float
    most: float


def hamiltonian(kind, size, random):
    seed = int(random.integers(2**31))
    if kind == "fermions":
        return (
            f"hubbard:{max(1, size // 2)},u={random.uniform(0, 4):.2f}"
            if seed % 2
            else (f"syk:{2 * max(2, min(size, 4))},seed={seed % 1000}")
        )
    if kind in ("dense", "commuting"):
        letters = list("IXYZ" if kind == "dense" else "IIZ")
        labels = ["".join(random.choice(letters, size)) for _ in range(3 * size)]
        return SparsePauliOp([*labels, "Z" * size], random.normal(0, 0.4, 3 * size + 1)).simplify()
    reach, is_ring = 1 + (kind == "far"), kind == "ring" and size > 2
    found = dense.random_chain(size, seed, reach=reach, ring=is_ring, scale=0.8)
    if kind == "spiked":  # one term far stronger than the rest
        found.coeffs[random.integers(len(found))] *= 12
    return found


def seeded_case(seed, sizes=range(2, 8)):
    """A problem and a recipe. Every other one is cut by a radius that the planner would refuse."""
    random = np.random.default_rng(seed)
    kind, size = KINDS[seed % len(KINDS)], int(random.choice(sizes))
    beta, delta = random.choice([0.05, 0.3, 1, 1, 4, 12]), 10 ** random.uniform(-8, -1.5)
    options = {"evolution": random.choice([None, "trotter", "qsvt"])}
    if kind != "fermions":
        options["jumps"] = random.choice(["XZ", "XYZ", "+-Z", "0.6*X0 + 0.9*Y0 Z1,Z1"])
    with warnings.catch_warnings(action="ignore", category=qgibbs.ConvergenceWarning):
        given = hamiltonian(kind, size, random)  # the last jumps are not ergodic
        sampler = qgibbs.compile(given, beta, step_error=delta, sweeps=1, **options)
    problem, recipe = sampler._chain.problem, sampler._chain.recipe
    assert sampler.plan.step_error <= delta
    return problem, replace(recipe, radius=int(random.integers(3))) if seed % 2 else recipe


def checked(problem, recipe, places):
    """For the steps at these places in a sweep: each part's bound, and its truth."""
    errors, steps = Prover(problem).errors(recipe), recipe.steps(problem)
    bounds = errors.parts | {"in all": errors.total}
    bounds["evolution"] += bounds.pop("rounding")
    everywhere = problem.neighbourhoods(recipe.radius).places
    for number in places:
        number %= len(steps)
        found = true_errors(problem, recipe, everywhere[number], steps[number])
        yield {name: (bounds[name], truth) for name, truth in found.items()}


def true_errors(problem, recipe, place, step):
    size, whole = problem.num_qubits, dense.matrix(problem.hamiltonian)

    def placed(operators):
        return KrausMap(np.array(operators), place.sites, is_gathered=place.is_gathered).on(size)

    near, jump = placed([place.near.matrix])[0], [dense.matrix(x) for x in place.jump.operators]
    exact = operators(whole, jump, recipe, lambda nu: expit(-nu / 2))
    summed, cut = (operators(h, jump, recipe, midpoint_rule(recipe)) for h in (whole, near))
    own, side = step.local, 2 ** len(place.sites)
    built = [x.matrix().reshape(-1, side, side)[:n] for x, n in _branches(own, len(jump))]
    built, amplified = placed(np.concatenate(built)), own.kraus()
    amplified = placed([*amplified[: len(jump)], *amplified[-len(own.reject) :]])

    # Lemma 3 completes the exact operators by one that adds no more than its own trace.
    leak, traces = dense.norm(np.eye(2**size) - trace_of(amplified)), trace_of(exact)
    low, high = np.linalg.eigvalsh(traces)[[0, -1]]
    channel, rest = exact / high**0.5, 1 - low / high
    assert imbalance(whole, channel) < 1e-11
    return {
        "reject": distance(exact, channel, rest),
        "series": distance(exact, summed),
        "radius": distance(summed, cut),
        "evolution": distance(cut, built),
        "amplification": distance(built, amplified, leak),
        "in all": distance(channel, amplified, rest + leak),
    }


def _branches(step, jumps):
    return [(step.accept, jumps), *((each, 1) for each in step.reject)]


def midpoint_rule(recipe):
    spacing, bits, start = recipe.grid
    assert start is None
    times = spacing * (np.arange(2 ** (bits - 1)) + 0.5)
    weights = 2 * spacing / np.sinh(2 * np.pi * times)
    return lambda nu: 0.5 - sum(w * np.sin(nu * t) for w, t in zip(weights, times, strict=True))


def operators(h, jump, recipe, f):
    """L and the Kₖ."""
    energies, vectors = np.linalg.eigh(h)
    weights, identity = f(energies[:, None] - energies), np.eye(len(h))

    def reweighed(operator):
        return vectors @ (weights * (vectors.conj().T @ operator @ vectors)) @ vectors.conj().T

    found = level = [recipe.rate**0.5 * reweighed(each) for each in jump]
    for weight, centre in zip(recipe.weights, recipe.centres, strict=True):
        level = [reweighed(trace_of(level) - centre * identity) / weight]
        found = [*found, weight * identity - level[0]]
    return np.array(found)


def exact_channel(h, jump, certificate):
    """Its last operator is that of Lemma 3, whose formula needs a high temperature."""
    exact = operators(h, jump, certificate, dense.glauber)
    exact /= (dense.norm(trace_of(exact)) * (1 + 1e-9)) ** 0.5
    channel = np.array([*exact, dense.reject(h, trace_of(exact))])
    assert dense.norm(trace_of(channel) - np.eye(len(h))) < 1e-10
    assert imbalance(h, channel) < 1e-9
    return channel


def choi_distance(first, second):
    """The trace norm of the unnormalised Choi matrices' difference bounds the diamond norm."""
    rows = [np.reshape(each, (len(each), -1)) for each in (first, second)]
    return np.linalg.norm(rows[0].T @ rows[0].conj() - rows[1].T @ rows[1].conj(), "nuc")


def trace_of(kraus):
    return sum(map(dense.gram, kraus))


def imbalance(h, kraus):
    """Of K√ρ = √ρK†, for every operator."""
    energies, vectors = np.linalg.eigh(h)
    root = vectors * np.exp((energies[0] - energies) / 2) @ vectors.conj().T
    return max(dense.norm(each @ root - root @ each.conj().T) for each in kraus)


def distance(first, second, unknown=0.0):
    """Between two maps, of which one also has some `unknown` operators with a trace this large."""
    pairs = zip(first, second, strict=True)
    most = sum((dense.norm(a) + dense.norm(b)) * dense.norm(a - b) for a, b in pairs)
    return Truth(max(attained(first, second), unknown), most + unknown)


def attained(first, second, rounds=8):
    """The trace norm of the difference on an entangled state, which is improved in turns."""
    both, side = np.concatenate([first, second]), len(first[0])
    signs = np.repeat([1, -1], len(first))
    best, change = 0.0, first - second
    if not change.any():
        return best
    state = np.linalg.svd(change.reshape(-1, side), full_matrices=False)[2][:1].conj().T
    state = np.linalg.qr(np.hstack([state, np.ones((side, 1))]))[0] * [0.99, 0.0199**0.5]
    for _ in range(rounds):
        basis, small = np.linalg.qr((both @ state).reshape(len(both), -1).T)
        values, vectors = np.linalg.eigh(small * signs @ small.conj().T)
        best, read = max(best, np.abs(values).sum()), (basis @ vectors).T.reshape(-1, *state.shape)
        pulled = np.einsum("kij,nil->knjl", both.conj(), read).reshape(-1, state.size).T
        basis, small = np.linalg.qr(pulled)
        gain = small * np.outer(signs, np.sign(values)).ravel() @ small.conj().T
        state = (basis @ np.linalg.eigh(gain)[1][:, -1]).reshape(state.shape)
    return best
