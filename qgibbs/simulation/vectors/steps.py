"""The steps of a chain, as they act on state vectors."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from qgibbs.encodings.amplification import Amplified
from qgibbs.encodings.base import BlockEncoding
from qgibbs.errors import InputError, TooLargeError
from qgibbs.sampler.fused import AmplifiedPassDilation, FusedStep, PassDilation
from qgibbs.sampler.step import Step
from qgibbs.sampler.twirled import Twirled
from qgibbs.simulation.vectors.actions import Action
from qgibbs.simulation.vectors.blocks import Blockwise
from qgibbs.simulation.vectors.gates import gathered
from qgibbs.simulation.vectors.matrices import Matrices, Operators
from qgibbs.simulation.vectors.nodes import ActionReader, blocks, label_values

LARGEST_MATRIX = 10  # qubits of a neighbourhood whose Kraus operators may be formed
_LARGEST_FUSED, _LARGEST_WHOLE = 9, 6  # the same for a fused step, and if it holds the system
_MOST_ENTRIES = 2**22  # of all of them, which take 100 MB
_ENTRY_SECONDS = 2.5e-10  # for each term in a product of two matrices
_FIRST_PRODUCTS, _LABEL_PRODUCTS = 40, 3  # that diagonalising takes, and each operator of a node
_FORMING_SECONDS = 0.005  # however small they are
_HOPELESS = 3600  # seconds for one batch


def action_of(step: Step, num_qubits: int, *, amplified: bool = True, uses: int = 300) -> Action:
    """Its Kraus operators, on a system of so many qubits. It raises `InputError` if it has none.

    Args:
        amplified: If not, the step is taken before its amplification. That is a third of the
            work, and misses the trace by the root of the leak, which hardly changes how fast a
            chain mixes.
        uses: On how many batches it and the steps with the same `local` will act. That decides
            whether it pays to form matrices on a small neighbourhood, and `seconds` holds one
            use's share of that time.
    """
    encoding = step.local.encoding if amplified else _unamplified(step.local.encoding)
    read, choices = ActionReader(step.sites, num_qubits), list[Action]()
    try:
        choices.append(read(encoding))
        if isinstance(encoding, PassDilation | AmplifiedPassDilation):
            choices.append(Blockwise(lambda *x: ActionReader(*x)(encoding), step.sites, num_qubits))
    except InputError:
        if len(step.sites) > LARGEST_MATRIX or _entries(encoding) > _MOST_ENTRIES:
            raise
    if _is_small(step, num_qubits) or not choices:
        labels = choices[0].labels if choices else range(label_values(encoding))
        operators = len(labels) + sum(len(each.labels) for each in read.actions.values())
        products = _FIRST_PRODUCTS + _LABEL_PRODUCTS * operators
        forming = _FORMING_SECONDS + _ENTRY_SECONDS * products * 8 ** len(step.sites)
        key = step.local.encoding, amplified, len(labels)
        dense = Operators.shared(key, partial(blocks, encoding, labels), len(labels))
        choices.append(Matrices(dense, step.sites, num_qubits, forming / max(1, uses)))
    action = min(choices, key=lambda each: each.draw_seconds)
    if step.is_gathered:
        action = gathered(action, step.sites, range(num_qubits))
    if action.draw_seconds > _HOPELESS:
        raise TooLargeError(
            f"one step on state vectors of {num_qubits} qubits would take about "
            f"{action.draw_seconds:.2g} s; use the default fused steps, a radius that holds at "
            f"most {LARGEST_MATRIX} qubits, or a smaller system"
        )
    return action


def _is_small(step: Step, num_qubits: int) -> bool:
    """Whether matrices may stand for it. Fused steps are always quick enough without."""
    size, largest = len(step.sites), LARGEST_MATRIX
    if isinstance(step.local, FusedStep):
        largest = _LARGEST_WHOLE if size == num_qubits else _LARGEST_FUSED
    return size <= largest and _entries(step.local.encoding) <= _MOST_ENTRIES


def _entries(encoding: BlockEncoding) -> int:
    return int(2 ** (encoding.registers.inputs + encoding.registers.outputs))


def _unamplified(encoding: BlockEncoding) -> BlockEncoding:
    if isinstance(encoding, Twirled):
        return replace(encoding, operand=_unamplified(encoding.operand))
    return encoding.operand if isinstance(encoding, Amplified) else encoding
