"""What a reader understood, and the checks on terms as they are read."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.errors import InputError
from qgibbs.hamiltonians.fermions import LADDERS, jordan_wigner
from qgibbs.hamiltonians.marks import FermionMark, marked
from qgibbs.hamiltonians.modes import Modes
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.terms import (
    LARGEST_COEFFICIENT,
    MOST_QUBITS,
    MOST_TERMS,
    NOT_FINITE,
    Term,
    require_size,
    require_terms,
    sparse_sum,
)

ROUNDING = 1e-14  # of the largest coefficient: what a change of basis leaves of a zero
ELECTRONS_NOTE = "The source gives its electrons:"  # how that note starts


@dataclass(frozen=True, eq=False)
class Reading:
    """An operator with what is known of where it came from.

    Attributes:
        format: In words.
        dense: Whether each term, or every term, placed its letters by position and not by number.
        is_renumbered: Whether its qubits had names, and were numbered among themselves alone.
        is_fermionic: Whether the qubits are the occupations of fermionic modes.
        modes: Their sites and spins, if steps are to go by them.
        electrons: Those with spin up and down, if the source gives them.
        chemical_potential: The μ of the −μN that the operator includes.
        conventions: Those that a user can choose between for this source.
        notes: What a reader of any result needs to know.
        doubts: What may not be as the user meant it. `loading.read` warns of each, once.
    """

    terms: SparseTerms
    format: str
    dense: np.ndarray | bool = False
    is_renumbered: bool = False
    is_fermionic: bool = False
    chemical_potential: float | None = None
    conventions: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    modes: Modes | None = None
    electrons: tuple[int, int] | None = None

    @cached_property
    def operator(self) -> SparsePauliOp:
        """If it is of fermions, it is read as such again."""
        if not self.is_fermionic:
            return self.terms.operator
        return marked(self.terms.operator, FermionMark(self.modes, self.electrons))

    def with_electrons(self, up: int, down: int) -> "Reading":
        note = (
            f"{ELECTRONS_NOTE} {up} up and {down} down. For the state with just those, add "
            f"--particles {up},{down} (in Python, particles=({up}, {down}))."
        )
        return replace(self, electrons=(up, down)).noting([note])

    def with_stated_electrons(self, count: int, excess: int) -> "Reading":
        """From their number and twice their spin. Numbers that cannot be are passed over."""
        (up, is_odd), down = divmod(count + excess, 2), (count - excess) // 2
        orbitals = self.terms.num_qubits // 2
        if is_odd or min(up, down) < 0 or max(up, down) > orbitals:
            stated = f"{count} electrons with 2Sz = {excess}"
            return self.noting([f"Its {stated} do not fit {orbitals} orbitals, and are not used."])
        return self.with_electrons(up, down)

    def doubting(self, doubts: Iterable[str]) -> "Reading":
        return replace(self, doubts=(*doubts, *self.doubts))

    def noting(self, notes: Iterable[str]) -> "Reading":
        return replace(self, notes=(*self.notes, *notes))

    def without_noise(self, threshold: float = ROUNDING) -> "Reading":
        """Without the terms below this share of the largest, and with a note that says so."""
        sizes = np.abs(self.terms.coeffs)
        small = sizes < threshold * sizes.max(initial=0)
        notes = self.notes
        if count := np.count_nonzero(sizes[small]):
            total = sizes[small].sum()
            notes += (f"Left out as rounding noise: {count:,} terms of {total:.1e} in all.",)
        return replace(self, terms=self.terms[~small], notes=notes)


class Listing:
    """Terms in the order of their source. A refusal gives the cause; the reader adds the place."""

    def __init__(self) -> None:
        self._terms: list[Term] = []
        self._label_length = self._size = 0
        self._has_paulis = self.has_ladders = False

    def add(self, term: Term) -> None:
        letters, qubits, coefficient = term
        if not abs(coefficient.real) + abs(coefficient.imag) < LARGEST_COEFFICIENT:
            named = letters if qubits is None else " ".join(map("{}{}".format, letters, qubits))
            raise InputError(NOT_FINITE.format(named[:40] or "I"))
        if qubits is None and letters == "I":  # the identity on any number of qubits
            term = Term("", (), coefficient)
        elif qubits is None:
            if self._label_length not in (0, len(letters)):
                raise InputError(f"the labels before have {self._label_length} letters")
            self._label_length, self._has_paulis = len(letters), True
            if len(letters) > self._size:
                self._size = len(letters)
        elif qubits:
            if letters[0] in LADDERS:
                self.has_ladders = True
            elif len(set(qubits)) < len(qubits):
                raise InputError("a term may name each qubit only once")
            else:
                self._has_paulis = True
            if (last := max(qubits)) >= self._size:
                self._size = last + 1
        if 0 < self._label_length < self._size:
            raise InputError("the dense labels must cover every qubit that is named")
        if self.has_ladders and self._has_paulis:
            raise InputError("Pauli terms and fermionic terms cannot be mixed")
        self._terms.append(term)
        if self._size > MOST_QUBITS or len(self._terms) > MOST_TERMS:
            require_size(self._size)
            require_terms(len(self._terms))

    def __len__(self) -> int:
        return len(self._terms)

    def reading(self, format: str, stated_qubits: int | None = None) -> Reading:
        if not self._terms:
            raise InputError("it holds no terms; write a sum such as '-Z0 Z1 - 0.5*X0'")
        size = self._size if stated_qubits is None else stated_qubits
        if size < self._size or self._label_length not in (0, size):
            raise InputError(f"it states {size} qubits, but its terms are on {self._size}")
        if self.has_ladders:
            mapped = Reading(jordan_wigner(self._terms, size), format, is_fermionic=True)
            return mapped.without_noise()
        dense = np.array([term.qubits is None for term in self._terms])
        return Reading(sparse_sum(self._terms, size), format, dense)


def from_terms(terms: Iterable[Term], format: str, stated_qubits: int | None = None) -> Reading:
    listing = Listing()
    for term in terms:
        listing.add(term)
    return listing.reading(format, stated_qubits)
