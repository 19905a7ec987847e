"""The command `compile`."""

from argparse import Namespace
from pathlib import Path

from qiskit import QuantumCircuit

from qgibbs import api
from qgibbs.cli.inputs import output, read_hamiltonian, sampler_for
from qgibbs.errors import InputError
from qgibbs.execution.export import CIRCUIT_SUFFIXES, export, require_export_room
from qgibbs.progress import progress_bar
from qgibbs.reports import records, summary


def compile(arguments: Namespace) -> tuple[str, int]:
    path = output(arguments, arguments.output, CIRCUIT_SUFFIXES)
    if arguments.step is not None and (path is None or arguments.sweeps is not None):
        raise InputError("--step writes one step: give it -o FILE, and no --sweeps")
    sampler = sampler_for(read_hamiltonian(arguments), arguments)
    record = records.compile_record(arguments.hamiltonian, sampler, arguments.sweeps)
    if path is not None:
        with progress_bar("writing", total=2, shown=True) as advance:
            circuit = _circuit(sampler, arguments, path)
            advance(1)
            export(circuit, path)
        record["output"] = {"path": str(path), "step": arguments.step, "gates": len(circuit)}
    return summary.printed(record, as_json=arguments.json), 0


def _circuit(sampler: api.Sampler, arguments: Namespace, path: Path) -> QuantumCircuit:
    if arguments.step is None:
        require_export_room(sampler.resources(arguments.sweeps).total.size, path.suffix)
        return sampler.circuit(arguments.sweeps, seed=arguments.seed)
    if not 0 <= arguments.step < len(sampler.steps):
        raise InputError(f"--step must be from 0 to {len(sampler.steps) - 1}, one for each jump")
    step = sampler.steps[arguments.step]
    require_export_room(step.counts().size, path.suffix)
    return step.circuit()
