"""A Pauli sum whose memory is linear in its letters, however many qubits the system has."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from qiskit.quantum_info import PauliList, SparsePauliOp
from scipy import sparse

from qgibbs.errors import InputError
from qgibbs.support.arrays import Indices, Matrix, Reals
from qgibbs.support.limits import require_memory

TermsLike: TypeAlias = "SparseTerms | SparsePauliOp | PauliList"

LETTERS = "IXZY"  # by their codes, x + 2z
X_BIT, Z_BIT = 1, 2


@dataclass(frozen=True, eq=False)
class SparseTerms:
    """Qiskit's `SparsePauliOp` holds two bytes for every qubit of every term. This holds no I.

    Attributes:
        codes: Of the letter that each term (row) has on each qubit (column), with sorted indices.
        coeffs: Complex, as Qiskit's are.
    """

    codes: sparse.csr_array
    coeffs: Matrix

    @classmethod
    def of(cls, given: TermsLike) -> SparseTerms:
        """Strings without coefficients get 1."""
        if isinstance(given, SparseTerms):
            return given
        if isinstance(given, PauliList):
            return cls.of_bits(given.x, given.z, np.ones(len(given), dtype=complex))
        return cls.of_bits(given.paulis.x, given.paulis.z, np.asarray(given.coeffs, dtype=complex))

    @classmethod
    def of_bits(cls, x: np.ndarray, z: np.ndarray, coeffs: Matrix) -> SparseTerms:
        """SciPy's own conversion of a dense matrix takes ten times as long."""
        acts = x | z
        qubits = np.broadcast_to(np.arange(acts.shape[1], dtype=np.int32), acts.shape)[acts]
        codes = x[acts] + Z_BIT * z[acts].view(np.int8)
        return cls.of_rows(acts.sum(axis=1), qubits, codes, coeffs, acts.shape[1])

    @classmethod
    def of_rows(
        cls, widths: Indices, qubits: Indices, codes: np.ndarray, coeffs: Matrix, num_qubits: int
    ) -> SparseTerms:
        """Each term takes the next `width` of the qubits and of the codes."""
        starts = np.concatenate([[0], np.cumsum(widths)])
        index = sparse.get_index_dtype(maxval=starts[-1])
        entries = codes.astype(np.int8), qubits.astype(index), starts.astype(index)
        matrix = sparse.csr_array(entries, shape=(len(coeffs), num_qubits))
        matrix.eliminate_zeros()
        matrix.sort_indices()
        return cls(matrix, coeffs)

    @classmethod
    def joined(cls, parts: Sequence[SparseTerms]) -> SparseTerms:
        codes = sparse.vstack([each.codes for each in parts], format="csr")
        return cls(codes, np.concatenate([each.coeffs for each in parts]))

    def __len__(self) -> int:
        return len(self.coeffs)

    def __getitem__(self, rows: np.ndarray | list[int]) -> SparseTerms:
        """By their numbers, or by a mask."""
        rows = np.arange(len(self))[rows]
        return SparseTerms(self.codes[rows], self.coeffs[rows])

    @property
    def num_qubits(self) -> int:
        return int(self.codes.shape[1])

    @cached_property
    def widths(self) -> Indices:
        """The number of qubits that each term acts on."""
        return np.diff(self.codes.indptr).astype(np.intp)

    @cached_property
    def operator(self) -> SparsePauliOp:
        """As Qiskit holds it. Ask for that only on a small system, or if a user does."""
        require_memory(
            12 * len(self) * self.num_qubits, f"a sum of {len(self):,} terms", "use fewer"
        )
        codes = self.codes.toarray()
        paulis = PauliList.from_symplectic(codes >= Z_BIT, (codes & X_BIT).view(bool))
        return SparsePauliOp(paulis, self.coeffs.copy(), ignore_pauli_phase=True, copy=False)

    def bits(self, mask: int = X_BIT | Z_BIT) -> sparse.csr_array:
        """1 where a term's letter has one of these bits: by default, wherever the term acts."""
        found = self.codes.astype(np.int32)
        found.data = np.minimum(found.data & mask, 1)
        found.eliminate_zeros()
        return found

    def by_width(self) -> Iterator[tuple[Indices, Indices, np.ndarray]]:
        """The terms of each width from the least: their numbers, and rows of qubits and codes."""
        for width in np.unique(self.widths):
            rows = np.flatnonzero(self.widths == width)
            entries = self.codes.indptr[rows, None] + np.arange(width)
            yield rows, self.codes.indices[entries], self.codes.data[entries]

    def with_coeffs(self, coeffs: Matrix | Reals) -> SparseTerms:
        return SparseTerms(self.codes, coeffs.astype(complex))

    def on(self, qubits: Sequence[int]) -> SparseTerms:
        """Each term's factors on these qubits, which become the qubits 0, 1, …"""
        return SparseTerms(self.codes[:, list(qubits)].sorted_indices(), self.coeffs)

    def placed(self, qubits: Sequence[int], num_qubits: int) -> SparseTerms:
        """With its qubits 0, 1, … on these of a larger system."""
        moved = np.asarray(qubits, dtype=np.intp)[self.codes.indices]
        return SparseTerms.of_rows(self.widths, moved, self.codes.data, self.coeffs, num_qubits)

    def ranks(self) -> Indices:
        """Of the strings in their standard order: the widest first, then by qubits and by letters.

        Equal strings have one rank. Moving some strings along the qubits, or dropping idle qubits,
        leaves their order as it is.
        """
        ranks = np.zeros(len(self), dtype=np.intp)
        later = 0  # the distinct strings that are narrower
        for rows, qubits, codes in self.by_width():
            digits = np.zeros((len(rows), 1), np.uint8), qubits.astype(">u2").view(np.uint8)
            letters = np.packbits(np.hstack([codes & Z_BIT, ~codes & X_BIT]), axis=1)
            keys = np.hstack([*digits, letters])
            distinct, own = np.unique(keys.view(f"V{keys.shape[1]}")[:, 0], return_inverse=True)
            later += len(distinct)
            ranks[rows] = own - later
        return ranks + later

    def in_standard_order(self) -> SparseTerms:
        """The same sum, however its terms were written."""
        return self[np.argsort(self.ranks(), kind="stable")]

    def simplified(self) -> SparseTerms:
        """Equal strings are added where the first stands, and zeros go. An empty sum is 0·I."""
        _, firsts, owners = np.unique(self.ranks(), return_index=True, return_inverse=True)
        sums = np.zeros(len(self), dtype=complex)
        np.add.at(sums, firsts[owners], self.coeffs)
        if not sums.any():
            nothing = sparse.csr_array((1, self.num_qubits), dtype=np.int8)
            return SparseTerms(nothing, np.zeros(1, dtype=complex))
        return self.with_coeffs(sums)[sums != 0]

    def without_constant(self) -> SparseTerms:
        return self.with_coeffs(self.coeffs * (self.widths > 0)).simplified()

    def scaled(self, beta: float) -> SparseTerms:
        """βH without its constant, which changes no Gibbs state."""
        varying = self.coeffs * (self.widths > 0)
        if not 2 * beta * float(np.abs(varying).sum()) < 1e100:
            raise InputError(
                f"beta={beta:g} is beyond any temperature that can be resolved; lower it"
            )
        return self.with_coeffs(varying * float(beta)).simplified()
