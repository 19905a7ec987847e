"""The command `compile`."""

from argparse import Namespace
from pathlib import Path

from qiskit import QuantumCircuit

from qgibbs import api
from qgibbs.cli.inputs import output, read_hamiltonian, sampler_for
from qgibbs.errors import InputError
from qgibbs.execution.export import (
    CIRCUIT_SUFFIXES,
    export,
    require_export_room,
    require_qasm_version,
)
from qgibbs.progress import progress_bar
from qgibbs.records import compile_record
from qgibbs.reports.document import Document
from qgibbs.reports.views.summary import summary_view

_RESETS_IN_PENNYLANE = (
    "PennyLane skips resets, which changes the state. For it, declare 'creg m[1];' and replace "
    "each 'reset Q;' by 'measure Q -> m[0]; if (m == 1) x Q;'."
)


def compile(arguments: Namespace) -> tuple[Document, int]:
    path = output(arguments, arguments.output, CIRCUIT_SUFFIXES)
    if arguments.step is not None and (path is None or arguments.sweeps is not None):
        raise InputError("--step writes one step: give it -o FILE, and no --sweeps")
    version = _qasm_version(arguments.qasm_version, path)
    sampler = sampler_for(read_hamiltonian(arguments), arguments)
    record = compile_record(arguments.hamiltonian, sampler, arguments.sweeps)
    if path is not None:
        with progress_bar("writing", total=2, shown=True) as advance:
            circuit = _circuit(sampler, arguments, path)
            advance(1)
            export(circuit, path, qasm_version=version or 3)
        record["output"] = {
            "path": str(path),
            "step": arguments.step,
            "gates": len(circuit),
            "qasm_version": version,
        }
        if version == 2 and "reset" in circuit.count_ops():
            record["notes"] = [*record["notes"], _RESETS_IN_PENNYLANE]
    return summary_view(record), 0


def _qasm_version(asked: int | None, path: Path | None) -> int | None:
    """None if no OpenQASM is written."""
    is_qasm = path is not None and path.suffix.lower() == ".qasm"
    if asked is None:
        return 3 if is_qasm else None
    require_qasm_version(asked)
    if not is_qasm:
        raise InputError("--qasm-version is for an OpenQASM file; give -o FILE.qasm, or drop it")
    return asked


def _circuit(sampler: api.Sampler, arguments: Namespace, path: Path) -> QuantumCircuit:
    if arguments.step is None:
        require_export_room(sampler.resources(arguments.sweeps).total.size, path.suffix)
        return sampler.circuit(arguments.sweeps, seed=arguments.seed)
    if not 0 <= arguments.step < len(sampler.steps):
        raise InputError(f"--step must be from 0 to {len(sampler.steps) - 1}, one for each jump")
    step = sampler.steps[arguments.step]
    require_export_room(step.counts().size, path.suffix)
    return step.circuit()
