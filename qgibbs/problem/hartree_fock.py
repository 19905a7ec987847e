"""The thermal Hartree-Fock state: the Gaussian state of fermions that has the least free energy.

Its covariance is as in `qgibbs.gates.gaussian`. A *field* is the matrix of the same shape that
stands for the free Hamiltonian Σ −i·Gₐᵦγₐγᵦ over a < b.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import entr

from qgibbs.errors import TooLargeError
from qgibbs.hamiltonians.majoranas import bare
from qgibbs.hamiltonians.sector import Sector
from qgibbs.hamiltonians.sparse_terms import X_BIT, Z_BIT, SparseTerms
from qgibbs.support.arrays import Reals, dagger
from qgibbs.support.deadline import check_time

_MOST_MODES = 512  # each doubling takes eight times as long, and four times the gates
_MOST_FACTORS = 8  # Majorana operators in a term, whose mean then has 105 parts
_MOST_UPDATES, _SETTLED = 200, 1e-5  # and the change of the field, by its size, at which they stop
_BETTER = 1e-6  # in the free energy, for a later seed to replace an earlier one
_MODE = np.array([[0.0, 1.0], [-1.0, 0.0]])


class _State(NamedTuple):
    free_energy: float
    covariance: Reals
    field: Reals


def hartree_fock(terms: SparseTerms, seeds: Iterable[Reals], sector: Sector | None) -> Reals:
    """The best covariance that is reached from the seeds, which give <Z> for each mode.

    No Gaussian mixture has a fixed number of particles, so in a sector it is a Slater determinant.
    """
    if terms.num_qubits > _MOST_MODES:
        raise TooLargeError(
            f"the Hartree-Fock state is found for up to {_MOST_MODES} modes; drop initial"
        )
    wick, best = _Wick(terms), None
    for seed in seeds:
        found = _descended(wick, wick.energy(np.kron(np.diag(seed), _MODE))[1], sector)
        if best is None or found.free_energy < best.free_energy - _BETTER:
            best = found
    assert best is not None
    return best.covariance


def free_modes(terms: SparseTerms) -> Reals | None:
    """If H is quadratic in Majorana operators, each mode's ε, where its energies are ±ε."""
    strings, size = bare(terms), 2 * terms.num_qubits
    counts = 2 * strings.widths - strings.bits(X_BIT).sum(axis=1)
    if (counts != 2).any() or terms.num_qubits > 4 * _MOST_MODES:
        return None
    field = _Wick(terms).energy(np.zeros((size, size)))[1]
    return np.linalg.svd(field, compute_uv=False)[::2]


def _descended(wick: "_Wick", field: Reals, sector: Sector | None) -> _State:
    """The field moves towards the one that its own state makes, as far as that is downhill."""

    def state_in(field: Reals) -> _State:
        check_time()
        covariance, entropy = (_filled(field, sector), 0.0) if sector else _thermal(field)
        energy, made = wick.energy(covariance)
        return _State(energy - entropy, covariance, made)

    now, share = state_in(field), 1.0
    for _ in range(_MOST_UPDATES):
        change = share * (now.field - field)
        if np.abs(change).max() <= _SETTLED * np.abs(field).max():
            break
        if (then := state_in(field + change)).free_energy < now.free_energy:
            field, now, share = field + change, then, min(1.0, 1.5 * share)
        else:
            share /= 3
    return now


def _thermal(field: Reals) -> tuple[Reals, float]:
    """The covariance of its Gibbs state, and the entropy."""
    squares, vectors = np.linalg.eigh(field.T @ field)  # every energy comes twice
    energies = np.sqrt(squares.clip(1e-24))
    covariance = -field @ (vectors * (np.tanh(energies) / energies)) @ vectors.T
    up = (1 + np.tanh(energies)) / 2
    return (covariance - covariance.T) / 2, float((entr(up) + entr(1 - up)).sum() / 2)


def _filled(field: Reals, sector: Sector) -> Reals:
    """The covariance with each group's particles in its lowest orbitals, where <Z> is −1."""
    one_body = field[::2, 1::2] + 1j * field[::2, ::2]
    means = np.zeros_like(one_body)
    for group, count in zip(sector.groups, sector.particles, strict=True):
        orbitals = np.linalg.eigh(-one_body[np.ix_(group, group)])[1][:, :count]
        means[np.ix_(group, group)] = np.eye(len(group)) - 2 * orbitals @ dagger(orbitals)
    return np.kron(means.real, _MODE) + np.kron(means.imag, np.eye(2))


class _Wick:
    """By Wick's theorem, a term's mean is a sum over the ways to pair its Majorana operators."""

    def __init__(self, terms: SparseTerms) -> None:
        self._size, self._groups = 2 * terms.num_qubits, []
        for rows, modes, codes in bare(terms).by_width():
            is_odd = codes & X_BIT > 0
            opens = is_odd & (is_odd.cumsum(axis=1) % 2 == 1)
            signs = (-1.0) ** (opens & (codes == X_BIT)).sum(axis=1)  # XZ = −iY
            has = np.stack([codes != X_BIT + Z_BIT, codes != X_BIT], axis=-1)
            numbers, counts = 2 * modes[..., None] + np.arange(2), has.sum(axis=(1, 2))
            if counts.max() > _MOST_FACTORS:
                raise TooLargeError(
                    f"Hartree-Fock takes terms of up to {_MOST_FACTORS // 2} bodies; drop initial"
                )
            for count in np.unique(counts[counts > 0]).tolist():
                own = counts == count
                factors = numbers[own][has[own]].reshape(-1, count).astype(np.intp)
                self._groups.append((factors, signs[own] * terms.coeffs.real[rows[own]]))

    def energy(self, covariance: Reals) -> tuple[float, Reals]:
        """With its gradient, which is the field."""
        energy, field = 0.0, np.zeros(self._size**2)
        for factors, weights in self._groups:
            for sign, pairs in _pairings(range(factors.shape[1])):
                places = np.array([factors[:, a] * self._size + factors[:, b] for a, b in pairs])
                means = covariance.ravel()[places]
                energy += sign * weights @ means.prod(axis=0)
                for pair, own in enumerate(places):
                    others = sign * weights * np.delete(means, pair, axis=0).prod(axis=0)
                    field += np.bincount(own, others, len(field))
        upper = field.reshape(covariance.shape)
        return float(energy), upper - upper.T


def _pairings(places: Sequence[int]) -> Iterator[tuple[int, list[tuple[int, int]]]]:
    """Each with its sign in the Pfaffian."""
    if not places:
        yield 1, []
    for index in range(1, len(places)):
        for sign, rest in _pairings([*places[1:index], *places[index + 1 :]]):
            yield sign * (-1) ** (index - 1), [(places[0], places[index]), *rest]
