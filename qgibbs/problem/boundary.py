"""What the terms that a probe cuts would do to it."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy import sparse
from scipy.optimize import brentq
from scipy.special import exprel

from qgibbs.hamiltonians.site_graph import SiteGraph
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.structure import are_products
from qgibbs.problem.probe import Probe
from qgibbs.problem.space import SPINS, Space
from qgibbs.problem.wells import outer_means
from qgibbs.reference import Reference
from qgibbs.support.arrays import Indices, Matrix, Reals, dagger, real_if_close


class Boundary:
    """Each cut term acts on the probe as a field, through its factor on the inside.

    `wells` are pairs of states that the rest of the system may be in, as in `Wells.opposites`.
    If the probe `is_held` in one, it already has the mean of each such field.
    """

    def __init__(
        self,
        terms: SparseTerms,
        graph: SiteGraph,
        probe: Probe,
        wells: Sequence[tuple[Reals, Reals]] = (),
        space: Space = SPINS,
        is_held: bool = False,
    ) -> None:
        self._space, self._is_held = space, is_held
        self._whole, self._probe, self._wells, self.size = terms, probe, wells, len(probe.qubits)
        self._cut = terms[~graph.inside(probe.qubits) & graph.touching(probe.qubits)]
        inside = space.factors(self._cut, probe.qubits).operator.paulis
        bits = np.hstack([inside.x, inside.z])
        _, firsts, self._owners = np.unique(bits, True, True, axis=0)
        self._factors = inside[firsts]

    def __len__(self) -> int:
        """The number of distinct factors."""
        return len(self._factors)

    @property
    def edge(self) -> int:
        """The number of the probe's qubits that cut terms act on."""
        return len(np.unique(self._probe.space.bare(SparseTerms.of(self._factors)).codes.indices))

    @cached_property
    def transmission(self) -> float:
        """How much of a push through one cut term the probe passes on through all the others.

        On a tree of such probes, order sets in when this reaches 1, as in Bethe's approximation. A
        field can pin a probe that the rest of the system would turn over, so it is the most that
        is found on the probe alone and between any two wells.
        """
        torn = [self._torn(*each) for each in self._wells if len(self._cut)]
        between = (self._passed(each, self._response_of(each)) for each in torn if each)
        return max([self.open_transmission, *between])

    @cached_property
    def open_transmission(self) -> float:
        """That of the probe alone."""
        return self._passed(self._probe.reference, self._response) if len(self._cut) else 0.0

    @cached_property
    def push(self) -> Matrix:
        """The change of its Gibbs state if the cut terms pull together, where it gives most."""
        gibbs = self._probe.reference.state
        if not len(self._cut):
            return np.zeros_like(gibbs)
        fields = np.sqrt(self._summed(np.abs(self._cut.coeffs) ** 2))
        signs = np.sign(np.linalg.eigh(fields[:, None] * self._response * fields)[1][:, -1])
        return self._under(signs * fields).state - gibbs

    @cached_property
    def is_symmetric(self) -> bool:
        """Whether symmetries of the whole system make all these fields vanish on average."""
        own = SparseTerms.of(self._factors)
        factors = self._space.placed(own, self._probe.qubits, self._whole.num_qubits)
        return not (self._is_held or any(are_products(factors, self._whole)))

    def _passed(self, reference: Reference, response: Reals) -> float:
        """A cut term's pull saturates once it has turned its factor.

        That takes a field of about the temperature for a classical spin, and of about the gap for
        one that quantum fluctuations hold.
        """
        means = np.array([np.vdot(x, reference.state).real for x in self._factors.matrix_iter()])
        softness = (np.diag(response) + means**2).clip(1e-12)[self._owners]
        pulls = np.tanh(np.abs(self._cut.coeffs) * softness) / softness
        roots = np.sqrt(self._summed(pulls))
        passed = roots[:, None] * np.abs(response) * roots
        returned = np.diag(response) * self._summed(pulls**2) / roots**2
        return float(np.linalg.eigvalsh(passed - np.diag(returned))[-1])

    def _torn(self, first: Reals, second: Reals) -> Reference | None:
        """The probe in the fields, between those of two wells, at which it has turned halfway."""
        cut = self._space.bare(self._cut)
        means = (outer_means(cut, self._probe.qubits, each) for each in (first, second))
        start, end = (self._summed(self._cut.coeffs.real * each) for each in means)
        change = SparsePauliOp(self._factors, end - start).to_matrix()

        def turned(share: float) -> float:
            return float(np.vdot(change, self._under(start + share * (end - start)).state).real)

        before, after = turned(0), turned(1)
        if before - after < 1e-6:
            return None
        share = brentq(lambda share: turned(share) - (before + after) / 2, 0, 1, xtol=1e-4)
        return self._under(start + share * (end - start))

    def _under(self, fields: Reals) -> Reference:
        return Reference(self._probe.hamiltonian + SparsePauliOp(self._factors, fields), beta=1)

    @cached_property
    def _response(self) -> Reals:
        return self._response_of(self._probe.reference)

    def _response_of(self, reference: Reference) -> Reals:
        """Kubo's susceptibilities: how each factor's mean changes with a field on another."""
        basis, gibbs = reference._basis, reference.state
        populations, vectors = basis.populations, real_if_close(basis.vectors)
        weights = np.maximum(populations[:, None], populations) * exprel(-np.abs(basis.nu))
        factors = self._factors.to_matrix(sparse=True)
        reader = sparse.vstack([each.conj().reshape(1, -1) for each in factors], format="csr")

        def moved(factor: sparse.csr_matrix) -> Reals:
            """A molecule has hundreds of factors, so only one at a time is made dense."""
            phase = factor.data[0]  # without which a Pauli string is real
            change = weights * (dagger(vectors) @ ((factor / phase).real @ vectors))
            return np.asarray(
                (phase * (reader @ (vectors @ change @ dagger(vectors)).ravel())).real
            )

        means = (reader @ gibbs.ravel()).real
        return np.array([moved(each) for each in factors]) - np.outer(means, means)

    def _summed(self, values: Reals) -> Reals:
        """Over the cut terms that share a factor."""
        return np.bincount(self._owners, values).astype(float)


