"""The action of each kind of node, from those of its operands. It follows the node's `_matrix`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial, singledispatch

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.encodings.adjoint import Adjoint
from qgibbs.encodings.amplification import Amplified
from qgibbs.encodings.base import BlockEncoding
from qgibbs.encodings.control import Controlled
from qgibbs.encodings.embedding import Embedded, OnModes
from qgibbs.encodings.gqsp import Processed
from qgibbs.encodings.lcu import Sum
from qgibbs.encodings.leaves import Identity, Pauli
from qgibbs.encodings.padding import Padded
from qgibbs.encodings.pauli_sum import PauliSum
from qgibbs.encodings.product import Product
from qgibbs.encodings.qsvt import Qsvt
from qgibbs.encodings.reflection import Reflection
from qgibbs.encodings.stack import Branch, Stack
from qgibbs.errors import InputError, TooLargeError
from qgibbs.gates.circuits import from_circuit
from qgibbs.gates.routine import Routine, opaque_gates
from qgibbs.oracles.exchange import Exchange
from qgibbs.oracles.jump_oracle import LARGEST_READ, Placed
from qgibbs.recipes.bath.cycle import Cycle
from qgibbs.recipes.patches.patch import Patch
from qgibbs.sampler.corrected import Corrected
from qgibbs.sampler.fused import Fused, Rows
from qgibbs.sampler.glue import Glued
from qgibbs.sampler.heun import Heun
from qgibbs.sampler.polar import Rejection
from qgibbs.sampler.readout import Interfered
from qgibbs.sampler.repair import Repaired
from qgibbs.sampler.resolve import Timed, Transformed
from qgibbs.sampler.reweigh import Reweighed
from qgibbs.sampler.twirled import Twirled
from qgibbs.sampler.weak import Weak
from qgibbs.simulation.vectors.actions import Action
from qgibbs.simulation.vectors.algebra import (
    ODD_CHEBYSHEV,
    Combination,
    Composition,
    Expansion,
    Overlap,
    Relabelled,
    Unchanged,
    added,
    adjoint,
    gram,
    product,
    singular,
    stacked,
)
from qgibbs.simulation.vectors.cycles import Bathing
from qgibbs.simulation.vectors.evolutions import Evolutions
from qgibbs.simulation.vectors.gates import Multiplying, Opened, Turning, gathered, with_ancillas
from qgibbs.simulation.vectors.matrices import Matrices, Operators
from qgibbs.simulation.vectors.passes import Core
from qgibbs.simulation.vectors.program import MergedUnitary
from qgibbs.simulation.vectors.times import Twirling, reweighed, timed
from qgibbs.support.arrays import Matrix

_MOST_GATES = 50_000  # of a node that is simulated gate by gate; merging them takes seconds


class _Misshapen(Exception):
    """A node does not take just the sites, or gives fewer qubits, so it has no action."""


class ActionReader:
    """Gives the action of an encoding whose inputs are on the sites.

    Attributes:
        actions: Of the nodes that it has read.
    """

    def __init__(self, sites: Sequence[int], num_qubits: int) -> None:
        self.sites, self.num_qubits = sites, num_qubits
        self.actions: dict[BlockEncoding, Action] = {}
        self.identity, self.evolutions = Unchanged(num_qubits), Evolutions(sites, num_qubits, self)

    def __call__(self, node: BlockEncoding) -> Action:
        if not len(self.sites) == node.registers.inputs <= node.registers.outputs:
            raise _Misshapen
        if node not in self.actions:
            try:
                self.actions[node] = _action(node, self)
            except _Misshapen:
                self.actions[node] = _by_its_gates(node, self)
        return self.actions[node]

    def on(self, qubits: Sequence[int]) -> ActionReader:
        """For encodings on these of its own qubits."""
        return ActionReader([self.sites[each] for each in qubits], self.num_qubits)

    def strings(self, terms: SparsePauliOp) -> Action:
        return Multiplying(terms, self.sites, self.num_qubits)


def blocks(node: BlockEncoding, labels: Sequence[int]) -> Matrix:
    """Its operators for these labels, from its matrix reading."""
    size = 2**node.registers.inputs
    return node.matrix().reshape(-1, size, size)[list(labels)]


def label_values(node: BlockEncoding) -> int:
    return int(2 ** (node.registers.outputs - node.registers.inputs))


def _by_its_gates(node: BlockEncoding, read: ActionReader) -> Action:
    """For a user's circuit, and for a node whose parts take its qubits for labels or controls."""
    counts, (inputs, outputs, _) = node.counts(), node.registers
    if opaque := opaque_gates(counts):
        raise InputError(
            f"the gate {min(opaque)!r} is opaque, so it cannot act on a state vector; give your "
            "oracle's gates definitions"
        )
    if inputs <= LARGEST_READ:
        count = label_values(node)
        operators = Operators.shared(node, partial(blocks, node, range(count)), count)
        return Matrices(operators, read.sites, read.num_qubits)
    if counts.size > _MOST_GATES:
        raise TooLargeError(
            f"a part of this step acts on state vectors only by its {counts.size:,} gates, and the "
            f"limit is {_MOST_GATES:,}; use the operator engine"
        )
    gates = partial(Turning, from_circuit(node.circuit()))
    whole = with_ancillas(gates, counts.qubits, read.sites, read.num_qubits, outputs - inputs)
    return added((node.alpha, whole))


