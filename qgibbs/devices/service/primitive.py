"""What goes into the client's sampler, and what comes out of it."""

from collections.abc import Sequence
from typing import Any

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2

from qgibbs.devices.service.records import Record


def start(
    record: Record, mode: BackendV2, circuits: Sequence[QuantumCircuit], seed: int | None = None
) -> Any:
    from qiskit_ibm_runtime import SamplerV2

    options = {
        "environment": {"job_tags": [record.tag]},
        "max_execution_time": record.max_qpu_seconds,
        "twirling": {"enable_gates": False, "enable_measure": False},
        "dynamical_decoupling": {"enable": False},
        "simulator": {"seed_simulator": seed},
    }
    return SamplerV2(mode, options).run(list(circuits), shots=record.shots)


def counts_of(result: Any) -> list[dict[str, int]]:
    return [dict(sorted(each.data.outcome.get_counts().items())) for each in result]


def encoded_bytes(circuit: QuantumCircuit) -> int:
    """Its size in an upload, where the client sends compressed QPY as base64."""
    from qiskit_ibm_runtime.quantum_program.converters import converters_2_0 as client

    version = client.get_qpy_version(None)
    return len(client.CompressedQpyDataModel.from_python([circuit], qpy_version=version).b64_data)