class BondBoundary(Boundary):
    """For sites of two modes, where a cut bond has many terms that pull in the same few ways."""

    def _passed(self, reference: Reference, response: Reals) -> float:
        """Each way is a sum of factors. Only what a bond gets back through itself is left out."""
        ways, sizes, bonds = self._ways
        means = np.array([np.vdot(x, reference.state).real for x in self._factors.matrix_iter()])
        among = ways @ response @ ways.T
        softness = (np.diag(among) + (ways @ means) ** 2).clip(1e-12)
        roots = np.sqrt(np.tanh(sizes * softness) / softness)
        passed = roots[:, None] * among * roots * (bonds[:, None] != bonds)
        return float(np.linalg.eigvalsh(passed)[-1])

    @cached_property
    def _ways(self) -> tuple[Reals, Reals, Indices]:
        """From the singular values of each bond's couplings: their vectors, sizes and bonds."""
        others = np.setdiff1d(np.arange(self._cut.num_qubits), self._probe.qubits).tolist()
        outer, found = self._space.bare(self._cut).on(others).ranks(), []
        # With the probe's modes first, each term is its inner factor times its outer one.
        weights = self._space.factors(self._cut, [*self._probe.qubits, *others]).coeffs.real
        joins = self._space.graph(self._cut).joins
        bonds = SparseTerms(joins, self._cut.coeffs).ranks()
        for bond in np.unique(bonds):
            own = bonds == bond
            places = self._owners[own], np.unique(outer[own], return_inverse=True)[1]
            couplings = np.zeros((len(self), own.sum()))
            np.add.at(couplings, places, weights[own])
            vectors, sizes, _ = np.linalg.svd(couplings, full_matrices=False)
            found += [
                (x, size, bond) for x, size in zip(vectors.T, sizes, strict=True) if size > 1e-9
            ]
        ways, sizes, numbers = map(np.array, zip(*found, strict=True))
        return ways, sizes, numbers
