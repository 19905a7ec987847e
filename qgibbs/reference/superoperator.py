"""Maps on matrices in the eigenbasis, applied matrix-free where that is quicker."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import get_lapack_funcs

from qgibbs.reference.linear import REMEDY, require_kraus_room
from qgibbs.support.arrays import Matrix, Reals, dagger
from qgibbs.support.limits import require_memory

_RANK_TOLERANCE = 1e-12
_LARGEST_MATRIX = 64  # the dimension of the states. Beyond, it takes gigabytes.
_FLOPS, _BYTES_A_SECOND = 3e10, 6e9  # of one core


@dataclass(frozen=True, eq=False)
class Transitions:
    """The completely positive map whose Kraus operators are every weight times every operator.

    Both are stacks of matrices, and the product is entry by entry.
    """

    weights: Matrix
    operators: Matrix

    @classmethod
    def of(cls, kraus: Matrix) -> Transitions:
        return cls(np.ones_like(kraus[:1].real), kraus)

    @classmethod
    def joined(cls, parts: Sequence[Transitions], factor: float = 1.0) -> Transitions:
        """A multiple of the sum of maps that have the same weights."""
        return cls(parts[0].weights, factor**0.5 * np.concatenate([x.operators for x in parts]))

    def __len__(self) -> int:
        return len(self.weights) * len(self.operators)

    @property
    def dimension(self) -> int:
        return self.weights.shape[-1]

    def products(self) -> Matrix:
        require_kraus_room(len(self), self.dimension)
        return (self.operators[:, None] * self.weights).reshape(-1, *self.weights.shape[1:])

    def kraus(self) -> Matrix:
        """The products that do not vanish or, if there are too many, the fewest that will do."""
        if len(self) > self.dimension**2:
            return _cholesky(self.choi()).reshape(-1, self.dimension, self.dimension)
        products = self.products()
        sizes = np.linalg.norm(products, axis=(1, 2))
        return products[sizes >= 1e-14 * sizes.max()]

    def rank(self) -> int:
        """Of the Choi matrix, to 1e-12 of its largest entry."""
        if len(self) > self.dimension**2:
            return len(_cholesky(self.choi()))
        return len(_cholesky(_gram(self.products().reshape(len(self), -1).T)))

    @cached_property
    def decay(self) -> Matrix:
        """D = Σ L†L."""
        if len(self) <= 8:
            return _gram(self.products().reshape(-1, self.dimension)).T
        rows = zip(self.weights.swapaxes(0, 1), self.operators.swapaxes(0, 1), strict=True)
        return np.asarray(sum(_gram(weights) * _gram(operators) for weights, operators in rows)).T

    def choi(self) -> Matrix:
        require_matrix(self.dimension)
        weights, operators = (x.reshape(len(x), -1) for x in (self.weights, self.operators))
        return _gram(weights) * _gram(operators)


@dataclass(frozen=True, eq=False)
class Generator:
    """X ↦ Σ parts[X] − M·X − X·M†, with M the `drift`. For a channel Q it is Q less the identity.

    It acts on Hermitian matrices as `packed`, so that real problems stay in real arithmetic.
    """

    parts: Sequence[Transitions]
    drift: Matrix

    def adjoint(self) -> Callable[[Reals], Reals]:
        if not self._is_matrix_free:
            return lambda vector: vector @ self.packed_matrix
        parts = [Transitions(dagger(x.weights), dagger(x.operators)) for x in self.parts]
        return Generator(parts, dagger(self.drift))

    def tilted(self, factors: Reals) -> Generator:
        """With every operator multiplied by the factors, entry by entry."""
        parts = [Transitions(factors * x.weights, x.operators) for x in self.parts]
        return Generator(parts, factors * self.drift)

    def __call__(self, vector: Reals) -> Reals:
        if not self._is_matrix_free:
            return self.packed_matrix @ vector
        size = len(self.drift)
        state, (stacked, adjoints) = vector.reshape(size, size), self._stacks
        image = (stacked @ state).reshape(size, -1) @ adjoints
        image = image - self.drift @ state - state @ dagger(self.drift)
        return (image.real - image.imag.T).ravel()

    def tensor(self) -> Matrix:
        """Entry (i, k, j, l) takes X[j, l] to Y[i, k]."""
        size = len(self.drift)
        choi = np.zeros((size**2, size**2), dtype=self.drift.dtype)
        for part in self.parts:
            choi = choi + part.choi()
        tensor = choi.reshape(4 * [size]).swapaxes(1, 2)
        for index in range(size):
            tensor[:, index, :, index] -= self.drift
            tensor[index, :, index, :] -= self.drift.conj()
        return tensor

    @cached_property
    def packed_matrix(self) -> Reals:
        tensor = self.tensor()
        return (tensor.real + tensor.imag.swapaxes(2, 3)).reshape(self.drift.size, -1)

    @property
    def _is_matrix_free(self) -> bool:
        return is_matrix_free(sum(map(len, self.parts)), len(self.drift))

    @cached_property
    def _stacks(self) -> tuple[Matrix, Matrix]:
        kraus, size = np.concatenate([each.products() for each in self.parts]), len(self.drift)
        return kraus.swapaxes(0, 1).reshape(-1, size), dagger(kraus).reshape(-1, size)


def packed(hermitian: Matrix | Reals) -> Reals:
    """Re X + Im X as a vector, which keeps lengths and angles."""
    return (hermitian.real + hermitian.imag).ravel()


def unpacked(vector: Reals) -> Matrix:
    square = vector.reshape(round(len(vector) ** 0.5), -1)
    return (square + square.T) / 2 + 0.5j * (square - square.T)


def is_matrix_free(count: int, dimension: int) -> bool:
    """Whether so many Kraus operators are quicker to apply than their superoperator."""
    return count <= 8 * dimension or dimension > _LARGEST_MATRIX


def forecast(weights: int, operators: int, size: int, applications: int, *, is_real: bool) -> float:
    """The seconds to complete `Transitions` and apply the result, which is refused if too large."""
    count, product = (weights + 1) * operators, (2 if is_real else 8) * size**3 / _FLOPS
    building = 60 * operators * product  # mostly the iteration for K
    if is_matrix_free(count, size):
        num_bytes = 8 * size**2 * ((10 if is_real else 20) * count + applications)
        require_memory(num_bytes, f"a map of {count:,} Kraus operators of dimension {size}", REMEDY)
        return building + applications * 2 * (count + 2) * product
    require_matrix(size)
    building += (4 * min(weights, 16 * size) + 4 * operators + size**2 / 3) * size * product
    return building + (applications + 400) * 8 * size**4 / _BYTES_A_SECOND


def require_matrix(dimension: int) -> None:
    task = f"a superoperator on matrices of dimension {dimension}"
    require_memory(8 * 16 * dimension**4, task, REMEDY)


def _gram(rows: Matrix) -> Matrix:
    """Σ |row><row|."""
    if len(rows) > 256 and np.count_nonzero(rows) < rows.size / 100:
        few = sparse.csr_array(rows)
        return (few.T @ few.conj()).toarray()
    return rows.T @ rows.conj()


def _cholesky(matrix: Matrix) -> Matrix:
    """The fewest rows with that `_gram`."""
    (factorise,) = get_lapack_funcs(["pstrf"], [matrix])
    largest = matrix.diagonal().real.max()
    triangle, order, rank, _ = factorise(matrix.T, tol=_RANK_TOLERANCE * largest)
    return np.triu(triangle[:rank])[:, np.argsort(order)]