_action = singledispatch(_by_its_gates)


# The algebra of block-encodings


@_action.register
def _identity(node: Identity, read: ActionReader) -> Action:
    return read.identity


@_action.register
def _pauli(node: Pauli, read: ActionReader) -> Action:
    return read.strings(SparsePauliOp(node.label))


@_action.register
def _pauli_sum(node: PauliSum, read: ActionReader) -> Action:
    return read.strings(node.terms)


@_action.register
def _exchange(node: Exchange, read: ActionReader) -> Action:
    return read.strings(node.operator)


@_action.register
def _interfered(node: Interfered, read: ActionReader) -> Action:
    inner, count = read(node.operand), label_values(node.operand)
    both = Combination([(1, inner, 0), (1, read.identity, count)])
    rows = {x + y: {x: math.sqrt((1 - node.idle) / 2)} for x in inner.labels for y in (0, count)}
    for label, sign in ((0, 1), (count, -1)):
        rows[label][count] = sign * math.sqrt(node.idle / 2)
    return Relabelled(both, rows)


@_action.register
def _padded(node: Padded, read: ActionReader) -> Action:
    return read(node.operand)


@_action.register
def _embedded(node: Embedded, read: ActionReader) -> Action:
    return read.on(node.sites)(node.operand)


@_action.register
def _on_modes(node: OnModes, read: ActionReader) -> Action:
    return gathered(_embedded(node, read), node.sites, read.sites)


@_action.register
def _placed(node: Placed, read: ActionReader) -> Action:
    return stacked(map(read.on(node.sites).strings, node.operators), 1)


@_action.register
def _adjoint(node: Adjoint, read: ActionReader) -> Action:
    return adjoint(read(node.operand))


@_action.register
def _controlled(node: Controlled, read: ActionReader) -> Action:
    *others, control = range(len(read.sites))
    off, on = (read.on([control]).strings(SparsePauliOp(["I", "Z"], [0.5, x])) for x in (0.5, -0.5))
    return added((node.alpha, off), (1, product(read.on(others)(node.operand), on)))


@_action.register
def _sum(node: Sum, read: ActionReader) -> Action:
    return added(*[(weight, read(each)) for weight, each in node.terms])


@_action.register
def _product(node: Product, read: ActionReader) -> Action:
    if isinstance(node.left, Adjoint):
        return Overlap(read(node.left.operand), read(node.right))
    return product(read(node.left), read(node.right))


@_action.register
def _stack(node: Stack, read: ActionReader) -> Action:
    return stacked(map(read, node.branches), max(map(label_values, node.branches)))


@_action.register
def _branch(node: Branch, read: ActionReader) -> Action:
    return Relabelled(read(node.operand), {0: {node.label: 1}})


@_action.register
def _reflection(node: Reflection, read: ActionReader) -> Action:
    return gram(read(node.operand), 2 / node.operand.alpha**2, -1)


@_action.register
def _qsvt(node: Qsvt, read: ActionReader) -> Action:
    return singular(read(node.operand), node.operand.alpha, node.polynomial.coefficients)


@_action.register
def _amplified(node: Amplified, read: ActionReader) -> Action:
    """(−1)ᵏT₂ₖ₊₁. As in the circuit, any opening stays outside of the rounds."""
    operand, alpha = read(node.operand), node.operand.alpha
    coefficients = [0] * (2 * node.rounds + 1) + [(-1) ** node.rounds]
    if isinstance(operand, Opened):
        return Opened(singular(operand.inside, alpha, coefficients), operand.opening)
    return singular(operand, alpha, coefficients)


@_action.register
def _processed(node: Processed, read: ActionReader) -> Action:
    if len(node.polynomials) > 1:  # its selectors are qubits of the system
        raise _Misshapen
    return read.evolutions.processed(node)[0]


# Nested steps


@_action.register
def _reweighed(node: Reweighed, read: ActionReader) -> Action:
    digits = read.evolutions.digits(node.evolution)
    return reweighed(read(node.operand), digits, node.series.coefficients)


@_action.register
def _timed(node: Timed, read: ActionReader) -> Action:
    digits, order = read.evolutions.digits(node.evolution), -1 if node.two_sided else 1
    stride = label_values(node.operand)
    return timed(read(node.operand), digits, node.amplitudes[::order], stride, order)


