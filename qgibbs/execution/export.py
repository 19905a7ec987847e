"""Circuits as OpenQASM 3 and QPY files."""

import io
import os

from qiskit import QuantumCircuit, qasm3, qpy

from qgibbs.errors import InputError
from qgibbs.files import check_output, written_whole
from qgibbs.limits import require_memory

CIRCUIT_SUFFIXES = (".qasm", ".qpy")
_BYTES_PER_GATE = {".qasm": 1000, ".qpy": 400}  # the circuit and what the writer makes of it


def require_export_room(gates: int, suffix: str) -> None:
    require_memory(
        _BYTES_PER_GATE[suffix.lower()] * gates,
        f"writing {gates:,} gates as {suffix}",
        "write fewer sweeps or a single step",
    )


def export(circuit: QuantumCircuit, path: str | os.PathLike[str]) -> None:
    """Write a circuit as OpenQASM 3 (``.qasm``) or QPY (``.qpy``), whole or not at all.

    OpenQASM keeps every angle exactly but drops the global phase, which no channel depends on.
    """
    target = check_output(path, CIRCUIT_SUFFIXES)
    require_export_room(len(circuit), target.suffix)
    with written_whole(target) as file:
        if target.suffix.lower() == ".qpy":
            qpy.dump(circuit, file)
        else:
            text = io.TextIOWrapper(file, encoding="utf-8", newline="\n")
            try:
                qasm3.dump(circuit, text, disable_constants=True)  # else tiny angles are rounded
            except qasm3.QASM3ExporterError as error:
                raise InputError(
                    f"OpenQASM cannot hold this circuit ({error.message}); for opaque gates "
                    "write .qpy"
                ) from None
            finally:
                text.detach()
