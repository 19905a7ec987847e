"""Fits the table of staggered formulas in `qgibbs/oracles/staggered.py`, and prints it as Python.

Each formula keeps the pattern of layers that it has in the table. Its fractions and counterterms
minimise the mean logarithm of the error in the Gibbs state, over seeded random Ising chains and a
range of steps. Beside each fit stands its error on chains that it has not seen, and the table's.
"""

import argparse
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy.linalg import hadamard
from scipy.special import exprel, softmax

from qgibbs.oracles.formulas import COUNTERED, Formula
from qgibbs.oracles.splitting import Layering, Splitting
from qgibbs.oracles.staggered import STAGGERED, staggered
from qgibbs.support.arrays import Matrix, Reals, dagger

SITES = 5  # the fewest on which the fields of three sites each clash with two bonds
WEIGHTS = (0.6, 1.4)  # the range of their sizes, with beta included; the signs are random
STEPS = (0.1, 0.2, 0.35)
FITTED, UNSEEN = range(4), range(4, 12)  # the seeds of the chains
MIXED_WEIGHT = 0.05  # of the maximally mixed state beside the Gibbs state, as in the planner's fits
TO_X_BASIS = hadamard(2**SITES) / 2 ** (SITES / 2)


class Case(NamedTuple):
    """One chain at one step. Each layer is diagonal, the first of them in the basis of X."""

    layering: Layering
    step: float
    diagonals: Reals  # of each term
    energies: Reals
    vectors: Matrix


def random_chain(seed: int) -> SparsePauliOp:
    """Bonds ZZ and fields X. Every other chain has fields Z too."""
    terms = [("ZZ", [site, site + 1]) for site in range(SITES - 1)]
    terms += [(letter, [site]) for letter in "XZ"[: 1 + seed % 2] for site in range(SITES)]
    random = np.random.default_rng(seed)
    weights = random.uniform(*WEIGHTS, len(terms)) * random.choice([-1, 1], len(terms))
    listed = [(*term, weight) for term, weight in zip(terms, weights, strict=True)]
    return SparsePauliOp.from_sparse_list(listed, SITES)


def cases_of(seeds: range) -> list[Case]:
    found = []
    for chain in map(random_chain, seeds):
        labels = [each.replace("X", "Z") for each in chain.paulis.to_labels()]
        diagonals = np.array([SparsePauliOp(each).to_matrix().diagonal().real for each in labels])
        layering, spectrum = staggered(Layering(chain)), np.linalg.eigh(chain.to_matrix().real)
        found += [Case(layering, step, diagonals, *spectrum) for step in STEPS]
    return found


def numbers_of(formula: Formula) -> Reals:
    return np.array([*formula.kernel, *formula.processor, *formula.stagger.counterterms])


def with_numbers(formula: Formula, numbers: Reals) -> Formula:
    parts = np.split(numbers, [len(formula.kernel), -len(COUNTERED)])
    kernel, processor, counterterms = (tuple(each.tolist()) for each in parts)
    stagger = formula.stagger._replace(counterterms=counterterms)
    return formula._replace(kernel=kernel, processor=processor, stagger=stagger)


