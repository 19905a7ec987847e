"""Circuits for other tools: as OpenQASM and QPY files, and with observables for Qiskit's own."""

import io
import os
from numbers import Integral

from qiskit import QuantumCircuit, qasm3, qpy
from qiskit.quantum_info import SparsePauliOp

from qgibbs.errors import InputError, quoted
from qgibbs.execution import openqasm2
from qgibbs.gates.resets import with_plain_resets
from qgibbs.hamiltonians import HamiltonianLike, load
from qgibbs.support.files import check_output, written_whole
from qgibbs.support.limits import require_memory

CIRCUIT_SUFFIXES = (".qasm", ".qpy")
_BYTES_PER_GATE = {".qasm": 1000, ".qpy": 400}  # the circuit and what the writer makes of it


def require_export_room(gates: int, suffix: str) -> None:
    require_memory(
        _BYTES_PER_GATE[suffix.lower()] * gates,
        f"writing {gates:,} gates as {suffix}",
        "write fewer sweeps or a single step",
    )


def require_qasm_version(version: int) -> None:
    if not isinstance(version, Integral) or version not in (2, 3):
        raise InputError(f"the version of OpenQASM must be 2 or 3, not {quoted(version)}")


def export(circuit: QuantumCircuit, path: str | os.PathLike[str], *, qasm_version: int = 3) -> None:
    """Write a circuit as OpenQASM (``.qasm``) or QPY (``.qpy``), whole or not at all.

    OpenQASM keeps every angle exactly but drops the global phase, which no channel depends on. It
    has a plain reset in place of a device's ``reset_2``.

    Args:
        qasm_version: 3, or 2 for pytket and PennyLane. Version 2 has all qubits in one register
            ``q``, in the circuit's order, and only gates of the standard ``qelib1.inc``.

    >>> import pathlib, qgibbs
    >>> qgibbs.export(qgibbs.compile("Z0", beta=0.5).circuit(), "chain.qasm")
    >>> pathlib.Path("chain.qasm").read_text().splitlines()[0]
    'OPENQASM 3.0;'
    """
    if not isinstance(circuit, QuantumCircuit):
        raise InputError(
            f"export takes one QuantumCircuit, and was given a {type(circuit).__name__}; pass "
            "sampler.circuit(), or the first of the list that qpy.load returns"
        )
    target = check_output(path, CIRCUIT_SUFFIXES)
    require_qasm_version(qasm_version)
    if qasm_version == 2 and target.suffix.lower() == ".qpy":
        raise InputError(f"{target} would be QPY; end it with .qasm, or leave out qasm_version")
    require_export_room(len(circuit), target.suffix)
    with written_whole(target) as file:
        if target.suffix.lower() == ".qpy":
            qpy.dump(circuit, file)
        elif qasm_version == 2:
            file.writelines(line.encode() for line in openqasm2.lines(with_plain_resets(circuit)))
        else:
            text = io.TextIOWrapper(file, encoding="utf-8", newline="\n")
            try:
                # With constants, tiny angles would be rounded.
                qasm3.dump(with_plain_resets(circuit), text, disable_constants=True)
            except qasm3.QASM3ExporterError as error:
                raise InputError(
                    f"OpenQASM cannot hold this circuit ({error.message}); for opaque gates "
                    "write .qpy"
                ) from None
            finally:
                text.detach()


def padded(observable: HamiltonianLike, circuit: QuantumCircuit) -> SparsePauliOp:
    """An observable of the system on all of a circuit's qubits, as Qiskit's estimators need it.

    The ancillas get I. If the circuit was transpiled, each site goes where it ends up.

    Qiskit's `StatevectorEstimator` draws one outcome of each reset, and so gives a wrong value
    with no warning. Use Aer's `EstimatorV2` with ``method="density_matrix"``, or shots.

    Args:
        observable: An operator, or a Pauli expression such as ``"Z0 Z2"``.
        circuit: From `Sampler.circuit`, with any gates that you have added.

    >>> import qgibbs
    >>> circuit = qgibbs.compile("tfim:2", beta=0.5, method="patch").circuit()
    >>> print(qgibbs.padded("X0 Z1", circuit).paulis)
    ['IZX']
    """
    if not isinstance(circuit, QuantumCircuit):
        raise InputError("padded takes an observable, and then the QuantumCircuit to measure it on")
    operator, layout = load(observable), circuit.layout
    places = layout.final_index_layout() if layout else list(range(circuit.num_qubits))
    first = (layout.initial_layout.get_registers() if layout else circuit.qregs) or ()
    size = min((each.size for each in first if each.name == "system"), default=len(places))
    if operator.num_qubits > size:
        raise InputError(
            f"the observable is on {operator.num_qubits} qubits and the system has {size}; give it "
            "for the system alone"
        )
    return operator.apply_layout(places[: operator.num_qubits], circuit.num_qubits)
