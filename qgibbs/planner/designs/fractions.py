"""Fitting the fractions of a product formula to a probe, for one length of step."""

import copy
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.hamiltonians.sector import Sector
from qgibbs.oracles.formulas import Formula
from qgibbs.oracles.splitting import Splitting
from qgibbs.planner.designs.perturbation import Eigensystem, Layers
from qgibbs.problem.probe import Probe
from qgibbs.support.arrays import Matrix

_MOST_ITERATIONS = {2: 2, 4: 16}  # by order; twice as many would gain only a further fifth or so
_FEWEST_ITERATIONS = 3  # however many layers there are, as the first ones gain most
_MOST_WORK = 2**25  # stages times dimension cubed, in one fit; it takes some 20 ms
_DAMPING = 50  # times the misfit: an iteration then moves the fractions by 0.07 at most
_ROUNDING = 1e-14  # on the normal equations, by their largest entry
_SETTLED = 0.03  # of the misfit; an iteration that promises to remove less is not made

_Terms = tuple[tuple[tuple[str, complex], ...], Sector | None]  # of a probe, with its sector


class FormulaFit(NamedTuple):
    """A formula, and to first order in its error the Hamiltonian that it evolves on the probe."""

    formula: Formula
    hamiltonian: Matrix


def fit_formula(probe: Probe, formula: Formula, step: float) -> FormulaFit:
    """From a formula for any H, by a few damped iterations of Gauss and Newton.

    The fractions need not add up to 1, since much of a formula's error is a multiple of H.
    """
    most = _MOST_ITERATIONS[formula.order]
    return _fit(_terms_of(probe), probe.is_whole, formula, step, most)


def evolved_by(probe: Probe, formula: Formula, step: float) -> Matrix:
    """To first order in its error, the Hamiltonian that a formula evolves as it stands."""
    return _fit(_terms_of(probe), probe.is_whole, formula, step, 0).hamiltonian


def _terms_of(probe: Probe) -> _Terms:
    return tuple(probe.hamiltonian.to_list()), probe.source.sector


@lru_cache(maxsize=256)
def _fit(terms: _Terms, is_whole: bool, formula: Formula, step: float, most: int) -> FormulaFit:
    spectrum, half = _spectrum(terms), len(formula.kernel)
    if len(spectrum.layering.terms) < 2:
        return FormulaFit(formula, spectrum.hamiltonian(0.0))
    layerings = _staggered(terms, formula, step) if formula.stagger else _swept(terms)
    layerings = layerings[:1] if is_whole or not most else layerings
    work = sum(each.work(formula) for each in layerings)
    iterations = min(most, max(_FEWEST_ITERATIONS, _MOST_WORK // work))

    fractions = np.array([*formula.kernel, *formula.processor])
    tried: list[tuple[float, Formula, Matrix]] = []
    while True:
        errors = [each.errors(formula, step) for each in layerings]
        rows = np.hstack([spectrum.weighed(each) for each in errors])
        gram = rows @ rows.T
        tried.append((gram[0, 0], formula, errors[0][0]))
        least, best, error = min(tried, key=lambda each: each[0])
        # An iteration may rise where the valley bends, and the next then comes down further on.
        damping = (_DAMPING * least + _ROUNDING * max(1.0, gram.max())) * np.eye(len(fractions))
        change = np.linalg.solve(gram[1:, 1:] + damping, gram[0, 1:])
        if len(tried) > iterations or change @ gram[0, 1:] <= _SETTLED * least:
            return FormulaFit(best, spectrum.hamiltonian(error))
        fractions = fractions - change
        kernel, processor = tuple(fractions[:half].tolist()), tuple(fractions[half:].tolist())
        formula = Formula(kernel, processor, stagger=formula.stagger)


@lru_cache(maxsize=8)
def _spectrum(terms: _Terms) -> Eigensystem:
    listed, sector = terms
    return Eigensystem(SparsePauliOp.from_list(listed), sector)


@lru_cache(maxsize=8)
def _swept(terms: _Terms) -> list[Layers]:
    """If both end layers have bonds, another part of the system may have them swapped."""
    spectrum = _spectrum(terms)
    layering, weights = spectrum.layering, spectrum.layering.hamiltonian.coeffs.real
    has_bonds = any(len(each.sites) > 1 for each in layering.clusters[0])
    orders = [layering.terms, layering.terms[::-1]][: 1 + has_bonds]
    return [Layers(spectrum, weights, each) for each in orders]


def _staggered(terms: _Terms, formula: Formula, step: float) -> list[Layers]:
    """Another part of the system may have the two halves of its bonds swapped."""
    spectrum = _spectrum(terms)
    own = spectrum.staggered
    assert own is not None
    swapped = copy.copy(own)
    swapped.terms = [own.terms[each] for each in (0, 1, 3, 2)]
    return [Layers(spectrum, Splitting(x, formula).weights(step), x.terms) for x in (own, swapped)]
