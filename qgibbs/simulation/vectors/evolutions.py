"""The evolutions of the oracles, and their functions of H, on state vectors."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.encodings.base import BlockEncoding
from qgibbs.encodings.given import readable_matrix
from qgibbs.encodings.gqsp import Processed, _Powers
from qgibbs.gates.synthesis import index_qubits
from qgibbs.oracles.base import Evolution
from qgibbs.oracles.jump_oracle import LARGEST_READ
from qgibbs.oracles.qubitization import Qubitized, _Walk
from qgibbs.oracles.stepping import Stepped, _Directed
from qgibbs.polynomials import Laurent
from qgibbs.simulation.vectors.actions import Action
from qgibbs.simulation.vectors.algebra import (
    CHEBYSHEV,
    POWERS,
    Expansion,
    added,
    adjoint,
    product,
)
from qgibbs.simulation.vectors.gates import Multiplying, Turning, with_ancillas
from qgibbs.simulation.vectors.times import Digits
from qgibbs.support.arrays import dagger

_MOST_MERGED = 4  # steps of an evolution; a longer one repeats them


class Evolutions:
    """On some sites of a system. Each is built once. `read` gives the action of an encoding."""

    def __init__(
        self, sites: Sequence[int], num_qubits: int, read: Callable[[BlockEncoding], Action]
    ) -> None:
        self._sites, self._size, self._read = sites, num_qubits, read
        self._plain: dict[tuple[Stepped, int], Action] = {}
        self._encoded: dict[_Walk, Action] = {}

    def digits(self, evolution: Evolution) -> Digits:
        if isinstance(evolution, Qubitized):
            return [self.processed(each) for each in evolution.stretches]
        assert isinstance(evolution, Stepped)
        bits = range(index_qubits(evolution.nodes))
        forwards = (self._after(evolution, evolution.steps << bit) for bit in bits)
        return [[adjoint(each), each] for each in forwards]

    def processed(self, node: Processed) -> list[Action]:
        """One for each of its polynomials."""
        match signal := node.signal:
            case _Walk():
                angle = -math.pi / 2 * signal.turned
                return [_of_cosine(x.shifted(angle), self._cosine(signal)) for x in node._solvable]
            case _Directed(Stepped() as evolution):
                unitary = adjoint(self._after(evolution, 2 * evolution.steps))
            case _:
                assert isinstance(signal, _Powers)
                unitary = self._read(signal.unitary)
        return [_of_unitary(each, unitary) for each in node._solvable]

    def _after(self, evolution: Stepped, steps: int) -> Action:
        if (key := (evolution, steps)) not in self._plain:
            if steps > _MOST_MERGED:
                first, second = (self._after(evolution, (steps + x) // 2) for x in (0, 1))
                self._plain[key] = product(first, second)
            else:
                routine = evolution._plain(steps)
                gates, width = partial(Turning, routine), routine.width + routine.work
                self._plain[key] = with_ancillas(gates, width, self._sites, self._size)
        return self._plain[key]

    def _cosine(self, walk: _Walk) -> Action:
        """H over its alpha. As in a plan, a large encoding is taken to be exact."""
        if walk not in self._encoded:
            block = readable_matrix(walk.encoding) if len(self._sites) <= LARGEST_READ else None
            terms = walk.promised
            if block is not None:
                terms = SparsePauliOp.from_operator((block + dagger(block)) / 2, 1e-10, 0)
            self._encoded[walk] = Multiplying(terms / walk.encoding.alpha, self._sites, self._size)
        return self._encoded[walk]


def _of_unitary(polynomial: Laurent, unitary: Action) -> Action:
    """p(θ), where the unitary is e^{iθ}."""
    lower, upper = np.split(polynomial.coefficients, [polynomial.degree])
    backwards = Expansion(adjoint(unitary), [0, *lower[::-1]], POWERS)
    return added((1, Expansion(unitary, upper, POWERS)), (1, backwards))


def _of_cosine(polynomial: Laurent, cosine: Action) -> Action:
    """An even p(θ), which is a Chebyshev series in cos θ."""
    constant, *upper = polynomial.coefficients[polynomial.degree :]
    return Expansion(cosine, [constant, *np.multiply(2, upper)], CHEBYSHEV)
