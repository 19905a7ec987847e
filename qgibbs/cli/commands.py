"""What each command does. Each returns the text for standard output."""

import json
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
from qgibbs.execution.export import CIRCUIT_SUFFIXES, export, require_room
from qgibbs.execution.run import choose_engine
from qgibbs.files import check_output
from qgibbs.hamiltonians.loading import load, read_stream
from qgibbs.progress import progress_bar
from qgibbs.reports import records, summary
from qgibbs.reports.plot import PLOT_SUFFIXES, plot_convergence


def run(arguments: Namespace) -> str:
    plot = None if arguments.plot is None else check_output(arguments.plot, PLOT_SUFFIXES)
    hamiltonian = _hamiltonian(arguments)
    sampled = bool(_given(arguments, ["shots", "noise"]))
    choose_engine(arguments.engine, hamiltonian.num_qubits, sampled=sampled)  # before planning
    sampler = _sampler(hamiltonian, arguments)
    options = _given(arguments, ["engine", "observables", "shots", "noise", "seed", "time_limit"])
    result = sampler.run(arguments.sweeps, progress=True, **options)
    record = records.run_record(arguments.hamiltonian.strip(), sampler, result)
    if plot is not None:
        try:
            plot_convergence(result, sampler.plan.epsilon, plot)
            record["plot"] = str(plot)
        except InputError as error:  # the result is worth more than its picture
            print(f"qgibbs: warning: {error}", file=sys.stderr)
    return _text(record, arguments)


def compile(arguments: Namespace) -> str:
    path = None if arguments.output is None else check_output(arguments.output, CIRCUIT_SUFFIXES)
    if arguments.step is not None and (path is None or arguments.sweeps is not None):
        raise InputError("--step writes one step: give it -o FILE, and no --sweeps")
    sampler = _sampler(_hamiltonian(arguments), arguments)
    record = records.compile_record(arguments.hamiltonian.strip(), sampler, arguments.sweeps)
    if path is not None:
        with progress_bar("writing", total=2, shown=True) as advance:
            circuit = _circuit(sampler, arguments, path)
            advance(1)
            export(circuit, path)
        record["output"] = {"path": str(path), "step": arguments.step, "gates": len(circuit)}
    return _text(record, arguments)


def _circuit(sampler: api.Sampler, arguments: Namespace, path: Path) -> QuantumCircuit:
    if arguments.step is None:
        require_room(sampler.resources(arguments.sweeps).total.size, path.suffix)
        return sampler.circuit(arguments.sweeps, seed=arguments.seed)
    if not 0 <= arguments.step < len(sampler.steps):
        raise InputError(f"--step must be from 0 to {len(sampler.steps) - 1}, one for each jump")
    step = sampler.steps[arguments.step]
    require_room(step.counts().size, path.suffix)
    return step.circuit()


def _hamiltonian(arguments: Namespace) -> SparsePauliOp:
    source = arguments.hamiltonian
    return load(read_stream(sys.stdin.buffer, "standard input") if source == "-" else source)


def _sampler(hamiltonian: SparsePauliOp, arguments: Namespace) -> api.Sampler:
    options = _given(arguments, COMPILE_OPTIONS)
    if Path(options.get("initial", "")).suffix.lower() in CIRCUIT_SUFFIXES:
        options["initial"] = _read_circuit(Path(options["initial"]))
    return api.compile(hamiltonian, arguments.beta, progress=True, **options)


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


def _given(arguments: Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def _text(record: dict[str, Any], arguments: Namespace) -> str:
    return json.dumps(record, indent=2) if arguments.json else summary.summarise(record)
