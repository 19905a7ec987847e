"""Running one circuit on Aer, and what that will cost."""

from concurrent import futures
from typing import Any, NamedTuple

from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator

from qgibbs.errors import InputError
from qgibbs.limits import available_memory, require_memory, require_time

BYTES_PER_SUBMITTED_GATE = 1500  # the circuit, Aer's copy of it and the fused gates


class Demand(NamedTuple):
    """A rough forecast, for one core of a current machine."""

    seconds: float
    num_bytes: int

    def fits(self, time_limit: float) -> bool:
        return self.seconds <= time_limit and self.num_bytes <= available_memory()

    def require(self, time_limit: float, task: str, remedy: str) -> None:
        require_memory(self.num_bytes, task, remedy)
        require_time(self.seconds, time_limit, task, remedy)


def amplitudes(qubits: int) -> float:
    """2^qubits as a float, capped where no forecast needs more."""
    return 2.0 ** min(qubits, 200)


def simulate(circuit: QuantumCircuit, bar: Any, **options: Any) -> dict[str, Any]:
    """The data of one Aer job. The progress bar's clock keeps running meanwhile."""
    job = AerSimulator(**options).run(circuit)
    while True:
        try:
            result = job.result(timeout=0.5)
        except futures.TimeoutError:
            bar.update(0)
            continue
        if not result.success:
            raise InputError(f"Aer could not run the circuit: {result.status}")
        return {**result.data(), "counts": result.get_counts() if circuit.num_clbits else None}