@_action.register
def _transformed(node: Transformed, read: ActionReader) -> Action:
    operand, nodes = read(node.operand), len(node.weights)
    stride, rows = label_values(node) // nodes, dict[int, dict[int, complex]]()
    transform = node.weights[:, None] * np.fft.fft(np.eye(nodes), norm="ortho")
    for label in operand.labels:
        time, rest = divmod(label, stride)
        for frequency, weight in enumerate(transform[node._frequencies, time].tolist()):
            rows.setdefault(rest + stride * frequency, {})[label] = weight
    return Relabelled(operand, rows)


@_action.register
def _weak(node: Weak, read: ActionReader) -> Action:
    accept, offset = read(node.operand), label_values(node.operand)
    stays = gram(accept, -node.damping, 1)
    return Combination([(math.sqrt(node.time), accept, 0), (1, stays, offset)])


@_action.register
def _repaired(node: Repaired, read: ActionReader) -> Action:
    turns = product(*map(read, reversed(node.turns)), read.identity)
    return Composition(read(node._start), {label_values(node) // 2: turns})


@_action.register
def _rejection(node: Rejection, read: ActionReader) -> Action:
    (reject,) = _rejects(node, read)
    if not node.with_accept:
        return reject
    return stacked([read(node.unit), reject], label_values(node.unit))


@_action.register
def _glued(node: Glued, read: ActionReader) -> Action:
    assert isinstance(node.both, Rejection)
    halves = Relabelled(read(node.split), {0: {0: 0.5, 1: 0.5}, 1: {0: 0.5, 1: -0.5}})
    both = Composition(halves, dict(enumerate(_rejects(node.both, read))))
    return Relabelled(both, {0: {0: 1, 1: 1}})


def _rejects(node: Rejection, read: ActionReader) -> list[Action]:
    """p(GM)†G for each M. That is q(M†G†GM)·M†G†G for p(x) = x·q(x²), and G†G = I − D."""
    assert isinstance(node.weights, Processed)
    rest, alpha, found = gram(read(node.unit), -1, 1), node.weights.alpha, []
    for weights in read.evolutions.processed(node.weights):
        last = Overlap(weights, rest)
        reflection = added((2 / alpha**2, product(last, weights)), (-1, read.identity))
        coefficients = node.polynomial.coefficients[1::2] / alpha
        found.append(product(Expansion(reflection, coefficients, ODD_CHEBYSHEV), last))
    return found


# Fused steps


@_action.register
def _fused(node: Fused, read: ActionReader) -> Action:
    def opened(sites: Sequence[int], num_qubits: int) -> Action:
        core = Core(node, sites, num_qubits)
        return Opened(core, core.opening)

    opening, legs = node.passes.evolutions
    width = node.passes.size + max(each.work for each in [opening, *legs])
    return with_ancillas(opened, width, read.sites, read.num_qubits)


@_action.register
def _rows(node: Rows, read: ActionReader) -> Action:
    operand, first = read(node.operand), node.value * label_values(node.operand) >> node.bits
    own = [each for each in operand.labels if 0 <= each - first < label_values(node)]
    return Relabelled(operand, {each - first: {each: 1} for each in own})


@_action.register
def _corrected(node: Corrected, read: ActionReader) -> Action:
    second = node.correction
    reject = added((second.constant, read.identity), (second.factor, read(second.reweighed)))
    return stacked([read(node.fused), reject], label_values(node.fused))


@_action.register
def _heun(node: Heun, read: ActionReader) -> Action:
    once, values = read(node.once), label_values(node.once)
    twice, half = Composition(once, dict.fromkeys(once.labels, once), values), values // 2
    rows, stays = dict[int, dict[int, complex]](), 3 * half**2
    for each in twice.labels:
        bits = np.unravel_index(each, (2, half, 2, half))  # whether each use rejected, and its L
        label = int(np.ravel_multi_index(np.take(bits, [0, 2, 1, 3]), (2, 2, half, half)))
        rows[label] = {each: 0.5 if label == stays else math.sqrt(0.5)}
    return Combination([(1, Relabelled(twice, rows), 0), (0.5, read.identity, stays)])


@_action.register
def _twirled(node: Twirled, read: ActionReader) -> Action:
    return Twirling(node, read(node.operand), read.evolutions.digits(node.evolution))


# Patches and bath cycles


@_action.register
def _patch(node: Patch, read: ActionReader) -> Action:
    """Its gates are made from a matrix on the core, between Clifford gates."""
    gates, core, _ = node.pair.compression
    shape = 2, 2 ** len(core), -1
    operators = Operators.shared(node, lambda: node.pair.on_core(node.rate).reshape(shape), 2)
    opening = MergedUnitary.of(Routine(len(read.sites), [*gates]), read.sites, read.num_qubits)
    return Opened(Matrices(operators, read.on(core).sites, read.num_qubits), opening)


@_action.register
def _cycle(node: Cycle, read: ActionReader) -> Action:
    return Bathing(node, read.sites, read.num_qubits)