def errors(formula: Formula, case: Case) -> Matrix:
    """The effective Hamiltonian less H in its eigenbasis, and then its derivative by each number.

    To first order, e^{iHt/2}·e^{−i(H + δ)t}·e^{iHt/2} is I − it·δ·sinc(νt/2), entry by entry.
    """
    layering, step, diagonals, energies, vectors = case
    count, half = len(numbers_of(formula)), len(formula.kernel)

    def layers(numbers: Reals) -> list[Reals]:
        weights = Splitting(layering, with_numbers(formula, numbers)).weights(step)
        return [weights[terms] @ diagonals[terms] for terms in layering.terms]

    # W†KW, as each stage's letter, the number that is its fraction, and that fraction's sign.
    kernel = [(x, number, 1) for number, x in enumerate(formula.stagger.kernel)]
    processor = [(x, number, 1) for number, x in enumerate(formula.stagger.processor, start=half)]
    stages = [*processor, *kernel, *kernel[::-1], *((x, n, -1) for x, n, _ in processor[::-1])]

    numbers = numbers_of(formula)
    own = dict(zip("xzeo", layers(numbers), strict=True))
    centring = np.exp(0.5j * step * energies)
    product, slopes = vectors * centring, np.zeros((count, *vectors.shape), dtype=complex)
    for letter, number, sign in stages:
        product = TO_X_BASIS @ product if letter == "x" else product
        slopes[number] += sign * dagger(product) @ (own[letter][:, None] * product)
        product = np.exp(-1j * sign * step * numbers[number] * own[letter])[:, None] * product
        product = TO_X_BASIS @ product if letter == "x" else product
    miss = 1j / step * centring[:, None] * (vectors.T @ product)

    sinc = np.sinc((energies[:, None] - energies) * step / (2 * np.pi))
    for number in range(count - len(COUNTERED), count):  # to leading order they just add to H
        x, *others = np.subtract(layers(numbers + np.eye(count)[number]), list(own.values()))
        added = TO_X_BASIS * x @ TO_X_BASIS + np.diag(sum(others))
        slopes[number] = vectors.T @ added @ vectors * sinc
    return np.array([(miss + dagger(miss)) / 2, *slopes]) / sinc


def weighed(changes: Matrix, energies: Reals) -> Reals:
    """A row for each change of H. Its square is about twice the Gibbs states' relative entropy."""
    populations, real = softmax(-energies), changes.real + changes.imag
    means = real.diagonal(axis1=1, axis2=2) @ populations
    response = np.maximum.outer(populations, populations)
    response *= exprel(-np.abs(energies[:, None] - energies))
    weights = np.sqrt(response + MIXED_WEIGHT / len(energies))
    return ((real - means[:, None, None] * np.eye(len(energies))) * weights).reshape(len(real), -1)


def judged(formula: Formula, cases: list[Case]) -> tuple[float, Reals]:
    """The geometric mean of the errors, and the normal equations of their logarithms."""
    rows = [weighed(errors(formula, case), case.energies) for case in cases]
    sizes = [np.linalg.norm(each[0]) for each in rows]
    normal = sum(each @ each.T / size**2 for each, size in zip(rows, sizes, strict=True))
    return float(np.exp(np.mean(np.log(sizes)))), normal / len(cases)


def fitted(formula: Formula, cases: list[Case], iterations: int) -> tuple[float, Formula]:
    """By Levenberg and Marquardt's method, from the formula's own numbers."""
    (error, normal), damping = judged(formula, cases), 1.0
    for _ in range(iterations):
        damped = normal[1:, 1:] + damping * np.eye(len(normal) - 1)
        tried = with_numbers(formula, numbers_of(formula) - np.linalg.solve(damped, normal[0, 1:]))
        if (found := judged(tried, cases))[0] < error:
            formula, (error, normal), damping = tried, found, damping / 3
        else:
            damping *= 4
    return error, formula


def random_start(formula: Formula, seed: int) -> Formula:
    """Each layer's stages share its time evenly, and the processor is small and random."""
    letters, random = formula.stagger.kernel, np.random.default_rng(seed)
    kernel = [0.5 / letters.count(each) for each in letters]
    processor = random.normal(scale=0.15, size=len(formula.processor))
    return with_numbers(formula, np.array([*kernel, *processor, *np.zeros(len(COUNTERED))]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--starts", type=int, default=2, help="random ones; with 0, each fit starts from the table"
    )
    parser.add_argument("--iterations", type=int, default=100, help="from each start")
    arguments, seen, unseen = parser.parse_args(), cases_of(FITTED), cases_of(UNSEEN)
    for listed in STAGGERED:
        starts = [random_start(listed, seed) for seed in range(arguments.starts)] or [listed]
        _, best = min(fitted(each, seen, arguments.iterations) for each in starts)
        moved = np.abs(numbers_of(best) - numbers_of(listed))
        print(
            f"# The error is {judged(best, unseen)[0]:.2g}, and the table's "
            f"{judged(listed, unseen)[0]:.2g}. The kernels differ by up to "
            f"{moved[: len(best.kernel)].max():.2g}, and all numbers by up to {moved.max():.2g}."
        )
        print(f"{with_numbers(best, numbers_of(best).round(9))},", flush=True)


if __name__ == "__main__":
    main()
