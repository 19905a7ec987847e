"""The checks before a job is sent, and what it will cost and be worth."""

import math
from collections import Counter
from dataclasses import dataclass

from qgibbs.devices.chip import Chip
from qgibbs.devices.native import Block, Native, Program
from qgibbs.errors import InputError, TooLargeError

# IBM's limits, and how it counts the instructions of a qubit's control system.
MOST_TWO_QUBIT_GATES = 5_000_000
MOST_EXECUTIONS = 10_000_000
MOST_SECONDS = 3 * 3600
MOST_INSTRUCTIONS = 26_800_000
_INSTRUCTIONS = {"sx": 2, "x": 2, "cx": 5, "cz": 5, "ecr": 5, "measure": 10, "reset": 17}
_INSTRUCTIONS_TO_BEGIN = 50
_LOADING_SECONDS = 2.0
_SMALLER = "use method=patch, a smaller radius or fewer sweeps"


@dataclass(frozen=True)
class Forecast:
    """What a job's circuits are, and estimates from the device's calibration. None is a bound.

    Attributes:
        layout: The device's qubit for each site.
        qubits: How many it uses, ancillas and routing included.
        circuits: One for each basis, and two to calibrate the readout.
        depth: Of the deepest circuit, in native gates without delays.
        two_qubit_gates: In each circuit that runs the chain.
        circuit_seconds: The duration of one shot.
        qpu_seconds: The time that all shots take on the device.
        step_error: The probability of a fault in a step, idle sites included.
        step_mixing: The share of a site's distance from equilibrium that a step removes.
        noise_share: How far the faults push each site towards the maximally mixed state, once the
            chain has settled.
    """

    layout: tuple[int, ...]
    qubits: int
    circuits: int
    depth: int
    sweep_depth: int
    two_qubit_gates: int
    circuit_seconds: float
    qpu_seconds: float
    step_error: float
    step_mixing: float
    noise_share: float

    @property
    def is_noise(self) -> bool:
        """Whether faults come faster than the chain repairs them."""
        return self.noise_share > 0.5


def require_gate_limit(gates: int) -> None:
    if gates > MOST_TWO_QUBIT_GATES:
        raise TooLargeError(
            f"the circuit has at least {gates:,} two-qubit gates, and IBM accepts "
            f"{MOST_TWO_QUBIT_GATES:,}; {_SMALLER}"
        )


def require_shot_limit(shots: int) -> None:
    if shots > MOST_EXECUTIONS:
        raise TooLargeError(
            f"the job has {shots:,} shots, and IBM accepts {MOST_EXECUTIONS:,}; use fewer shots"
        )


def check(program: Program, shots: int, mixing_rate: float, pause: float) -> Forecast:
    """Refuses what the device or the service would. `pause` is the time between two shots."""
    native, sweeps, readouts, calibrations = program
    chip, start, sweep = native.chip, native.start, native.sweep
    for block in (start, sweep, *readouts, *calibrations):
        _require_native(block, chip)
    uses = start.uses + Counter({use: sweeps * times for use, times in sweep.uses.items()})
    instructions: Counter[int] = Counter()
    for each in [*(uses + x.uses for x in readouts), *(x.uses for x in calibrations)]:
        instructions.update(dict.fromkeys(native.qubits, _INSTRUCTIONS_TO_BEGIN))
        for (name, qubits), times in each.items():
            instructions.update(dict.fromkeys(qubits, times * _INSTRUCTIONS.get(name, 1)))
    if (busiest := max(instructions.values())) > MOST_INSTRUCTIONS:
        raise TooLargeError(
            f"one qubit would get {busiest:,} control instructions, and IBM accepts "
            f"{MOST_INSTRUCTIONS:,}; {_SMALLER}"
        )

    durations = [start.seconds + sweeps * sweep.seconds + each.seconds for each in readouts]
    durations += [each.seconds for each in calibrations]
    require_shot_limit(shots * len(durations))
    qpu_seconds = _LOADING_SECONDS + shots * sum(pause + each for each in durations)
    if qpu_seconds > MOST_SECONDS:
        raise TooLargeError(
            f"{shots:,} shots of {len(durations):,} circuits would take {qpu_seconds / 3600:.2g} "
            f"hours, and IBM accepts {MOST_SECONDS // 3600} hours for a job; use fewer shots"
        )

    steps, faults = len(native.chain.steps), _faults(native)
    repairs = mixing_rate * len(native.layout.sites)
    return Forecast(
        layout=tuple(native.layout.sites),
        qubits=len(native.qubits),
        circuits=len(durations),
        depth=start.depth + sweeps * sweep.depth + max(each.depth for each in readouts),
        sweep_depth=sweep.depth,
        two_qubit_gates=native.two_qubit_gates(sweeps),
        circuit_seconds=max(durations),
        qpu_seconds=qpu_seconds,
        step_error=-math.expm1(-faults / steps),
        step_mixing=repairs / steps,
        noise_share=faults / (faults + repairs) if faults else 0.0,
    )


def _require_native(block: Block, chip: Chip) -> None:
    """The client does not check this, and the service only after the wait in its queue."""
    for name, qubits in block.uses:
        if not chip.target.instruction_supported(name, qubits):
            raise InputError(
                f"{chip.name} has no {name} on the qubits {list(qubits)}; choose another device"
            )


def _faults(native: Native) -> float:
    """Their expected number in a sweep. A gate faults (d + 1)/d times as often as its error."""
    chip, sweep = native.chip, native.sweep
    faults, busy = 0.0, dict.fromkeys(native.layout.sites, 0.0)
    for (name, qubits), times in sweep.uses.items():
        faults += times * chip.error(name, *qubits) * (1 + 2.0 ** -len(qubits))
        for qubit in busy.keys() & qubits:
            busy[qubit] += times * chip.seconds(name, *qubits)
    return faults + sum((sweep.seconds - busy[q]) * chip.decoherence(q) for q in busy)
