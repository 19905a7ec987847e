"""A step as a figure: its blocks, and below them what each kind of block holds."""

from collections.abc import Iterator

from matplotlib import pyplot
from matplotlib.figure import Figure
from qiskit import QuantumCircuit
from qiskit.circuit import ControlledGate, Gate

from qgibbs.errors import TooLargeError
from qgibbs.gates.blocks import LabelledGate

_MOST_BLOCKS, _MOST_WIRES, _FOLD = 150, 60, 32
_TYPESET = {"evolve": "$e^{-iHt}$", "evolve†": "$e^{iHt}$"}
_FILLS = {"evolve": "#cfe3f7", "A": "#fbd9b5", "reflect": "#e4e6ea", "gates": "#e4e6ea"}
_USUAL_FILL, _INK = "#d8efd9", "#1c2026"


def figure(circuit: QuantumCircuit, title: str, depth: int) -> Figure:
    """`circuit` is made of blocks."""
    if not _fits(circuit):
        raise TooLargeError(
            f"a figure holds up to {_MOST_WIRES} qubits and {_MOST_BLOCKS} blocks; draw a step of "
            "a smaller system, or compile with a radius"
        )
    rows = [(title, circuit), *_opened([circuit], depth - 1, set())]
    sizes = [_natural_size(each) for _, each in rows]
    width, height = max(x for x, _ in sizes), sum(y + 0.4 for _, y in sizes)
    whole, top = Figure(figsize=(width, height)), height
    for (name, each), (x, y) in zip(rows, sizes, strict=True):
        top -= y + 0.4
        axes = whole.add_axes((0, top / height, x / width, y / height))
        _draw(each, ax=axes)
        whole.text(0.1 / width, (top + y + 0.05) / height, name, weight="bold", parse_math=False)
    return whole


def _fits(circuit: QuantumCircuit) -> bool:
    wires = {qubit for each in circuit.data for qubit in each.qubits}
    return len(wires) <= _MOST_WIRES and len(circuit) <= _MOST_BLOCKS


def _opened(
    circuits: list[QuantumCircuit], depth: int, seen: set[str]
) -> Iterator[tuple[str, QuantumCircuit]]:
    """The first block of each name on these levels, on the wires that it has in the step."""
    found = []
    for circuit in circuits if depth else ():
        for each in circuit.data:
            block = each.operation
            is_new = isinstance(block, LabelledGate) and block.opens and block.label not in seen
            if is_new and not block.label.endswith("†"):
                seen.add(block.label)
                inside = circuit.copy_empty_like().compose(block.definition, each.qubits)
                found += [(f"Inside {block.label}", inside)] * _fits(inside)
    yield from found
    if found:
        yield from _opened([inside for _, inside in found], depth - 1, seen)


def _natural_size(circuit: QuantumCircuit) -> tuple[float, float]:
    """In inches. Given axes, Qiskit scales its text to their size."""
    with pyplot.ioff():
        pyplot.close(alone := _draw(circuit))
    width, height = alone.get_size_inches()
    return 0.62 * float(width), 0.62 * float(height)


def _draw(circuit: QuantumCircuit, **where: object) -> Figure:
    """The labels control most, so they lie on top, where no box hides their dots."""
    registers = sorted(circuit.qregs, key=lambda register: register.name != "label")
    shown, colours = QuantumCircuit(*registers), {}
    for each in circuit.data:
        if isinstance(gate := each.operation, LabelledGate):
            fill = _FILLS.get(gate.label.split()[0].rstrip("†"), _USUAL_FILL)
            gate, text = _box(gate, [shown.find_bit(qubit).index for qubit in each.qubits])
            colours[text] = colours[f"c{text}"] = fill, _INK
        shown.append(gate, each.qubits)
    style = {"name": "bw", "displaycolor": colours}
    return shown.draw("mpl", style=style, fold=_FOLD, idle_wires=False, **where)


def _box(block: LabelledGate, wires: list[int]) -> tuple[Gate, str]:
    """With its text. A control that the box would cover is written into that."""
    controls, targets = wires[: block.controls], wires[block.controls :]
    text = str(_TYPESET.get(block.label, block.label))
    if not targets or any(min(targets) < each < max(targets) for each in controls):
        controls, targets, text = [], wires, f"c-{text}"
    text = f" {text} " if len(targets) > 1 else text
    box = Gate(text, len(targets), [], label=text)
    if controls:
        box = ControlledGate(f"c{text}", len(wires), [], None, len(controls), base_gate=box)
    return box, text
