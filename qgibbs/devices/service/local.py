"""Jobs on fake backends, which run on this machine."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit_aer import AerSimulator

from qgibbs.devices.service import records
from qgibbs.devices.service.calibration import Calibration
from qgibbs.devices.service.client import counts_of, start
from qgibbs.devices.service.noise import Noise
from qgibbs.devices.service.records import Record
from qgibbs.gates.circuits import numbered

# The counts of each circuit, and the record's `details` that only the simulation can tell.
Simulated = tuple[list[dict[str, int]], dict[str, Any]]
Simulation = Callable[[], Simulated]


def simulate(
    record: Record,
    backend: BackendV2,
    circuits: Sequence[QuantumCircuit],
    seed: int | None,
    simulation: Simulation | None = None,
) -> Record:
    """On Aer, unless another `simulation` of the circuits is given."""
    record = replace(record, job_id=record.tag.replace("qgibbs", "local"), status="running")
    with records.locked(record.tag):
        records.write(record)
        try:
            counts, found = simulation() if simulation else _sample(record, backend, circuits, seed)
        except Exception as error:  # as on a device, a job that cannot run is a failed job
            return records.update(record, status="failed", reason=" ".join(str(error).split()))
        return records.update(record, status="done", counts=counts, details=record.details | found)


def _sample(
    record: Record, backend: BackendV2, circuits: Sequence[QuantumCircuit], seed: int | None
) -> Simulated:
    """One job a circuit: within a job the client gives every circuit the same random numbers."""
    gates = (each for circuit in circuits for each in numbered(circuit))
    used = {x for gate, qubits in gates if gate.name not in ("barrier", "delay") for x in qubits}
    noise = Noise(Calibration.of(backend), used)
    simulator = AerSimulator(noise_model=noise.model())
    seeds = np.random.default_rng(seed).integers(2**62, size=len(circuits)).tolist()
    counts = [
        counts_of(start(record, simulator, [noise.for_aer(circuit)], own).result())[0]
        for circuit, own in zip(circuits, seeds, strict=True)
    ]
    return counts, {}


def refresh(record: Record) -> Record:
    """A running job holds its lock, so one whose lock is free was interrupted."""
    with records.locked(record.tag, wait=False) as abandoned:
        if not abandoned:
            return record
        reason = "the local simulation was interrupted; submit it again, which costs nothing"
        return records.update(record, status="failed", reason=reason)
