"""Fermions on qubits, by Jordan and Wigner's mapping: qubit p is |1> where mode p is occupied.

Orbital or site i has the modes 2i for spin up and 2i + 1 for spin down.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache

import numpy as np

from qgibbs.errors import TooLargeError
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.terms import MOST_TERMS, Term, require_size, require_terms, sparse_sum

LADDERS = "+-"  # in a term: a creation and an annihilation operator

Pair = tuple[int, int]
# The weight of each XˣZᶻ, by the bits (x, z). Integers keep the long strings of Z cheap.
_Sum = Mapping[Pair, complex]
_ONE: _Sum = {(0, 0): 1}
_MOST_PRODUCTS = 16 * MOST_TERMS
_BLOCK_BITS = 2**22  # of strings that are spelled out on all qubits at one time


def jordan_wigner(terms: Sequence[Term], num_modes: int) -> SparseTerms:
    """A sum of products of ladder operators, as Pauli strings."""
    if sum(2 ** min(len(set(term.qubits or ())), 64) for term in terms) > _MOST_PRODUCTS:
        raise TooLargeError(
            f"mapping these fermionic terms gives over {_MOST_PRODUCTS:,} Pauli strings, which is "
            "the limit; use fewer or shorter terms"
        )
    total: defaultdict[Pair, complex] = defaultdict(complex)
    for letters, modes, coefficient in terms:
        factors = [*map(_ladder, letters, modes or ())] or [_ONE]
        head: _Sum = {(0, 0): coefficient}
        for factor in factors[:-1]:
            head = _add_product(defaultdict(complex), head, factor)
        require_terms(len(_add_product(total, head, factors[-1])) // 4)  # most of them cancel
    return as_terms(total, num_modes)


def majorana_sum(products: Iterable[tuple[Sequence[int], complex]], num_modes: int) -> SparseTerms:
    """A sum of products of Majorana operators, of which 2p is Z⋯Z·Xₚ and 2p + 1 is Z⋯Z·Yₚ."""
    total: defaultdict[Pair, complex] = defaultdict(complex)
    for indices, weight in products:
        x = z = turns = 0
        for index in indices:
            bit, is_y = 1 << (index >> 1), index & 1
            turns += is_y + (2 if z & bit else 0)  # Y = iXZ and ZX = −XZ
            x, z = x ^ bit, z ^ ((bit << is_y) - 1)
        total[x, z] += weight * (1, 1j, -1, -1j)[turns % 4]
    return as_terms(total, num_modes)


def molecule(
    core: float,
    one_body: Mapping[Pair, float],
    two_body: Mapping[tuple[Pair, Pair], float],
    crossed: Mapping[tuple[Pair, Pair], float],
    orbitals: int,
    spins: int,
) -> SparseTerms:
    """core + Σ h_pq E_pq + ½Σ (pq|rs)(E_pq E_rs − δ_qr E_ps), with E = a†a summed over `spins`.

    The integrals are real, and each is given once: with p ≥ q, r ≥ s and (p, q) ≥ (r, s). Where
    (pq|sr) differs from (pq|rs), it is in `crossed`. The mean of the two then weighs
    (E_pq + E_qp)(E_rs + E_sr), and half their difference weighs (E_pq − E_qp)(E_rs − E_sr).
    """
    require_terms(2 * spins * len(two_body))  # each gives at least that many
    single = defaultdict(float, one_body)
    rows: defaultdict[tuple[Pair, int], defaultdict[Pair, complex]]
    rows = defaultdict(lambda: defaultdict(complex))
    for (first, second), value in two_body.items():
        other = crossed.get((first, second), value)
        for sign in (1, -1) if other != value else (1,):
            # A pair and its mirror image are adjoints, so the real part stands for both.
            weight = (value + sign * other) / (4 if first == second else 2)
            _add_product(rows[first, sign], {(0, 0): weight}, _hopping(*second, sign, spins))
        for (p, q), (r, s) in _orderings(first, second):
            if q == r and p >= s:
                single[p, s] -= (value if (p > q) == (r > s) else other) / 2
    total: defaultdict[Pair, complex] = defaultdict(complex, {(0, 0): core})
    for pair, value in single.items():
        rows[pair, 1][0, 0] += value
    for (pair, sign), row in rows.items():
        _add_product(total, _hopping(*pair, sign, spins), row)
    real = {(x, z): weight for (x, z), weight in total.items() if not (x & z).bit_count() % 2}
    return as_terms(real, spins * orbitals)


def number_operator(num_modes: int) -> SparseTerms:
    terms = [Term("Z", (mode,), -0.5) for mode in range(num_modes)]
    return sparse_sum([Term("", (), num_modes / 2), *terms], num_modes)


def _orderings(first: Pair, second: Pair) -> set[tuple[Pair, Pair]]:
    """The up to eight integrals that real orbitals make equal to (first|second)."""
    ways = [(a, b) for a in (first, first[::-1]) for b in (second, second[::-1])]
    return {*ways, *(way[::-1] for way in ways)}


@cache
def _ladder(letter: str, mode: int) -> _Sum:
    """a† = Z⋯Z·X(I + Z)/2 and a = Z⋯Z·X(I − Z)/2."""
    bit = 1 << mode
    return {(bit, bit - 1): 0.5, (bit, 2 * bit - 1): 0.5 if letter == "+" else -0.5}


@cache
def _hopping(p: int, q: int, sign: int, spins: int) -> _Sum:
    """E_pq + sign·E_qp, or E_pp."""
    total: defaultdict[Pair, complex] = defaultdict(complex)
    for spin in range(spins):
        for (to, away), factor in {(p, q): 1, (q, p): sign}.items():
            raised = {bits: factor * x for bits, x in _ladder("+", spins * to + spin).items()}
            _add_product(total, raised, _ladder("-", spins * away + spin))
    return {bits: weight.real for bits, weight in total.items() if weight}


def _add_product(total: defaultdict[Pair, complex], left: _Sum, right: _Sum) -> _Sum:
    for (x, z), weight in left.items():
        for (next_x, next_z), factor in right.items():
            product = weight * factor
            total[x ^ next_x, z ^ next_z] += -product if (z & next_x).bit_count() & 1 else product
    return total


def as_terms(total: _Sum, size: int) -> SparseTerms:
    """From the weight of each XˣZᶻ, by the bits (x, z)."""
    kept = [(*bits, weight) for bits, weight in total.items() if weight] or [(0, 0, 0)]
    require_size(size)
    require_terms(len(kept))
    blocks, rows = [], _BLOCK_BITS // (size + 1)
    for first in range(0, len(kept), rows):
        flips, signs, weights = zip(*kept[first : first + rows], strict=True)
        x, z = _as_bits(flips, size), _as_bits(signs, size)
        phases = np.array([1, -1j, -1, 1j])[(x & z).sum(axis=1) % 4]  # XZ = −iY
        blocks.append(SparseTerms.of_bits(x, z, phases * np.array(weights)))
    return SparseTerms.joined(blocks)


def _as_bits(integers: Sequence[int], size: int) -> np.ndarray:
    packed = b"".join(each.to_bytes(size // 8 + 1, "little") for each in integers)
    rows = np.frombuffer(packed, np.uint8).reshape(len(integers), -1)
    return np.unpackbits(rows, axis=1, count=size, bitorder="little").astype(bool)
