"""A bath cycle on a few sites as a matrix, and how that changes with the angles.

The gradient of a real function f of a matrix M is here the matrix G with df = Re Σᵢⱼ Gᵢⱼ·dMᵢⱼ.
It is carried backwards through the gates, so that all angles cost about two more passes.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray
from qiskit.quantum_info import SparsePauliOp

from qgibbs.recipes.bath.pattern import AFTER, BEFORE, COUPLING, PASSES, TURN, Pattern
from qgibbs.support.arrays import PAULIS, Matrix, Reals, dagger

Kraus = NDArray[Any]  # by the sites' output, the outcome of the bath qubits, and the sites' input
Pullback = Callable[[NDArray[Any]], Reals]  # from a gradient in a matrix to that in the angles

SIGMAS = PAULIS[1:]
_COUPLINGS = np.array([np.kron(site, bath) for bath in SIGMAS[:2] for site in SIGMAS])
_TURNS = np.array([np.kron(site, np.eye(2)) for site in SIGMAS])


class _Layer(NamedTuple):
    """Commuting terms: their eigenvectors, and on each the energy of every kind's terms."""

    vectors: Matrix
    energies: Reals


class Isometry:
    """The Kraus operators that any angles give a pattern. Tuning takes them in single precision."""

    def __init__(self, pattern: Pattern, dtype: DTypeLike = complex) -> None:
        self._pattern, self._dtype, self._dimension = pattern, dtype, 2**pattern.size
        self._fields = _layer(pattern, None)
        present = {each: _layer(pattern, each) for each in {x.layer for x in pattern.terms}}
        self._passes = [
            (PASSES + index, present[layer])
            for index, (layer, _) in enumerate(pattern.passes)
            if layer in present
        ]
        # Rows hold all sites before all bath qubits, or else each site beside its own.
        size, baths, axes = pattern.size, pattern.baths[::-1], []
        for site in reversed(range(size)):
            axes += [size - 1 - site, *([size + baths.index(site)] if site in baths else [])]
        self._beside = np.arange(2 ** len(axes)).reshape([2] * len(axes)).transpose(axes).ravel()
        self._apart = np.argsort(self._beside)

    def __call__(self, angles: Reals) -> Kraus:
        return self._forward(self._evolutions(angles)[0], self._blocks(angles)[0], lambda _: None)

    def differentiable(self, angles: Reals) -> tuple[Kraus, Pullback]:
        evolutions, of_evolutions = self._evolutions(angles)
        (blocks, of_blocks), tape = self._blocks(angles), list[Kraus]()

        def pullback(gradient: Kraus) -> Reals:
            in_evolutions, in_blocks = self._backward(evolutions, blocks, tape, gradient)
            return of_evolutions(in_evolutions) + of_blocks(in_blocks)

        return self._forward(evolutions, blocks, tape.append), pullback

    def _forward(self, evolutions: Matrix, blocks: Matrix, keep: Callable[[Kraus], None]) -> Kraus:
        size = self._dimension
        state = np.zeros((size, 2 ** len(self._pattern.baths), size), self._dtype)
        state[:, 0] = evolutions[0]
        for block, evolution in zip(blocks, evolutions[1:], strict=True):
            state, done = state.reshape(-1, size)[self._beside], 1
            for site in reversed(range(self._pattern.size)):
                gate = self._of_site(block, site)
                keep(state := state.reshape(done, len(gate), -1))
                state, done = gate @ state, done * len(gate)
            keep(state := state.reshape(-1, size)[self._apart].reshape(size, -1))
            state = evolution @ state
        return state.reshape(size, -1, size)

    def _backward(
        self, evolutions: Matrix, blocks: Matrix, tape: list[Kraus], gradient: Kraus
    ) -> tuple[Matrix, Matrix]:
        size = self._dimension
        in_evolutions, in_blocks = np.zeros_like(evolutions), np.zeros_like(blocks)
        for index in reversed(range(len(blocks))):
            gradient = gradient.reshape(size, -1)
            in_evolutions[index + 1] = gradient @ tape.pop().T
            gradient = (evolutions[index + 1].T @ gradient).reshape(-1, size)[self._beside]
            for site in range(self._pattern.size):
                gradient = gradient.reshape((before := tape.pop()).shape)
                own = self._of_site(in_blocks[index], site)
                own += (gradient @ before.swapaxes(1, 2)).sum(axis=0)
                gradient = self._of_site(blocks[index], site).T @ gradient
            gradient = gradient.reshape(-1, size)[self._apart]
        in_evolutions[0] = gradient.reshape(size, -1, size)[:, 0]
        return in_evolutions, in_blocks

    def _of_site(self, block: Matrix, site: int) -> Matrix:
        """Each kind has a gate for a site with a bath qubit, and one for a site without."""
        kind = self._pattern.kinds[site]
        return block[0, kind] if self._pattern.has_bath[site] else block[1, kind, ::2, ::2]

    def _blocks(self, angles: Reals) -> tuple[Matrix, Pullback]:
        """By slice, the gates of `_of_site`."""
        couplings, of_couplings = exponentials(angles[..., COUPLING], _COUPLINGS)
        turns, of_turns = exponentials(angles[..., TURN], _TURNS)

        def pullback(gradient: Matrix) -> Reals:
            coupled, alone, found = gradient[:, 0], gradient[:, 1], np.zeros(angles.shape)
            found[..., COUPLING] = of_couplings(turns.mT @ coupled)
            found[..., TURN] = of_turns(coupled @ couplings.mT + alone)
            return found

        return np.stack([turns @ couplings, turns], axis=1).astype(self._dtype), pullback

    def _evolutions(self, angles: Reals) -> tuple[Matrix, Pullback]:
        """What acts on the sites alone: before the first coupling, and after each."""
        count, size = len(angles), self._dimension
        # Which of them a factor belongs to, which slices give its times, and from which column.
        factors = [
            (slice(1, None), slice(None), AFTER, self._fields),
            *((slice(1, count), slice(count - 1), *each) for each in self._passes),
            (slice(count), slice(None), BEFORE, self._fields),
        ]
        products, tape = np.tile(np.eye(size, dtype=complex), (count + 1, 1, 1)), []
        for which, slices, column, (vectors, energies) in factors:
            phases = np.exp(-1j * angles[slices, :, column] @ energies)[..., None]
            tape.append((phases, turned := phases * (dagger(vectors) @ products[which])))
            products[which] = vectors @ turned

        def pullback(gradient: Matrix) -> Reals:
            gradient, found = gradient.astype(complex), np.zeros(angles.shape)
            for factor, (phases, turned) in zip(factors[::-1], tape[::-1], strict=True):
                which, slices, column, (vectors, energies) = factor
                inner = vectors.T @ gradient[which]
                found[slices, :, column] = (inner * turned).sum(axis=2).imag @ energies.T
                gradient[which] = vectors.conj() @ (phases * inner)
            return found

        return products.astype(self._dtype), pullback


