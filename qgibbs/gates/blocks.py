"""A routine as a Qiskit circuit of labelled blocks, each of which opens into the next level."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import groupby
from typing import NamedTuple

from qiskit import QuantumCircuit
from qiskit import circuit as qiskit_circuit

from qgibbs.gates.circuits import numbered, to_circuit
from qgibbs.gates.routine import Call, Gate, Label, Routine, undone

_OF_COMPONENTS = {
    "evolution": "evolve",
    "jumps": "A",
    "reflections": "reflect",
    "patches": "patch",
    "bath": "couple",
    "Fourier transform": "QFT",
}
_MOST_LOOSE = 4  # gates in a row that are shown as they are
_MOST_UNROLLED = 2  # repeats that are written out


class LabelledGate(qiskit_circuit.Gate):  # type: ignore[misc]
    """A gate whose definition is made only when it is asked for.

    Attributes:
        controls: How many of its first qubits are controls.
        opens: Whether its definition has further blocks.
    """

    def __init__(self, label: Label, width: int, define: Callable[[], QuantumCircuit]) -> None:
        super().__init__("block", width, [], label=label.text)
        self.controls, self.opens, self._contents = label.controls, label.opens, define

    def _define(self) -> None:
        self.definition = self._contents()


class _Placed(NamedTuple):
    """One call. `places` are those of its routine's qubits, the work qubits included."""

    routine: Routine
    places: Sequence[int]
    label: Label | None = None
    inverted: bool = False


class Blocks:
    """`labels` are for routines that have none of their own."""

    def __init__(self, labels: Mapping[Routine, Label]) -> None:
        self._labels = labels
        self._holding: dict[Routine, bool] = {}
        self._touching: dict[Routine, set[int]] = {}

    def circuit(self, routine: Routine) -> QuantumCircuit:
        """The same unitary as `to_circuit` gives, phase included."""
        qubits = range(routine.width + routine.work)
        whole = _Placed(routine, qubits)
        if not self._has_blocks(routine) and (label := self._label(routine)):
            return self._together([whole._replace(label=label._replace(opens=False))], qubits)
        return self._opened(whole, qubits)

    def _opened(self, whole: _Placed, qubits: Sequence[int]) -> QuantumCircuit:
        return self._together(list(self._parts(whole)), qubits)

    def _together(self, parts: list[_Placed], qubits: Sequence[int]) -> QuantumCircuit:
        """On these of the outermost routine's qubits. Unlabelled parts in a row share a block."""
        circuit, wire = QuantumCircuit(len(qubits)), {x: i for i, x in enumerate(qubits)}
        for is_loose, run in groupby(parts, lambda part: part.label is None):
            for group in [list(run)] if is_loose else ([part] for part in run):
                used = [part.places[x] for part in group for x in self._touched(part.routine)]
                label = group[0].label or Label("gates", opens=False)
                controls = [x for x in group[0].places[: label.controls] if x in used]
                own = [*controls, *sorted({*used} - {*controls})]
                wires, define = [wire[x] for x in own], partial(_flat, group, own)
                size = sum(part.routine.counts.size for part in group)
                if not own or (is_loose and size <= _MOST_LOOSE):
                    circuit.compose(define(), wires, inplace=True)
                    continue
                if label.opens:
                    define = partial(self._opened, group[0], own)
                block = LabelledGate(label._replace(controls=len(controls)), len(own), define)
                circuit.append(block, wires)
        return circuit

    def _parts(self, whole: _Placed) -> Iterator[_Placed]:
        """Its body, in which a call that has no label but holds blocks is replaced by those."""
        routine, places, _, inverted = whole
        yield _Placed(Routine(0, [], phase=routine.phase), (), None, inverted)
        for each in undone(routine.body) if inverted else routine.body:
            if isinstance(each, Gate):
                width = len(each.qubits)
                alone = Routine(width, [each._replace(qubits=tuple(range(width)))])
                yield _Placed(alone, [places[x] for x in each.qubits])
            elif each.times:
                yield from self._of_call(each, [places[x] for x in routine.places(each)])

    def _of_call(self, call: Call, places: Sequence[int]) -> Iterator[_Placed]:
        routine, label = call.routine, self._label(call.routine)
        if call.times > _MOST_UNROLLED or call.rows is not None:
            alone = Routine(routine.width, [call._replace(qubits=tuple(range(routine.width)))])
            repeats = Label(f"{label.text if label else 'round'} ×{call.times:,}", opens=False)
            yield _Placed(alone, places, repeats if label or self._has_blocks(routine) else None)
            return
        part = _Placed(routine, places, None, call.inverted)
        if label is not None:
            text = label.text + "†" * (call.inverted and not label.is_hermitian)
            opens = label.opens and self._has_blocks(routine)
            part = part._replace(label=label._replace(text=text, opens=opens))
        for _ in range(call.times):
            yield from self._parts(part) if not label and self._has_blocks(routine) else [part]

    def _label(self, routine: Routine) -> Label | None:
        if found := self._labels.get(routine) or routine.label:
            return found
        text = _OF_COMPONENTS.get(routine.component or "")
        return None if text is None else Label(text, opens=False, is_hermitian=text == "reflect")

    def _has_blocks(self, routine: Routine) -> bool:
        if routine not in self._holding:
            inner = (self._label(each) or self._has_blocks(each) for each, _ in routine.uses)
            self._holding[routine] = any(inner)
        return self._holding[routine]

    def _touched(self, routine: Routine) -> set[int]:
        if routine in self._touching:
            return self._touching[routine]
        found = {x for each in routine.body if isinstance(each, Gate) for x in each.qubits}
        for call in routine.calls:
            places = routine.places(call)
            found.update(places[qubit] for qubit in self._touched(call.routine))
        return self._touching.setdefault(routine, found)


def _flat(parts: Sequence[_Placed], qubits: Sequence[int]) -> QuantumCircuit:
    """Their gates, on those of the outermost routine's qubits that they touch."""
    circuit, wire = QuantumCircuit(len(qubits)), {x: i for i, x in enumerate(qubits)}
    for routine, places, _, inverted in parts:
        call = Call(routine, tuple(range(routine.width)), inverted)
        gates = to_circuit(Routine(routine.width, [call]))
        circuit.global_phase += gates.global_phase
        for each, own in numbered(gates):
            circuit.append(each.operation, [wire[places[qubit]] for qubit in own])
    return circuit
