"""What IBM's service would refuse, found out before a job is sent."""

import math
from collections import Counter
from collections.abc import Sequence

from qgibbs.devices.chip import Chip
from qgibbs.devices.native import Payload, Segment, Uses
from qgibbs.devices.service.client import encoded_bytes
from qgibbs.errors import InputError, TooLargeError
from qgibbs.gates.resets import RESETS

# IBM's limits, and how it counts the instructions of a qubit's control system.
MOST_TWO_QUBIT_GATES = 5_000_000
MOST_GATES = {"rz": 30_000_000, "sx": 20_000_000}  # in a circuit, as for those on two qubits
MOST_PAYLOAD_BYTES = 300_000_000
MOST_EXECUTIONS = 10_000_000
MOST_SECONDS = 3 * 3600
MOST_INSTRUCTIONS = 26_800_000
_INSTRUCTIONS = {"sx": 2, "x": 2, "cx": 5, "cz": 5, "ecr": 5, "measure": 10}
_INSTRUCTIONS |= dict.fromkeys(RESETS, 17)
_INSTRUCTIONS_TO_BEGIN = 50
_MOST_BYTES_PER_GATE = 200  # in an upload, even if nothing could be compressed
_SAMPLED_GATES = 5000  # several times as many as the compression can look back on
_SMALLER = "use method=patch, a smaller radius or fewer sweeps"


def require_gate_limit(gates: int) -> None:
    _require_at_most(gates, MOST_TWO_QUBIT_GATES, "the circuit has at least {} two-qubit gates")


def require_shot_limit(shots: int) -> None:
    _require_at_most(shots, MOST_EXECUTIONS, "the job has {} shots", "use fewer shots")


def _require_at_most(count: int, most: int, claim: str, remedy: str = _SMALLER) -> None:
    """The `claim` has a gap for the count."""
    if count > most:
        raise TooLargeError(f"{claim.format(f'{count:,}')}, and IBM accepts {most:,}; {remedy}")


def require_acceptable(payload: Payload, shots: int, qpu_seconds: float) -> None:
    native, _, readouts, calibrations, factors = payload
    stages = [each for factor in factors for each in native.stages(factor)]
    for segment in (*stages, *readouts, *calibrations):
        _require_native(segment, native.chip)
    circuits = [uses + each.uses for uses in map(payload.uses, factors) for each in readouts]
    circuits += [each.uses for each in calibrations]
    _require_gate_counts(circuits, native.qubits)
    require_shot_limit(shots * len(circuits))
    if qpu_seconds > MOST_SECONDS:
        raise TooLargeError(
            f"{shots:,} shots of {len(circuits):,} circuits would take {qpu_seconds / 3600:.2g} "
            f"hours, and IBM accepts {MOST_SECONDS // 3600} hours for a job; use fewer shots"
        )
    if _MOST_BYTES_PER_GATE * sum(each.total() for each in circuits) > MOST_PAYLOAD_BYTES:
        _require_payload(payload)


def _chain_bytes(payload: Payload, factor: int) -> int:
    """In an upload, extrapolated from a few sweeps in the client's own encoding."""

    def encoded(sweeps: int) -> int:
        return encoded_bytes(payload._replace(sweeps=sweeps, readouts=()).preparation(factor))

    few = math.ceil(_SAMPLED_GATES / max(1, len(payload.native.stages(factor)[1].circuit)))
    if payload.sweeps <= 2 * few:
        return encoded(payload.sweeps)
    first = encoded(few)
    return first + (encoded(2 * few) - first) * (payload.sweeps - few) // few


def _require_payload(payload: Payload) -> None:
    size = len(payload.readouts) * sum(_chain_bytes(payload, each) for each in payload.factors)
    if size > MOST_PAYLOAD_BYTES:
        raise TooLargeError(
            f"the job's circuits would be an upload of about {size / 1e6:,.0f} MB, and IBM accepts "
            f"{MOST_PAYLOAD_BYTES / 1e6:,.0f} MB; measure fewer observables, or {_SMALLER}"
        )


def _require_gate_counts(circuits: Sequence[Uses], qubits: Sequence[int]) -> None:
    instructions: Counter[int] = Counter()
    for uses in circuits:
        gates: Counter[str] = Counter()
        instructions.update(dict.fromkeys(qubits, _INSTRUCTIONS_TO_BEGIN))
        for (name, on), times in uses.items():
            gates[name] += times
            instructions.update(dict.fromkeys(on, times * _INSTRUCTIONS.get(name, 1)))
        for name, most in MOST_GATES.items():
            _require_at_most(gates[name], most, f"a circuit has {{}} {name.upper()} gates")
    busiest = max(instructions.values())
    _require_at_most(busiest, MOST_INSTRUCTIONS, "one qubit would get {} control instructions")


def _require_native(segment: Segment, chip: Chip) -> None:
    """The client does not check this, and the service only after the wait in its queue."""
    for name, qubits in segment.uses:
        if not chip.target.instruction_supported(name, qubits):
            raise InputError(
                f"{chip.name} has no {name} on the qubits {list(qubits)}; choose another device"
            )
