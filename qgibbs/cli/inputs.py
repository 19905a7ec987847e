"""From a command's arguments to a sampler."""

import sys
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from qiskit import QuantumCircuit, qasm2, qasm3, qpy
from qiskit.quantum_info import SparsePauliOp

from qgibbs import api
from qgibbs.cli.arguments import COMPILE_OPTIONS
from qgibbs.errors import InputError
from qgibbs.execution.export import CIRCUIT_SUFFIXES
from qgibbs.hamiltonians.loading import load, read_stream


def read_hamiltonian(arguments: Namespace) -> SparsePauliOp:
    source = arguments.hamiltonian
    return load(read_stream(sys.stdin.buffer, "standard input") if source == "-" else source)


def sampler_for(hamiltonian: SparsePauliOp, arguments: Namespace) -> api.Sampler:
    return api.compile(hamiltonian, arguments.beta, progress=True, **compile_options(arguments))


def compile_options(arguments: Namespace, names: Iterable[str] = COMPILE_OPTIONS) -> dict[str, Any]:
    options = given(arguments, names)
    if Path(options.get("initial", "")).suffix.lower() in CIRCUIT_SUFFIXES:
        options["initial"] = _read_circuit(Path(options["initial"]))
    return options


def _read_circuit(path: Path) -> QuantumCircuit:
    try:
        if path.suffix.lower() == ".qpy":
            with path.open("rb") as file:
                (circuit,) = qpy.load(file)
            return circuit
        text = path.read_text(encoding="utf-8-sig")
        if "OPENQASM 2" in text:
            return qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
        return qasm3.loads(text)
    except Exception as error:  # each reader fails in ways of its own
        cause = str(error) or "it does not parse"
        raise InputError(f"cannot read {path} ({cause}); it must hold one circuit") from None


def given(arguments: Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}
