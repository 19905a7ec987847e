"""Hold our T counts against real synthesis, Aer and qdk, and print the figures as JSON."""

import json
import os
import subprocess
import sys
import tempfile
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
from qiskit import qasm2
from qiskit.circuit.library import RZGate
from qiskit.quantum_info import Operator
from qiskit_aer import AerSimulator
from scipy.linalg import expm

import qgibbs
from qgibbs.hamiltonians import load
from qgibbs.resources.cliffordt.sequences import sequence, t_gates

os.environ["QDK_PYTHON_TELEMETRY"] = os.environ["QSHARP_PYTHON_TELEMETRY"] = "none"

_ANGLES = 24
_SUCCESS = (0.99, 0.98, 0.97, 0.95, 0.9)  # of a fallback's first attempt, tried in this order


def synthesised(source: str, synthesis: str) -> dict[str, float]:
    """The commonest angles of a middle step, at the chain's error. The mean is over their uses."""
    sampler = qgibbs.compile(source, 1, synthesis=synthesis)
    step = sampler.circuit(gates="clifford+rz", step=len(sampler.steps) // 2)
    uses = Counter(abs(each.params[0]) for each in step.data if each.name == "rz")
    model, angles = sampler.resources().synthesis, uses.most_common(_ANGLES)
    found = [
        (*result, times)
        for angle, times in angles
        if (result := _rotation(synthesis, angle, model.rotation_error))
    ]
    counts, errors, weights = zip(*found, strict=True)
    return {
        "error": model.rotation_error,
        "charged": model.t_per_rotation,
        "angles": len(angles),
        "found": len(found),
        "t": np.average(counts, weights=weights),
        "worst": max(errors),
    }


def _rotation(synthesis: str, angle: float, error: float) -> tuple[float, float] | None:
    """Its mean T gates and its error. Qualtran takes exp(iθZ), and the whole diamond norm."""
    if synthesis == "gridsynth":
        gates = sequence(angle, error)
        return t_gates(gates), np.linalg.norm(Operator(gates).data - RZGate(angle).to_matrix(), 2)
    import qualtran.rotation_synthesis as qualtran

    digits, theta, channel = qualtran.with_dps(100), angle / 2, None
    if synthesis == "mixed-diagonal":
        channel = qualtran.mixed_diagonal_protocol(theta, 2 * error, 200, digits)
    for success in _SUCCESS * (synthesis == "mixed-fallback"):
        with suppress(AssertionError, ValueError):  # its search can fail at one chance of success
            channel = qualtran.mixed_fallback_protocol(theta, 2 * error, success, 200, digits)
        if channel:
            break
    if channel is None:
        return None
    distance = channel.diamond_norm_distance_to_rz(theta, digits)
    return float(channel.expected_num_ts(digits)), float(distance) / 2


def simulated(source: str) -> dict[str, float]:
    """The file that the command writes, read back and run gate by gate."""
    with tempfile.TemporaryDirectory() as folder:
        path, flags = Path(folder, "chain.qasm"), "--beta 1 --gates clifford+t --qasm-version 2"
        command = [sys.executable, "-m", "qgibbs", "compile", source, *flags.split(), "-o", path]
        subprocess.check_output(command)
        circuit = qasm2.load(path)
    gibbs = expm(-load(source).to_matrix())
    written = t_gates(circuit)
    circuit.save_density_matrix(range(len(gibbs).bit_length() - 1))
    state = AerSimulator(method="density_matrix").run(circuit).result().data()["density_matrix"]
    resources = qgibbs.compile(source, 1, synthesis="gridsynth").resources()
    own = resources.clifford_t
    return {
        "distance": np.linalg.norm(state.data - gibbs / np.trace(gibbs), "nuc") / 2,
        "written": written,
        "estimated": resources.total_t,
        "modelled": own.exact_t + own.rotations * resources.synthesis.t_per_rotation,
    }


def counted(source: str, evolution: str, step: str) -> dict[str, float]:
    """qdk reads the file, and takes the fewest T a rotation that keep it within the error."""
    from qdk import qre
    from qdk.qre.application import OpenQASMApplication

    sampler = qgibbs.compile(source, 1, evolution=evolution)
    circuit, resources = sampler.circuit(gates="clifford+rz", step=int(step)), sampler.resources()
    with tempfile.TemporaryDirectory() as folder:
        qgibbs.export(circuit, path := Path(folder, "step.qasm"))
        trace = OpenQASMApplication(path.read_text()).get_trace()

    def theirs(allowed: float) -> int:
        layouts = (qre.PSSPC(num_ts_per_rotation=each).transform(trace) for each in range(5, 99))
        found = next(each for each in layouts if each.base_error <= allowed)
        return found.resource_states[qre.instruction_ids.T]

    error = resources.synthesis.rotation_error * circuit.count_ops()["rz"]
    ours = resources.per_step[int(step)].t
    return {"ours": ours, "same": theirs(2 * error), "halved": theirs(error)}


if __name__ == "__main__":
    measure = {each.__name__: each for each in (synthesised, simulated, counted)}[sys.argv[1]]
    print(json.dumps(measure(*sys.argv[2:])))
