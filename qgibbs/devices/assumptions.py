"""What a job's figures on noise take from the calibration, and what they assume or leave out."""

from collections.abc import Iterator

from qgibbs.devices.native import Native, Payload
from qgibbs.devices.phases import echoed
from qgibbs.devices.service.crosstalk import CROSSTALK, events

_LARGEST_PHASE = 1.0  # that extrapolation can follow; beyond it the values oscillate with the noise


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
    if (phase := factor * _largest_phase(native)) > _LARGEST_PHASE:
        remedy = "dynamical_decoupling or " * (not native.decoupled)
        yield (
            f"Do not trust the extrapolated values: at noise x{factor}, crosstalk turns a phase by "
            f"{phase:.1f} radians, so they can be further off than those at x1. Try {remedy}a "
            "device with less crosstalk."
        )


def _largest_phase(native: Native) -> float:
    sweep = echoed(events(native.sweep.circuit, native.chip))
    return max((abs(x.operation.params[0]) for x in sweep if x.name == CROSSTALK), default=0.0)
