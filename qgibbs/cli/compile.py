"""The command `compile`."""

import math
from argparse import Namespace
from pathlib import Path

from qiskit import QuantumCircuit

from qgibbs import api
from qgibbs.cli.inputs import given, output, readout, sampler_for
from qgibbs.errors import InputError, require_choice
from qgibbs.execution.export import (
    CIRCUIT_SUFFIXES,
    export,
    require_export_room,
    require_qasm_version,
)
from qgibbs.hamiltonians.formats.lookalikes import is_saved_plan
from qgibbs.reports.document import Document, Record
from qgibbs.reports.records import compile_record
from qgibbs.reports.views.summary import summary_view
from qgibbs.resources.cliffordt.circuits import CLIFFORD_T, GATE_SETS
from qgibbs.resources.cliffordt.protocols import GRIDSYNTH, PROTOCOLS
from qgibbs.resources.cliffordt.sequences import t_gates
from qgibbs.support.deadline import one_limit
from qgibbs.support.progress import progress_bar
from qgibbs.thresholds import LARGEST_DENSE

_RESETS_IN_PENNYLANE = (
    "PennyLane skips resets, which changes the state. For it, declare 'creg m[1];' and replace "
    "each 'reset Q;' by 'measure Q -> m[0]; if (m == 1) x Q;'."
)


@one_limit()
def compile(arguments: Namespace) -> tuple[Document, int]:
    path = output(arguments, arguments.output, [*CIRCUIT_SUFFIXES, ".json"])
    is_plan = path is not None and path.suffix.lower() == ".json"
    is_settled = is_saved_plan(arguments.hamiltonian) or arguments.sweeps == 0
    if is_plan and (flags := given(arguments, ["step", "gates", *["sweeps"] * is_settled])):
        raise InputError(
            f"{path} would hold the plan and no circuit; drop --{min(flags)} here, and give it to "
            "the command that takes the saved plan"
        )
    if arguments.step is not None and (path is None or arguments.sweeps is not None):
        raise InputError("--step writes one step: give it -o FILE, and no --sweeps")
    if (read := readout(arguments)) is not None and (path is None or is_plan):
        raise InputError("--readout is for the circuit that is written; give -o FILE.qasm or .qpy")
    version = _qasm_version(arguments.qasm_version, path)
    _require_gates(arguments, path)
    assumed_above = math.inf if read is not None else 0 if is_plan else LARGEST_DENSE
    sampler = sampler_for(arguments, assumed_above=assumed_above)
    record = compile_record(
        arguments.hamiltonian, sampler, arguments.sweeps if read is None else None
    )
    if path is not None and is_plan:
        sampler.save(path)
        record["saved_plan"] = str(path)
    elif path is not None:
        with progress_bar("writing", total=2, shown=True) as advance:
            circuit = _circuit(sampler, arguments, path)
            advance(1)
            export(circuit, path, qasm_version=version or 3)
        record |= circuit.metadata  # the verdict on one draw of a random schedule, or the readout
        record["output"] = {
            "path": str(path),
            "step": arguments.step,
            "gates": len(circuit),
            "qasm_version": version,
            **(_gate_set(sampler, arguments, circuit) if arguments.gates else {}),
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


def _require_gates(arguments: Namespace, path: Path | None) -> None:
    """Clifford+T stands for gridsynth, which the planner has to know if it minimises T."""
    if arguments.gates is None:
        return
    require_choice("gates", arguments.gates, GATE_SETS)
    if path is None:
        raise InputError("--gates is for the circuit that is written; give -o FILE, or drop it")
    if arguments.gates == CLIFFORD_T:
        if arguments.synthesis not in (None, GRIDSYNTH.name):
            require_choice("synthesis", arguments.synthesis, PROTOCOLS)
            raise InputError(
                f"{arguments.synthesis} draws its gates at run time, so no file can hold them; "
                "drop --synthesis for gridsynth, or write --gates clifford+rz"
            )
        arguments.synthesis = GRIDSYNTH.name


def _circuit(sampler: api.Sampler, arguments: Namespace, path: Path) -> QuantumCircuit:
    if not 0 <= (arguments.step or 0) < len(sampler.steps):
        raise InputError(f"--step must be from 0 to {len(sampler.steps) - 1}, one for each jump")
    sweeps, gates, step = arguments.sweeps, arguments.gates, sampler._step(arguments.step)
    if (read := readout(arguments)) is not None:
        own = {"seed": arguments.seed, "gates": gates, "step": arguments.step}
        return sampler.circuit(sweeps, readout=read, refine=arguments.refine, **own)
    if gates is not None:
        size = sampler._listing(sweeps, gates, step).size
    else:
        size = (step.counts() if step else sampler.resources(sweeps).total).size
    require_export_room(size, path.suffix)
    return sampler.circuit(sweeps, seed=arguments.seed, gates=gates, step=arguments.step)


def _gate_set(sampler: api.Sampler, arguments: Namespace, circuit: QuantumCircuit) -> Record:
    """Those that the file has, beside the estimate for the same circuit."""
    resources, is_whole = sampler.resources(arguments.sweeps), arguments.step is None
    return {
        "gate_set": arguments.gates,
        "qubits": circuit.num_qubits,
        "t_gates": t_gates(circuit),
        "rotations": circuit.count_ops().get("rz", 0),
        "synthesis": sampler.plan.synthesis,
        "estimated_t": resources.total_t if is_whole else resources.per_step[arguments.step].t,
    }
