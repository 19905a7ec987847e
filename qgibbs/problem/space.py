"""What the qubits stand for, and which of their states count."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.hamiltonians.majoranas import bare, on_modes, placed_on_modes
from qgibbs.hamiltonians.modes import Modes
from qgibbs.hamiltonians.sector import Sector, matrix_in
from qgibbs.hamiltonians.site_graph import SiteGraph
from qgibbs.hamiltonians.sparse_terms import X_BIT, SparseTerms, TermsLike
from qgibbs.reference import Reference


@dataclass(frozen=True)
class Space:
    """Whatever cuts a part out of a system asks this, since a part of fermions is one of modes.

    Attributes:
        modes: None for spins, and for fermions that are treated as spins.
        sector: If there is one, all matrices on the whole space are in its basis.
    """

    modes: Modes | None = None
    sector: Sector | None = None

    def graph(self, terms: TermsLike) -> SiteGraph:
        if self.modes is None:
            return SiteGraph.of_spins(terms)
        return SiteGraph.of_fermions(SparseTerms.of(terms), self.modes)

    def bare(self, terms: SparseTerms) -> SparseTerms:
        """With letters only on the qubits that each term is about; or the same way back."""
        return terms if self.modes is None else bare(terms)

    def factors(self, terms: SparseTerms, qubits: Sequence[int]) -> SparseTerms:
        """Of each term on these qubits, which become the qubits 0, 1, …"""
        return terms.on(qubits) if self.modes is None else on_modes(terms, qubits)

    def separable(self, terms: SparseTerms, qubits: Sequence[int]) -> SparseTerms:
        """Those whose factors on these qubits keep the parity of fermions, and any fixed number."""
        flips, inside = (np.diff(x.bits(X_BIT).indptr) for x in (terms, terms.on(qubits)))
        if self.sector is not None:
            return terms[inside == flips]
        return terms if self.modes is None else terms[inside % 2 == 0]

    def placed(self, terms: SparseTerms, qubits: Sequence[int], size: int) -> SparseTerms:
        """With their qubits 0, 1, … on these of a larger system."""
        if self.modes is None:
            return terms.placed(qubits, size)
        return placed_on_modes(terms, qubits, size)

    def on(self, qubits: Sequence[int]) -> Self:
        """Of these qubits, which are about as full as the whole."""
        return type(self)(
            self.modes and self.modes.on(qubits), self.sector and self.sector.on(qubits)
        )

    def dimension(self, num_qubits: int) -> int:
        return 2**num_qubits if self.sector is None else self.sector.dimension

    def gibbs(self, hamiltonian: SparsePauliOp) -> Reference:
        """Of an H that includes beta."""
        if self.sector is None:
            return Reference(hamiltonian, beta=1)
        return Reference(matrix_in(hamiltonian, self.sector), beta=1)


SPINS = Space()
