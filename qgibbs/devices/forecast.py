"""What a job will cost and be worth, and what that forecast assumes about the noise."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from qgibbs.devices import phases
from qgibbs.devices.limits import require_acceptable
from qgibbs.devices.native import Native, Payload
from qgibbs.devices.service.crosstalk import CROSSTALK, events
from qgibbs.errors import TooLargeError
from qgibbs.gates.resets import RESETS
from qgibbs.support.display import Displayed

_LOADING_SECONDS = 2.0
_LARGEST_PHASE = 1.0  # that extrapolation can follow; beyond it the values oscillate with the noise


@dataclass(frozen=True)
class Forecast(Displayed):
    """What a job's circuits are, and estimates from the device's calibration. None is a bound.

    With zero-noise extrapolation, the depths, the gates and the duration are those of the most
    amplified circuit. The errors and the share of noise are those without amplification.

    Attributes:
        layout: The device's qubit for each site.
        qubits: How many it uses, ancillas and routing included.
        circuits: One for each basis and noise factor, and two to calibrate the readout.
        depth: Of the deepest circuit, in native gates without delays.
        two_qubit_gates: In a circuit that runs the chain.
        circuit_seconds: The duration of one shot.
        qpu_seconds: The time that all shots take on the device.
        step_error: The probability of a fault in a step, from gates, resets, crosstalk and idle
            sites. A bath cycle counts as one step for each site.
        step_mixing: The share of a site's distance from equilibrium that a step removes.
        noise_share: How far the faults push each site towards the maximally mixed state, once the
            chain has settled.
        share_without_crosstalk: The same from all other faults. Older records do not have it.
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
    share_without_crosstalk: float | None = None

    @property
    def is_noise(self) -> bool:
        """Whether faults come faster than the chain repairs them, even without crosstalk.

        The harm that crosstalk does rests on assumptions, so no job is refused for that alone.
        """
        share = self.share_without_crosstalk
        return (self.noise_share if share is None else share) > 0.5


def check(payload: Payload, shots: int, mixing_rate: float, pause: float) -> Forecast:
    """Refuses what the device or the service would. `pause` is the time between two shots."""
    native, sweeps, readouts, _, factors = payload
    start, sweep = native.stages(max(factors))
    qpu_seconds = total_seconds(payload, shots, pause)
    require_acceptable(payload, shots, qpu_seconds)

    steps = len(native.layout.sites if native.chain.is_spread else native.chain.steps)
    wait, rest = phases.opening(phases.echoed(events(native.sweep.circuit, native.chip)))
    plain, crosstalk = _faults(native), phases.faults(wait + rest)
    # The crosstalk in the wait before a sweep can be large, but that whole sweep repairs it.
    lasting = plain + crosstalk + math.expm1(-mixing_rate) * (crosstalk - phases.faults(rest))
    repairs = mixing_rate * len(native.layout.sites)
    return Forecast(
        layout=tuple(native.layout.sites),
        qubits=len(native.qubits),
        circuits=payload.num_circuits,
        depth=start.depth + sweeps * sweep.depth + max(each.depth for each in readouts),
        sweep_depth=sweep.depth,
        two_qubit_gates=max(factors) * native.two_qubit_gates(sweeps),
        circuit_seconds=max(_durations(payload)),
        qpu_seconds=qpu_seconds,
        step_error=-math.expm1(-(plain + crosstalk) / steps),
        step_mixing=repairs / steps,
        noise_share=lasting / (lasting + repairs) if lasting else 0.0,
        share_without_crosstalk=plain / (plain + repairs) if plain else 0.0,
    )


def total_seconds(payload: Payload, shots: int, pause: float) -> float:
    """The QPU time of all its shots."""
    return _LOADING_SECONDS + shots * sum(pause + each for each in _durations(payload))


def require_cap(forecast: Forecast, max_qpu_seconds: int | None) -> None:
    """The service would stop the job at the cap, and charge for the time without a result."""
    if max_qpu_seconds is not None and forecast.qpu_seconds > max_qpu_seconds:
        raise TooLargeError(
            f"the job is forecast to take more QPU time than its cap of {max_qpu_seconds:,} s; use "
            f"fewer shots, or raise --max-qpu-seconds to at least {math.ceil(forecast.qpu_seconds)}"
        )


def _durations(payload: Payload) -> list[float]:
    chain = payload.native.start.seconds + payload.sweeps * payload.native.sweep.seconds
    durations = [x * chain + each.seconds for x in payload.factors for each in payload.readouts]
    return durations + [each.seconds for each in payload.calibrations]


def _faults(native: Native) -> float:
    """In a sweep, but for crosstalk. A gate faults (d + 1)/d times as often as its error."""
    chip, sweep = native.chip, native.sweep
    faults, busy = 0.0, dict.fromkeys(native.layout.sites, 0.0)
    for (name, qubits), times in sweep.uses.items():
        of_gate = chip.error(name, *qubits) * (1 + 2.0 ** -len(qubits))
        faults += times * (chip.reset_error(*qubits) if name in RESETS else of_gate)
        for qubit in busy.keys() & qubits:
            busy[qubit] += times * chip.seconds(name, *qubits)
    return faults + sum((sweep.seconds - busy[q]) * chip.decoherence(q) for q in busy)


def notes_on_noise(payload: Payload, is_simulated: bool) -> Iterator[str]:
    native, factor = payload.native, max(payload.factors)
    note = "The forecast counts the calibrated errors of gates and idle qubits"
    if native.crosstalk:
        note += f", and ZZ crosstalk of up to {max(native.crosstalk) / 1e3:.3g} kHz."
    else:
        note += ". The calibration lists no ZZ crosstalk for these qubits."
    if is_simulated:
        note += " A simulation has the same, and the unequal errors of reading 0 and 1."
    yield (
        f"{note} A reset with no listed error is taken to fail as often as its measurement. "
        "Leakage, drift and any other crosstalk are left out."
    )
    if factor == 1:
        return
    yield "Extrapolation does not remove the errors of resets, as folding does not amplify them."
    sweep = phases.echoed(events(native.sweep.circuit, native.chip))
    angles = (abs(each.operation.params[0]) for each in sweep if each.name == CROSSTALK)
    if (phase := factor * max(angles, default=0.0)) > _LARGEST_PHASE:
        remedy = "dynamical_decoupling or " * (not native.decoupled)
        yield (
            f"Do not trust the extrapolated values: at noise x{factor}, crosstalk turns a phase by "
            f"{phase:.1f} radians, so they can be further off than those at x1. Try {remedy}a "
            "device with less crosstalk."
        )
