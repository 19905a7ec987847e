"""How strongly the terms of a Jordan-Wigner image join each two modes, and what they conserve."""

import numpy as np
from scipy import sparse

from qgibbs.hamiltonians.majoranas import bare
from qgibbs.hamiltonians.sparse_terms import X_BIT, Z_BIT, SparseTerms
from qgibbs.support.arrays import Indices

_NOISE = 1e-6  # of the largest coefficient: the digits that a printed operator has


class ModeCouplings:
    """Symmetric matrices of magnitudes over the modes.

    Strings are told apart by a sum of random 64-bit keys, one for each letter on each mode.

    Attributes:
        hopping, pairing: Of a†ₚa_q and of a†ₚa†_q, alone or times the occupations of other modes.
        density: Of nₚn_q.
        noise: The magnitude up to which a coupling counts as none.
    """

    def __init__(self, terms: SparseTerms) -> None:
        strings, self._size = bare(terms), terms.num_qubits
        self.noise = _NOISE * float(abs(strings.coeffs[strings.widths > 0]).max(initial=0))
        modes, codes = strings.codes.indices, strings.codes.data.copy()
        rows = np.repeat(np.arange(len(strings)), strings.widths)
        keys = np.random.default_rng(0).integers(2**64, size=(self._size, 4), dtype=np.uint64)
        flips = (codes & X_BIT).astype(bool)
        codes[flips] = terms.codes.data[terms.codes.data & X_BIT > 0]  # `bare` swaps some X and Y

        def named(letters: np.ndarray) -> np.ndarray:
            names = np.zeros(len(strings), dtype=np.uint64)
            np.add.at(names, rows, keys[modes, letters])
            return names[rows]

        # [Z, X] = 2iY and [Z, Y] = −2iX, for each X and Y of each term.
        turned = named(codes) - keys[modes, codes] + keys[modes, codes ^ Z_BIT]
        self._commutators = np.unique(turned[flips], return_inverse=True)[1]
        self._weights = (strings.coeffs.real[rows] * np.where(codes == X_BIT, 1, -1))[flips]
        self._flipped = modes[flips]

        counts = np.bincount(rows[flips], minlength=len(strings))
        first, second = (
            np.flatnonzero(((counts == 0) & (strings.widths == 2))[rows]).reshape(-1, 2).T
        )
        self.density = self._matrix(modes[first], modes[second], strings.coeffs[rows[first]])

        # X and Y are a + a† and i(a† − a), and strings that differ only in them add up.
        first, second = np.flatnonzero(flips & (counts == 2)[rows]).reshape(-1, 2).T
        names = named(np.where(flips, X_BIT, codes))[first]
        _, one, groups = np.unique(names, return_index=True, return_inverse=True)
        phases = np.where(codes == X_BIT, 1, 1j)
        raised = strings.coeffs.real[rows[first]] * phases[first]
        sums = np.zeros((len(one), 2), dtype=complex)
        np.add.at(sums, groups, raised[:, None] * np.c_[phases[second].conj(), phases[second]])
        ends = modes[first[one]], modes[second[one]]
        self.hopping, self.pairing = (self._matrix(*ends, each) for each in sums.T)

    def conserves(self, charges: Indices) -> bool:
        """Whether the terms commute with Σ chargeₚ·nₚ."""
        commutator = np.bincount(self._commutators, self._weights * charges[self._flipped])
        return bool(abs(commutator).max(initial=0) <= 4 * self.noise)

    def _matrix(self, rows: Indices, columns: Indices, values: np.ndarray) -> sparse.csr_array:
        kept = abs(values) > self.noise
        entries = abs(values[kept]), (rows[kept], columns[kept])
        half = sparse.csr_array(entries, shape=(self._size, self._size))
        return sparse.csr_array(half + half.T)
