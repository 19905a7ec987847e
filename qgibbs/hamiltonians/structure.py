"""What can be said about a Pauli sum without its matrix."""

import hashlib
import itertools
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from qiskit.quantum_info import Pauli, PauliList, SparsePauliOp
from scipy import sparse

from qgibbs.errors import InputError
from qgibbs.support.arrays import Indices, Reals
from qgibbs.support.limits import require_memory


def supports(paulis: PauliList) -> np.ndarray:
    """Whether each string (row) acts on each qubit (column)."""
    return paulis.x | paulis.z


def pattern(bits: np.ndarray) -> sparse.csr_array:
    """1 where a matrix is true. SciPy's own conversion takes ten times as long."""
    rows, columns = np.divmod(np.flatnonzero(bits), bits.shape[1])
    starts = np.searchsorted(rows, np.arange(len(bits) + 1))
    return sparse.csr_array((np.ones(len(rows), np.int32), columns, starts), shape=bits.shape)


def factors_of(paulis: PauliList) -> list[dict[int, str]]:
    """Each string's letters by their qubits. Qiskit's own list takes seconds on a long chain."""
    codes = (pattern(paulis.x) + 2 * pattern(paulis.z)).sorted_indices()
    qubits, letters = codes.indices.tolist(), ["IXZY"[each] for each in codes.data.tolist()]
    rows = itertools.pairwise(codes.indptr.tolist())
    return [dict(zip(qubits[a:b], letters[a:b], strict=True)) for a, b in rows]


def neighbouring_pairs(hamiltonian: SparsePauliOp) -> list[tuple[int, ...]]:
    """Every two qubits that share a term, and on its own each qubit that shares none."""
    acts = pattern(supports(hamiltonian.paulis))
    pairs = np.array(sparse.triu(acts.T @ acts, k=1).nonzero()).T
    alone = np.setdiff1d(np.arange(hamiltonian.num_qubits), pairs)
    return [*map(tuple, pairs.tolist()), *zip(alone.tolist())]


def term_sites(hamiltonian: SparsePauliOp) -> list[tuple[int, ...]]:
    """The qubits of each term, and on its own each idle qubit, unless another set contains them."""
    acts = pattern(supports(hamiltonian.paulis))
    rows = np.split(acts.indices, acts.indptr[1:-1])
    sets = {tuple(row.tolist()) for row in rows if len(row)} | set(zip(range(acts.shape[1])))
    kept, holding = [], defaultdict[int, list[set[int]]](list)
    for sites in sorted(sets, key=lambda each: (-len(each), each)):
        if not any(each.issuperset(sites) for each in holding[sites[0]]):
            kept.append(sites)
            for site in (own := set(sites)):
                holding[site].append(own)
    return kept


def reach_beyond(paulis: PauliList, sites: Sequence[int]) -> np.ndarray:
    """Whether each string acts on any other qubit."""
    acts = supports(paulis)
    acts[:, list(sites)] = False
    return np.asarray(acts.any(axis=1))


def anticommutation(first: PauliList, second: PauliList) -> sparse.csr_array:
    """1 where first[i] anticommutes with second[j]."""
    left, right = pattern(np.hstack([first.x, first.z])), pattern(np.hstack([second.z, second.x]))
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


