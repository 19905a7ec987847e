"""What can be said about a Pauli sum without its matrix."""

import hashlib
import itertools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from qiskit.quantum_info import Pauli, PauliList, SparsePauliOp
from scipy import sparse

from qgibbs.hamiltonians.sparse_terms import LETTERS, X_BIT, Z_BIT, SparseTerms, TermsLike
from qgibbs.support.arrays import Reals
from qgibbs.support.limits import require_memory


def supports(paulis: PauliList) -> np.ndarray:
    """Whether each string (row) acts on each qubit (column)."""
    return paulis.x | paulis.z


def factors_of(strings: TermsLike) -> list[dict[int, str]]:
    """Each string's letters by their qubits. Qiskit's own list takes seconds on a long chain."""
    codes = SparseTerms.of(strings).codes
    qubits, letters = codes.indices.tolist(), [LETTERS[each] for each in codes.data.tolist()]
    rows = itertools.pairwise(codes.indptr.tolist())
    return [dict(zip(qubits[a:b], letters[a:b], strict=True)) for a, b in rows]


def neighbouring_pairs(hamiltonian: SparsePauliOp) -> list[tuple[int, ...]]:
    """Every two qubits that share a term, and on its own each qubit that shares none."""
    acts = SparseTerms.of(hamiltonian).bits()
    pairs = np.array(sparse.triu(acts.T @ acts, k=1).nonzero()).T
    alone = np.setdiff1d(np.arange(hamiltonian.num_qubits), pairs)
    return [*map(tuple, pairs.tolist()), *zip(alone.tolist())]


def reach_beyond(paulis: PauliList, sites: Sequence[int]) -> np.ndarray:
    """Whether each string acts on any other qubit."""
    acts = supports(paulis)
    acts[:, list(sites)] = False
    return np.asarray(acts.any(axis=1))


def anticommutation(first: TermsLike, second: TermsLike) -> sparse.csr_array:
    """1 where first[i] anticommutes with second[j]."""
    left, right = _symplectic(first), _symplectic(second, (Z_BIT, X_BIT))
    overlaps = int(left.sum(axis=0).astype(float) @ right.sum(axis=0))
    require_memory(
        32 * min(overlaps, len(first) * len(second)),
        f"comparing {len(first):,} Pauli strings with {len(second):,}",
        "drop the Hamiltonian's smallest terms",
    )
    product = left @ right.T
    product.data %= 2
    product.eliminate_zeros()
    return product


