"""One choice of signs that the terms of a commuting Hamiltonian can have together."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import PauliList

from qgibbs.hamiltonians.structure import as_integers
from qgibbs.support.arrays import Indices


class _String(NamedTuple):
    """i^phase·X^x·Z^z."""

    x: int
    z: int
    phase: int

    @property
    def lead(self) -> int:
        """Its highest bit, among those of x and then those of z. It is 0 for a multiple of I."""
        return self.x.bit_length() or -self.z.bit_length()

    def times(self, other: "_String") -> "_String":
        phase = self.phase + other.phase + 2 * (self.z & other.x).bit_count()
        return _String(self.x ^ other.x, self.z ^ other.z, phase % 4)


class KnownSigns:
    """A joint eigenspace of some commuting Pauli strings."""

    def __init__(self, terms: PauliList) -> None:
        self._ones: dict[int, _String] = {}  # products of terms that are 1 here, by their lead
        for term in _strings(terms):
            if (rest := self._reduced(term)).lead:
                self._ones[rest.lead] = rest

    def means(self, strings: PauliList) -> Indices:
        """In the even mixture of its states: ±1 for a product of the terms, and otherwise 0."""
        rests = map(self._reduced, _strings(strings))
        return np.array([0 if each.lead else 1 - each.phase for each in rests])

    def _reduced(self, string: _String) -> _String:
        while string.lead in self._ones:
            string = string.times(self._ones[string.lead])
        return string


def _strings(paulis: PauliList) -> Iterator[_String]:
    for x, z in zip(as_integers(paulis.x), as_integers(paulis.z), strict=True):
        yield _String(x, z, (x & z).bit_count() % 4)


Sector = KnownSigns  # its name in the pickles of earlier releases