def exponentials(weights: Reals, generators: NDArray[Any]) -> tuple[Matrix, Pullback]:
    """exp(−i Σₖ wₖGₖ) for each row w. Its derivative is Daleckii and Krein's."""
    levels, vectors = np.linalg.eigh(np.tensordot(weights, generators, 1))
    rows, columns = levels[..., :, None], levels[..., None, :]

    def pullback(gradient: Matrix) -> Reals:
        slopes = -1j * np.exp(-0.5j * (rows + columns)) * np.sinc((rows - columns) / 2 / np.pi)
        inner = slopes * (vectors.mT @ gradient @ vectors.conj())
        in_generator = vectors.conj() @ inner @ vectors.mT
        return np.tensordot(in_generator, generators, ((-2, -1), (1, 2))).real

    return (vectors * np.exp(-1j * columns)) @ dagger(vectors), pullback


def _layer(pattern: Pattern, layer: int | None) -> _Layer:
    """With None, the fields."""
    terms = [(x.letters, x.sites, x.weight) for x in pattern.terms if x.layer == layer]
    if layer is None:
        terms = [("XYZ"[x], (int(q),), float(w)) for (q, x), w in np.ndenumerate(pattern.fields)]
    kinds = sorted({pattern.kinds[sites[0]] for _, sites, _ in terms})
    own = ([each for each in terms if pattern.kinds[each[1][0]] == kind] for kind in kinds)
    matrices = np.array([SparsePauliOp.from_sparse_list(x, pattern.size).to_matrix() for x in own])
    generic = np.random.default_rng(0).uniform(1, 2, len(kinds))
    vectors = np.linalg.eigh(np.tensordot(generic, matrices, 1))[1]
    energies = np.zeros((pattern.num_kinds, len(vectors)))
    energies[kinds] = (vectors.conj() * (matrices @ vectors)).sum(axis=1).real
    return _Layer(vectors, energies)
