"""Print, as JSON, a molecule from PennyLane or the cost of its encoding of a Pauli sum."""

import json
import sys
import time
from collections import Counter

import numpy as np
import pennylane as qml

from qgibbs.hamiltonians import load

# The atoms lie on a line, and their spacing is in ångström.
MOLECULES = {"H2": (["H", "H"], 0.7414), "H4": (4 * ["H"], 1.0), "LiH": (["Li", "H"], 1.595)}
_ONE_QUBIT = {"X", "Y", "Z", "H", "S", "T", "RX", "RY", "RZ", "PhaseShift", "GlobalPhase"}
_ANDS = {"TemporaryAND", "Adjoint(TemporaryAND)"}


def molecule(name: str) -> str:
    """In hartree, in the STO-3G basis and by Jordan and Wigner's mapping."""
    atoms, bond = MOLECULES[name]
    places = np.array([[0, 0, index * bond] for index in range(len(atoms))])
    operator, _ = qml.qchem.molecular_hamiltonian(
        qml.qchem.Molecule(atoms, places, unit="angstrom")
    )
    return " ".join(
        f"{float(weight):+.10f}*" + (" ".join(f"{p}{q}" for q, p in word.items()) or "I")
        for word, weight in operator.pauli_rep.items()
    )


def encoding(source: str, form: str) -> dict[str, float]:
    """`PrepSelPrep` as it comes, or its parts with the work wires that unary iteration needs.

    An AND and its inverse count as three CX each, as ours do.
    """
    hamiltonian = load(source)
    size, bits = hamiltonian.num_qubits, (len(hamiltonian) - 1).bit_length()
    index, work = range(size, size + bits), range(size + bits, size + 2 * bits - 1)
    weights = hamiltonian.coeffs.real
    strings = [
        qml.pauli.PauliWord(dict(zip(sites, letters, strict=True))).operation(wire_order=[0])
        for letters, sites, _ in hamiltonian.to_sparse_list()
    ]
    qml.decomposition.enable_graph()
    start = time.perf_counter()
    if form == "unary":
        roots = np.sqrt(np.abs(weights))
        prepare = qml.StatePrep(roots, index, pad_with=0, normalize=True)
        signed = [
            each if weight > 0 else qml.prod(each, qml.GlobalPhase(np.pi))
            for each, weight in zip(strings, weights, strict=True)
        ]
        select = qml.Select(signed, index, work_wires=work, partial=True)
        operations = [prepare, select, qml.adjoint(prepare)]
    else:
        operations = [qml.PrepSelPrep(qml.dot(weights, strings), index)]
    (tape,), _ = qml.transforms.decompose(
        qml.tape.QuantumScript(operations),
        gate_set={"CNOT": 1.0, **dict.fromkeys(_ANDS, 3.0), **dict.fromkeys(_ONE_QUBIT, 1e-3)},
    )
    seconds, gates = time.perf_counter() - start, Counter(each.name for each in tape.operations)
    assert all(
        len(x.wires) < 2 or x.name in {"CNOT", "GlobalPhase", *_ANDS} for x in tape.operations
    )
    cx = gates["CNOT"] + 3 * sum(gates[name] for name in _ANDS)
    return {"cx": cx, "qubits": len(tape.wires), "seconds": seconds}


if __name__ == "__main__":
    print(json.dumps({"molecule": molecule, "encoding": encoding}[sys.argv[1]](*sys.argv[2:])))
