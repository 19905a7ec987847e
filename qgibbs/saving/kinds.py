"""All that a saved plan can hold beside plain data, and how each is written."""

import re
from typing import NamedTuple

from qiskit import QuantumCircuit

from qgibbs.filters import weights
from qgibbs.filters.blurring import Observed
from qgibbs.gates.routine import Gate
from qgibbs.hamiltonians.labels import sparse_labels
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.terms import Term, require_size, sparse_sum
from qgibbs.oracles.jumps import Jump
from qgibbs.recipes import fused, nested, proved, qsvt
from qgibbs.recipes.bath.recipe import Cycles
from qgibbs.recipes.patches.recipe import PatchRecipe
from qgibbs.recipes.recipe import Recipe
from qgibbs.saving.codec import Codec, Form

RECIPES: dict[str, type[Recipe]] = {
    "fused": fused.FusedRecipe,
    "two-level": fused.TwoLevelRecipe,
    "heun": fused.HeunRecipe,
    "recursive": nested.RecursiveRecipe,
    "taylor": nested.TaylorRecipe,
    "weak": nested.WeakRecipe,
    "polar": qsvt.PolarRecipe,
    "repair": qsvt.RepairRecipe,
    "proved": proved.ProvedRecipe,
    "patch": PatchRecipe,
    "bath": Cycles,
}
FILTERS = {
    "glauber": weights.glauber,
    "metropolis": weights.metropolis,
    "s": weights.s,
    "gaussian": weights.Gaussian,
    "observed": Observed,
}
_LABEL = re.compile(r"I|[XYZ][0-9]{1,9}( [XYZ][0-9]{1,9})*")


class _SavedTerms(NamedTuple):
    """Each term is a label such as ``X0 Z2``, and its coefficient."""

    qubits: int
    terms: tuple[tuple[str, float], ...]

    @classmethod
    def of(cls, terms: SparseTerms) -> "_SavedTerms":
        listed = zip(sparse_labels(terms), terms.coeffs.real.tolist(), strict=True)
        return cls(terms.num_qubits, tuple(listed))

    def restored(self) -> SparseTerms:
        terms = []
        for label, coefficient in self.terms:
            factors = label.removeprefix("I").split()
            if not _LABEL.fullmatch(label) or any(int(x[1:]) >= self.qubits for x in factors):
                raise ValueError(f"{label[:40]!r} is no Pauli string on {self.qubits} qubits")
            qubits = tuple(int(each[1:]) for each in factors)
            terms.append(Term("".join(each[0] for each in factors), qubits, coefficient))
        return sparse_sum(terms, self.qubits)


class _SavedJump(NamedTuple):
    name: str
    operators: tuple[SparseTerms, ...]


class _SavedCircuit(NamedTuple):
    """Each instruction is one of u, cx and reset, with its angles and its qubits."""

    qubits: int
    instructions: tuple[tuple[str, tuple[float, ...], tuple[int, ...]], ...]

    @classmethod
    def of(cls, circuit: QuantumCircuit) -> "_SavedCircuit":
        numbers = {qubit: number for number, qubit in enumerate(circuit.qubits)}
        listed = ((x.name, tuple(x.params), tuple(numbers[q] for q in x.qubits)) for x in circuit)
        return cls(circuit.num_qubits, tuple(listed))

    def restored(self) -> QuantumCircuit:
        require_size(self.qubits)
        circuit = QuantumCircuit(self.qubits)
        adding = {"u": circuit.u, "cx": circuit.cx, "reset": circuit.reset}
        for name, angles, qubits in self.instructions:
            adding[name](*angles, *qubits)
        return circuit


def _gate_as_text(gate: Gate) -> str:
    """Such as ``cx 0 1`` or ``rz(0.25) 2``."""
    angle = "" if gate.angle is None else f"({float(gate.angle)!r})"
    return " ".join([gate.name + angle, *map(str, gate.qubits)])


def _gate_from_text(text: str) -> Gate:
    first, *qubits = text.split()
    name, _, angle = first.partition("(")
    return Gate(name, tuple(map(int, qubits)), float(angle[:-1]) if angle else None)


CODEC = Codec(
    kinds={Recipe: RECIPES, weights.Filter: FILTERS},
    forms={
        SparseTerms: Form(_SavedTerms, _SavedTerms.of, _SavedTerms.restored),
        QuantumCircuit: Form(_SavedCircuit, _SavedCircuit.of, _SavedCircuit.restored),
        Jump: Form(_SavedJump, lambda x: _SavedJump(x.name, x.terms), lambda x: Jump.of(*x)),
        Gate: Form(str, _gate_as_text, _gate_from_text),
    },
)
