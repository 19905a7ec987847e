"""What probes that are held in one well do not show of a system in an ordered phase."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import NamedTuple, Self

import numpy as np

from qgibbs import thresholds
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.structure import anticommutation
from qgibbs.problem.order import Order, flipped
from qgibbs.problem.pieces import periodic_piece
from qgibbs.problem.probe import Probe
from qgibbs.problem.problem import Problem
from qgibbs.problem.regions import Region
from qgibbs.problem.target import Metric, Target
from qgibbs.support.arrays import PAULIS, Matrix, Reals
from qgibbs.verify.finding import Stop


class BeyondProbes(NamedTuple):
    """The start's distances are those on the sites of a term.

    Attributes:
        walls: The chance of a large domain of the other well, where the target would feel one.
        on_probe: The start's distance from the Gibbs state of a probe in the well.
        on_piece: That of both wells from the Gibbs state of a periodic piece, which nothing holds.
    """

    walls: float
    on_probe: float
    on_piece: float
    size: int
    is_drawn: bool

    @classmethod
    def of(cls, problem: Problem, order: Order, regions: Sequence[Region]) -> Self:
        on_probe, centre = max((start_distance(each.probe), each.centre) for each in regions)
        size = min(problem.num_qubits, thresholds.LARGEST_DENSE)
        on_piece = _on_piece(problem, order.flip, centre, size)
        walls = order.walls.local if problem.target is Target.LOCAL else order.walls.anywhere
        walls *= thresholds.REGION_MARGIN / 2  # a free cluster lies in the other well half the time
        return cls(walls, on_probe, on_piece, size, problem.schedule == "random")

    @property
    def doubt(self) -> str | None:
        if self.on_piece <= thresholds.FARTHEST_WELLS:
            return None
        return (
            f"the two wells are a poor picture of the state: on a periodic piece of {self.size} "
            f"qubits they lie {self.on_piece:.2g} from it"
        )

    def added_to(self, stop: Stop) -> Stop:
        """The start's error beyond the probes' is taken to fade as their whole distance does."""
        hidden = max(0.0, self.on_piece - self.on_probe)
        hidden *= stop.distance / max(self.on_probe, stop.distance, 1e-15)
        undrawn = math.exp(-stop.sweeps) / 2 * self.is_drawn  # the flip may never have come up
        return stop._replace(distance=min(1.0, stop.distance + hidden + self.walls + undrawn))

    def __str__(self) -> str:
        return (
            "they are held in the start's well, which a jump exchanges with the only other. The "
            f"two lie {self.on_piece:.2g} from the Gibbs state of a periodic piece of {self.size} "
            "qubits, and sampling an Ising model of the whole lattice gives large domains a chance "
            f"of about {self.walls:.1g} or less"
        )


def _on_piece(problem: Problem, flip: SparseTerms, centre: int, size: int) -> float:
    """The piece's bonds close best if all spins point one way, so those that do not are turned."""
    spins = problem.start.spins
    assert spins is not None
    odd = spins - flipped(spins, flip)
    turned = np.flatnonzero(odd @ odd[np.linalg.norm(odd, axis=1).argmax()] < 0).tolist()
    turn, terms = flip.on(turned).placed(turned, problem.num_qubits), problem.terms
    signs = 1 - 2 * anticommutation(turn, terms).toarray()[0]
    aligned = replace(problem, terms=terms.with_coeffs(signs * terms.coeffs), jumps=[])
    piece, spins = periodic_piece(aligned, centre, size), flipped(spins, turn)
    qubits = sorted(problem.graph.compact_around(centre, size))
    both = (_product(spins[qubits]) + _product(flipped(spins, flip)[qubits])) / 2
    return Metric(Target.LOCAL, piece.hamiltonian)(both, piece.space.gibbs(piece.hamiltonian).state)


def start_distance(probe: Probe) -> float:
    """From its Gibbs state, on the sites of a term."""
    return Metric(Target.LOCAL, probe.hamiltonian)(probe.start, probe.reference.state)


def _product(spins: Reals) -> Matrix:
    states = (PAULIS[0] + np.tensordot(spins, PAULIS[1:], 1)) / 2
    return np.asarray(reduce(np.kron, states[::-1]))
