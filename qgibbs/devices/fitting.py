"""From a sampler to the payload that a device is to run, and its forecast."""

from dataclasses import asdict, replace
from typing import Any

from qiskit.providers import BackendV2

from qgibbs.api import Sampler
from qgibbs.devices import extrapolation
from qgibbs.devices.chip import Chip
from qgibbs.devices.comb import lay_comb
from qgibbs.devices.cycles import retuned
from qgibbs.devices.favour import favoured
from qgibbs.devices.forecast import check, notes_on_noise
from qgibbs.devices.layout import around_comb, lay_out
from qgibbs.devices.limits import require_gate_limit
from qgibbs.devices.native import Native, Payload
from qgibbs.devices.service.backends import is_fake, is_mock, payer
from qgibbs.execution.result import as_notes
from qgibbs.recipes.chain import Chain, ChainStage
from qgibbs.simulation.thermodynamics import Exact
from qgibbs.support.progress import progress_bar

_USUAL_PAUSE = 250e-6  # seconds between shots


def fitted(
    sampler: Sampler,
    chain: Chain,
    device: BackendV2,
    request: dict[str, Any],
    bases: list[str],
    progress: bool,
) -> tuple[Payload, dict[str, Any]]:
    """The payload, and the `details` of its job's record.

    The request's sweeps are None where the device's own bath cycle is to decide them. A chain
    that measures its labels has no `bases`.
    """
    sweeps, rate = request["sweeps"], sampler.plan.mixing_rate
    if rate is None:  # hand-built steps are taken to reach epsilon in the sweeps that they have
        rate = 1 - sampler.plan.epsilon ** (1 / sampler.plan.sweeps)
    chip, shots, factors = Chip.of(device), request["shots"], request.get("noise_factors", [1])
    pause = getattr(device, "default_rep_delay", None) or _USUAL_PAUSE
    # The plan's warnings are not about a cycle that is tuned anew.
    notes = [*sampler._reading.notes, *as_notes(() if chain.is_spread else sampler.plan.warnings)]
    with progress_bar("fitting the device", total=None, shown=progress) as advance:
        if (first := chain.first).is_spread:
            comb = lay_comb(sampler.hamiltonian, chip)
            tuned, cycles, note = retuned(sampler, comb, chip, request, advance)
            notes.append(note)
            own = replace(first, steps=(tuned.step,))
            if first is chain:
                chain, sweeps, rate = own, cycles if sweeps is None else sweeps, tuned.mixing_rate
            else:
                chain = replace(chain, earlier=[ChainStage(own, cycles), *chain.earlier[1:]])
            layout = around_comb(chain, comb, chip)
        else:
            layout = lay_out(chain, sampler.hamiltonian, chip)
        advance(1)
        native = Native(chain, layout, chip, request["dynamical_decoupling"])
        require_gate_limit(max(factors) * native.two_qubit_gates(sweeps))
        advance(1)
        calibrations = native.calibrations() if request["readout_mitigation"] else []
        readouts = [*map(native.readout, bases)] or [native.no_readout()]
        payload = Payload(native, sweeps, readouts, calibrations, factors)
        forecast = check(payload, shots, rate, pause)

    exact = Exact(sampler.hamiltonian, sampler.beta, sector=chain.space.sector)
    details = {
        "simulated": is_fake(device) or is_mock(device),
        "mock": is_mock(device),
        "payer": payer(device),
        "forecast": asdict(forecast),
        "favour": favoured(sampler.hamiltonian, sampler.beta, chip, chain.space)._asdict(),
        "sweeps": sweeps,
        "is_retuned": first.is_spread,
        "plan": asdict(sampler.plan),
        "exact_energy": exact.values.energy,
        "distance": None,
        "notes": [*notes, *notes_on_noise(payload, is_fake(device))],
        "bases": bases,
    }
    if "noise_factors" in request:
        details["extrapolation"] = extrapolation.costs(payload, forecast, shots, pause)
    return payload, details