def all_commute(strings: TermsLike) -> bool:
    """A few are tried first, since most sums fail at once and may be too long to compare whole."""
    terms = SparseTerms.of(strings)
    few = terms[np.arange(0, len(terms), 1 + len(terms) // 20)]
    return not (anticommutation(few, terms).nnz or anticommutation(terms, terms).nnz)


def commuting_pauli(strings: TermsLike) -> Pauli | None:
    """A Pauli string other than I that commutes with all these."""
    rows = _echelon(_integers(strings))
    free = set(range(2 * strings.num_qubits)) - set(rows)
    return _pauli(_solved(rows, 1 << min(free)), strings.num_qubits) if free else None


def logical_paulis(strings: TermsLike, tries: int) -> Iterator[Pauli]:
    """Strings that commute with all these, and are no product of them and of each other."""
    rows, size = _echelon(_integers(strings)), strings.num_qubits
    products = dict(rows)
    for free in sorted(set(range(2 * size)) - set(rows))[:tries]:
        x, z = divmod(bits := _solved(rows, 1 << free), 1 << size)
        if rest := _reduced(z << size | x, products):
            products[rest.bit_length() - 1] = rest
            yield _pauli(bits, size)


def symmetries(strings: TermsLike, tries: int) -> Iterator[Pauli]:
    """Independent strings that commute with all these: so many that have Z, and so many with X."""
    rows, size = _echelon(_integers(strings)), strings.num_qubits
    free = sorted(set(range(2 * size)) - set(rows))
    for bit in dict.fromkeys([*free[::-1][:tries], *free[:tries]]):
        yield _pauli(_solved(rows, 1 << bit), size)


def near_symmetries(terms: SparseTerms) -> Iterator[Pauli]:
    """Strings that each fail to commute with one term, and with no term that is stronger.

    The strongest terms that are no products of each other generate all, and there is one for each.
    """
    rows, generators = dict[int, int](), []
    for row in _integers(terms[np.argsort(-np.abs(terms.coeffs), kind="stable")]):
        if rest := _reduced(row, rows):
            rows[rest.bit_length() - 1] = rest
            generators.append(row)
    for broken in generators:
        marked = _echelon(row << 1 | (row == broken) for row in generators)
        yield _pauli(_solved(marked, 1) >> 1, terms.num_qubits)


def anticommuting_pauli(strings: TermsLike) -> Pauli | None:
    """A Pauli string that anticommutes with all these, and so reverses their evolution."""
    rows = _echelon(row << 1 | 1 for row in _integers(strings))
    return None if 0 in rows else _pauli(_solved(rows, 1) >> 1, strings.num_qubits)


def are_products(strings: TermsLike, factors: TermsLike) -> list[bool]:
    """Whether each string is a product of these. If not, it anticommutes with their symmetry."""
    rows = _echelon(_integers(factors))
    return [not _reduced(row, rows) for row in _integers(strings)]


def as_integers(bits: np.ndarray) -> list[int]:
    """Each row, with its first entry as bit 0."""
    rows = np.packbits(bits, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in rows]


def _symplectic(strings: TermsLike, halves: Sequence[int] = (X_BIT, Z_BIT)) -> sparse.csr_array:
    """A row for each string, with its x on every qubit and then its z. SciPy's hstack is slower."""
    codes, size = SparseTerms.of(strings).codes, strings.num_qubits
    letters, half = np.nonzero(codes.data[:, None] & np.array(halves, np.int8))
    columns, starts = codes.indices[letters] + size * half, np.searchsorted(letters, codes.indptr)
    ones = np.ones(len(letters), np.int32)
    return sparse.csr_array((ones, columns, starts), shape=(len(strings), 2 * size))


def _packed(strings: TermsLike, *, is_big_endian: bool) -> Iterator[bytes]:
    """The rows of `_symplectic`, eight bits to a byte."""
    bits = _symplectic(strings)
    places, shifts = np.divmod(bits.indices, 8)
    values = (128 >> shifts if is_big_endian else 1 << shifts).astype(np.uint8)
    rows = sparse.csr_array((values, places, bits.indptr), (len(strings), -(-bits.shape[1] // 8)))
    return map(np.ndarray.tobytes, rows.toarray())  # which adds up the bits of each byte


def _integers(strings: TermsLike) -> Iterator[int]:
    return (int.from_bytes(row, "little") for row in _packed(strings, is_big_endian=False))


def _echelon(integers: Iterable[int]) -> dict[int, int]:
    """Rows over GF(2) with the same span, by their highest set bit."""
    rows: dict[int, int] = {}
    for row in integers:
        if row := _reduced(row, rows):
            rows[row.bit_length() - 1] = row
    return rows


def _reduced(row: int, rows: dict[int, int]) -> int:
    while row and row.bit_length() - 1 in rows:
        row ^= rows[row.bit_length() - 1]
    return row


def _solved(rows: dict[int, int], free: int) -> int:
    """The vector orthogonal to the rows that has these bits where no row leads."""
    for pivot in sorted(rows):
        free |= ((rows[pivot] & free).bit_count() % 2) << pivot
    return free


def _pauli(bits: int, size: int) -> Pauli:
    z, x = np.array([bits >> bit & 1 for bit in range(2 * size)], dtype=bool).reshape(2, size)
    return Pauli((z, x))


def on_sites(operator: SparsePauliOp, sites: Sequence[int]) -> SparsePauliOp:
    """Each term's factors on the sites, which become the qubits 0, 1, …"""
    z, x = operator.paulis.z[:, list(sites)], operator.paulis.x[:, list(sites)]
    return SparsePauliOp(PauliList.from_symplectic(z, x), operator.coeffs)


def on_every_qubit(letters: str, size: int) -> SparseTerms:
    """Each of these letters alone, qubit by qubit."""
    qubits = np.repeat(np.arange(size), len(letters))
    codes = np.tile([LETTERS.index(each) for each in letters], size)
    return SparseTerms.of_rows(np.ones_like(qubits), qubits, codes, np.ones(len(qubits)) + 0j, size)


def diagonal_terms(terms: SparseTerms) -> SparseTerms:
    """Those that are products of Z."""
    return terms[np.diff(terms.bits(X_BIT).indptr) == 0].simplified()


def without_constant(hamiltonian: SparsePauliOp) -> SparsePauliOp:
    varying = supports(hamiltonian.paulis).any(axis=1)
    return SparsePauliOp(hamiltonian.paulis, hamiltonian.coeffs * varying).simplify(atol=0, rtol=0)


def constant(hamiltonian: SparseTerms | SparsePauliOp) -> float:
    return float(hamiltonian.coeffs[SparseTerms.of(hamiltonian).widths == 0].real.sum())


def width_bound(hamiltonian: SparseTerms | SparsePauliOp) -> float:
    """A bound on the largest eigenvalue minus the smallest."""
    return 2 * float(np.abs(hamiltonian.coeffs[SparseTerms.of(hamiltonian).widths > 0]).sum())


def spreads(hamiltonian: SparseTerms | SparsePauliOp, jumps: TermsLike) -> Reals:
    """The root-mean-square energy change of each jump: the normalised Frobenius norm of [H, A]."""
    return 2 * np.sqrt(anticommutation(jumps, hamiltonian) @ hamiltonian.coeffs.real**2)


def scaled(hamiltonian: SparsePauliOp, beta: float) -> SparsePauliOp:
    """As `SparseTerms.scaled`."""
    return SparseTerms.of(hamiltonian).scaled(beta).operator


def digest(hamiltonian: SparseTerms | SparsePauliOp) -> str:
    """The same for the same terms on as many qubits, in any order and from any kind of input."""
    weights = map(float.hex, (hamiltonian.coeffs.real + 0.0).tolist())
    found = hashlib.sha256(str(hamiltonian.num_qubits).encode())
    for bits, weight in sorted(zip(_packed(hamiltonian, is_big_endian=True), weights, strict=True)):
        found.update(f"\n{bits.hex()} {weight}".encode())
    return found.hexdigest()