def all_commute(paulis: PauliList) -> bool:
    """A few are tried first, since most sums fail at once and may be too long to compare whole."""
    few = paulis[:: 1 + len(paulis) // 20]
    return not (anticommutation(few, paulis).nnz or anticommutation(paulis, paulis).nnz)


def commuting_pauli(paulis: PauliList) -> Pauli | None:
    """A Pauli string other than I that commutes with all these."""
    rows = _echelon(np.hstack([paulis.x, paulis.z]))
    free = set(range(2 * paulis.num_qubits)) - set(rows)
    return _pauli(_solved(rows, 1 << min(free)), paulis.num_qubits) if free else None


def anticommuting_pauli(paulis: PauliList) -> Pauli | None:
    """A Pauli string that anticommutes with all these, and so reverses their evolution."""
    rows = _echelon(np.hstack([np.ones((len(paulis), 1), dtype=bool), paulis.x, paulis.z]))
    return None if 0 in rows else _pauli(_solved(rows, 1) >> 1, paulis.num_qubits)


def are_products(strings: PauliList, factors: PauliList) -> list[bool]:
    """Whether each string is a product of these. If not, it anticommutes with their symmetry."""
    rows = _echelon(np.hstack([factors.x, factors.z]))
    return [not _reduced(row, rows) for row in as_integers(np.hstack([strings.x, strings.z]))]


def as_integers(bits: np.ndarray) -> list[int]:
    """Each row, with its first entry as bit 0."""
    rows = np.packbits(bits, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in rows]


def _echelon(bits: np.ndarray) -> dict[int, int]:
    """Rows over GF(2) with the same span, as integers, by their highest set bit."""
    rows: dict[int, int] = {}
    for row in as_integers(bits):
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


def terms_within(operator: SparsePauliOp, sites: Sequence[int]) -> SparsePauliOp:
    """As `on_sites`, but a term that also acts elsewhere gets the weight 0."""
    kept = np.where(reach_beyond(operator.paulis, sites), 0, operator.coeffs)
    return on_sites(SparsePauliOp(operator.paulis, kept), sites)


def standard_order(paulis: PauliList) -> Indices:
    """The strings' numbers: the widest first, and then by their qubits and by their letters.

    Moving some of them along the qubits, or dropping idle qubits, leaves their order as it is.
    """
    acts = supports(paulis)
    idle = (paulis.num_qubits - acts.sum(axis=1, keepdims=True)).astype(">u4").view(np.uint8)
    bits = (np.packbits(each, axis=1) for each in (~acts, paulis.z, ~paulis.x))
    keys = np.ascontiguousarray(np.hstack([idle, *bits]))
    return np.argsort(keys.view(f"V{keys.shape[1]}")[:, 0], kind="stable")


def in_standard_order(operator: SparsePauliOp) -> SparsePauliOp:
    """The same sum, however its terms were written."""
    return operator[standard_order(operator.paulis)]


def without_constant(hamiltonian: SparsePauliOp) -> SparsePauliOp:
    varying = supports(hamiltonian.paulis).any(axis=1)
    return SparsePauliOp(hamiltonian.paulis, hamiltonian.coeffs * varying).simplify(atol=0, rtol=0)


def constant(hamiltonian: SparsePauliOp) -> float:
    return float(hamiltonian.coeffs[~supports(hamiltonian.paulis).any(axis=1)].real.sum())


def width_bound(hamiltonian: SparsePauliOp) -> float:
    """A bound on the largest eigenvalue minus the smallest."""
    return 2 * float(np.abs(hamiltonian.coeffs[supports(hamiltonian.paulis).any(axis=1)]).sum())


def spreads(hamiltonian: SparsePauliOp, jumps: PauliList) -> Reals:
    """The root-mean-square energy change of each jump: the normalised Frobenius norm of [H, A]."""
    return 2 * np.sqrt(anticommutation(jumps, hamiltonian.paulis) @ hamiltonian.coeffs.real**2)


def scaled(hamiltonian: SparsePauliOp, beta: float) -> SparsePauliOp:
    """βH without its constant, which changes no Gibbs state."""
    if not beta * width_bound(hamiltonian) < 1e100:
        raise InputError(f"beta={beta:g} is beyond any temperature that can be resolved; lower it")
    return without_constant(without_constant(hamiltonian) * float(beta))


def digest(hamiltonian: SparsePauliOp) -> str:
    """The same for the same terms on as many qubits, in any order and from any kind of input."""
    strings = np.packbits(np.hstack([hamiltonian.paulis.x, hamiltonian.paulis.z]), axis=1)
    weights = (hamiltonian.coeffs.real + 0.0).tolist()
    terms = sorted(f"{x.tobytes().hex()} {y.hex()}" for x, y in zip(strings, weights, strict=True))
    return hashlib.sha256("\n".join([str(hamiltonian.num_qubits), *terms]).encode()).hexdigest()
