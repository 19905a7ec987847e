"""A whole trajectory of a linear map, at the cost of applying it a few dozen times."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import expm

from qgibbs.support.arrays import Reals
from qgibbs.support.deadline import check_time

MOST_VECTORS = 400
SLOWEST = 1e-11  # of the fastest rate
_CHECK_EVERY = 5
_GROWTH = 16  # vectors that room is made for at once
_SAMPLES = 64


class Arnoldi:
    """x(t) for dx/dt = G·x, or with `discrete` for x(t + 1) = x(t) + G·x(t), in a growing basis.

    The basis grows from G·x(0). Whatever G conserves is the same all over it, but for rounding. So
    a unit vector along which it is known to be `conserved` is kept out.

    Attributes:
        size: The vectors whose images are known. As many discrete steps are exact.
        length: Of the part of the last image that lies outside them.
    """

    def __init__(
        self,
        generator: Callable[[Reals], Reals],
        start: Reals,
        *,
        discrete: bool,
        conserved: Reals | None = None,
    ) -> None:
        self._generator, self._start = generator, start
        self._discrete, self._conserved = discrete, conserved
        self._basis = np.zeros((0, len(start)))
        self._images = np.zeros((MOST_VECTORS + 1, MOST_VECTORS + 1))
        self.size = 0
        self._take(start)

    @property
    def images(self) -> Reals:
        """Column 0 holds G·x(0), and column k + 1 the image of basis vector k."""
        return self._images[: self.size + 1, : self.size + 1]

    @property
    def is_full(self) -> bool:
        return self.size == min(MOST_VECTORS, len(self._start))

    def grow(self) -> None:
        if self.size == len(self._basis):
            self._basis = np.vstack([self._basis, np.zeros((_GROWTH, len(self._start)))])
        self._basis[self.size] = self._outside / self.length
        self.size += 1
        self._take(self._basis[self.size - 1])

    def point(self, shares: Reals) -> Reals:
        return self._start + shares @ self._basis[: self.size]

    def __call__(self, time: float) -> Reals:
        if self._discrete:
            whole = np.linalg.matrix_power(np.eye(self.size + 1) + self._matrix, int(time))
        else:
            whole = expm(time * self._matrix)
        return self.point(whole[1:, 0])

    def strayed(self, steps: int) -> float:
        """The summed lengths of all that so many discrete steps send outside the basis.

        Beyond the first few, the steps are sampled at doubling intervals.
        """
        step = np.eye(self.size + 1) + self._matrix
        shares, done, stride, total = np.eye(self.size + 1)[0], 0, 1, 0.0
        with np.errstate(over="ignore", invalid="ignore"):  # a small basis can be unstable
            while done < steps:
                total += min(stride, steps - done) * abs(shares[-1])
                shares, done = step @ shares, done + stride
                if done >= _SAMPLES * stride:
                    step, stride = step @ step, 2 * stride
        return self.length * total if math.isfinite(total) else math.inf

    @property
    def _matrix(self) -> Reals:
        return np.vstack([np.zeros(self.size + 1), self.images[:-1]])

    def _take(self, source: Reals) -> None:
        check_time()
        vector, basis = self._generator(source), self._basis[: self.size]
        for _ in range(2):
            overlaps = basis @ vector
            vector = vector - overlaps @ basis
            if self._conserved is not None:
                vector -= (self._conserved @ vector) * self._conserved
            self._images[: self.size, self.size] += overlaps
        self._outside, self.length = vector, float(np.linalg.norm(vector))
        self._images[self.size, self.size] = self.length


class Trajectory(Arnoldi):
    """Its basis holds a point where G vanishes, within `tolerance`, and so serves at any time.

    Attributes:
        limit: That point. Modes as slow as rounding are left alone.
        converged: Whether it was found with `MOST_VECTORS`. If not, nothing here is reliable.
    """

    def __init__(
        self, generator: Callable[[Reals], Reals], start: Reals, *, tolerance: float, **options: Any
    ) -> None:
        super().__init__(generator, start, **options)
        shares: Reals = np.zeros(0)
        while True:
            self.converged = is_closed = self.length <= tolerance or self.size == len(start)
            if self.size and (is_closed or self.size % _CHECK_EVERY == 0 or self.is_full):
                first, others = self.images[:, 0], self.images[:, 1:]
                shares = np.linalg.lstsq(others, -first, rcond=SLOWEST)[0]
                self.converged |= bool(np.linalg.norm(others @ shares + first) <= tolerance)
            if self.converged or self.is_full:
                break
            self.grow()
        self.limit = self.point(_in_range(shares, self.images[:-1, 1:]))


def _in_range(vector: Reals, matrix: Reals) -> Reals:
    """Less its part in the kernel, which rounding can bring into the basis: G never moves that."""
    left, singular, right = np.linalg.svd(matrix)
    still = singular <= SLOWEST * singular.max(initial=0)
    kernel, conserved = right[still].T, left[:, still].T
    return vector - kernel @ np.linalg.lstsq(conserved @ kernel, conserved @ vector)[0]
