"""The linear constructions as weights: a jump A becomes the Kraus operators wₖ ∘ A.

Each wₖ is a balanced filter up to a phase. So cutting their number short changes the rates a
little, and the balance not at all.
"""

import math
from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from qgibbs.filters.constructions import Construction, fourier_kernel, twirl_kernel
from qgibbs.filters.weights import evaluate, metropolis
from qgibbs.reference.eigenbasis import Eigenbasis, classes
from qgibbs.support.arrays import Indices, Matrix, Reals, real_if_close
from qgibbs.support.limits import require_memory

Kernel = Callable[[Reals, Reals], Reals]

REMEDY = "use fewer qubits or jumps; the coherent construction takes the least"


def weights(construction: Construction, basis: Eigenbasis, tolerance: float = 1e-14) -> Matrix:
    """The wₖ along the first axis. `tolerance` is on Σₖ wₖ(ν₁)wₖ(ν₂)* = α(ν₁, ν₂)."""
    return _weights(construction, (basis.beta * basis.levels).tobytes(), tolerance)


@lru_cache(maxsize=4)  # the steps of a sweep often share their Hamiltonian
def _weights(construction: Construction, spectrum: bytes, tolerance: float) -> Matrix:
    f, energies = construction.filter, np.frombuffer(spectrum)
    nu = energies[:, None] - energies
    require_kraus_room(weight_count(construction, nu), len(nu))
    found: Matrix
    if sigma := construction.resolution:
        factors = _even_and_odd(partial(fourier_kernel, f, sigma), nu, tolerance)
        found = metropolis(nu) * factors + 0j
    else:
        found = evaluate(f, nu)[None]
    found = real_if_close(found)
    if construction.name == "davies":
        return found * indicators(classes(nu))
    if not construction.twirl:
        return found
    kernel = partial(twirl_kernel, construction.twirl)
    if construction.is_local:
        return found * _even_and_odd(kernel, nu, tolerance)
    sums, places = np.unique(energies[:, None] + energies, return_inverse=True)
    both = found[:, None] * _factors(kernel, sums, tolerance)[:, places.reshape(nu.shape)]
    both = both.reshape(-1, *nu.shape)
    sizes = (np.abs(both) / np.maximum(metropolis(nu), 1e-300)).max(axis=(1, 2)) ** 2
    return both[sizes > tolerance * sizes.max()]


def weight_count(construction: Construction, nu: Reals) -> int:
    """About how many `weights` there are, without finding them."""
    if construction.name == "davies":
        return int(classes(nu).max()) + 1
    window = 1 / construction.resolution / 2 if construction.resolution else None
    lengths = filter(None, [window, construction.twirl])  # of the registers of times
    return math.prod(int(min(nu.size, 10 + 5.5 * float(nu.max()) * each)) for each in lengths)


def indicators(labels: Indices) -> Reals:
    """For each label, 1 at the entries that have it."""
    require_kraus_room(int(labels.max()) + 1, len(labels))
    return np.equal.outer(np.arange(labels.max() + 1), labels).astype(float)


def require_kraus_room(count: int, dimension: int) -> None:
    task = f"keeping {count:,} Kraus operators of dimension {dimension}"
    require_memory(48 * count * dimension**2, task, REMEDY)


def _even_and_odd(kernel: Kernel, nu: Reals, tolerance: float) -> Reals:
    """Factors, each even or odd in ν, of a kernel that is even in both its arguments together."""
    sizes, places = np.unique(np.abs(nu), return_inverse=True)
    places, floor = places.reshape(nu.shape), tolerance * kernel(sizes, sizes).max()
    even = _factors(lambda x, y: (kernel(x, y) + kernel(x, -y)) / 2, sizes, floor)
    odd = _factors(lambda x, y: (kernel(x, y) - kernel(x, -y)) / 2, sizes, floor)
    return np.concatenate([even[:, places], odd[:, places] * np.sign(nu)])


def _factors(kernel: Kernel, points: Reals, floor: float) -> Reals:
    """Rows g with Σ g(x)g(y) = kernel(x, y), by a pivoted Cholesky that makes no whole matrix."""
    rest, rows, count = kernel(points, points), np.zeros((16, len(points))), 0
    while rest[pivot := rest.argmax()] > floor:
        if count == len(rows):
            rows = np.concatenate([rows, np.zeros_like(rows)])
        column = kernel(points, points[pivot]) - rows[:count, pivot] @ rows[:count]
        # No entry can exceed this bound, but rounding near the floor would make it.
        bound = np.sqrt(np.maximum(rest, 0))
        rows[count] = np.clip(column / bound[pivot], -bound, bound)
        rest, count = rest - rows[count] ** 2, count + 1
        rest[pivot] = 0
    return rows[:count]
