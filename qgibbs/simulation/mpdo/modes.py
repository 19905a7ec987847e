"""Fermionic modes on a line, and the string of Z that a gathered step puts on the lower ones.

The Z on the qubit just below a step's modes stands for that whole string. Conjugating by it only
gives a sign to X and Y, so a bond of two, which counts those letters, carries it to the line's end.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from qgibbs.gates.gathering import signs
from qgibbs.hamiltonians.sparse_terms import TermsLike
from qgibbs.problem.line import Line
from qgibbs.problem.space import Space
from qgibbs.sampler.sweep import KrausMap
from qgibbs.simulation.mpdo.train import Tensor
from qgibbs.support.arrays import Indices, Matrix, marginals

_ROUNDING = 1e-9  # of an entry of a Kraus operator
_COUNTING = np.einsum(  # by the count before, the letter out and in, and the count after
    "op,abp->aopb", np.eye(4), np.eye(2)[:, np.bitwise_xor.outer([0, 1], [0, 1, 1, 0])]
)


class _ModeLine(Line):
    """In the order of Jordan and Wigner's mapping."""

    @cached_property
    def qubits(self) -> Indices:
        return np.arange(self.terms.num_qubits)


def line_of(hamiltonian: TermsLike, space: Space) -> Line:
    return Line(hamiltonian) if space.modes is None else _ModeLine(hamiltonian)


def changes_parity(kraus: Matrix) -> bool:
    """Whether any of the operators adds or removes an odd number of particles."""
    odd = np.bitwise_count(np.arange(kraus.shape[1])) % 2
    return bool(np.abs(kraus[:, odd[:, None] != odd]).max() > _ROUNDING)


def spanned(run: Sequence[KrausMap]) -> tuple[int, ...]:
    """The qubits that it takes to write channels on the same sites as matrices."""
    sites, gathered = run[0].sites, [each.kraus for each in run if each.is_gathered]
    if not gathered:
        return sites
    return tuple(range(max(0, sites[0] - any(map(changes_parity, gathered))), sites[-1] + 1))


def kraus_on(channel: KrausMap, qubits: Sequence[int]) -> Matrix:
    """On those that are `spanned`."""
    if len(qubits) == len(channel.sites):
        return channel.kraus
    sites = tuple(each - qubits[0] for each in channel.sites)
    return KrausMap(channel.kraus, sites, is_gathered=channel.is_gathered).on(len(qubits))


def string(tensor: Tensor, length: int) -> list[Tensor]:
    """A map's tensors on all the lower modes, from the one on the qubit that stood for them."""
    tensors = [*[_COUNTING] * (length - 1), _COUNTING @ tensor[0, [0, 1], [0, 1]]]
    return [tensors[0][:1], *tensors[1:]]


def on_modes(matrix: Matrix, modes: Sequence[int]) -> Matrix:
    """The part on these of a matrix on all the modes from their first to their last."""
    own = tuple(each - modes[0] for each in modes)
    factors = signs(own, np.arange(len(matrix)))
    return np.asarray(marginals(factors[:, None] * matrix * factors, [own])[0])
