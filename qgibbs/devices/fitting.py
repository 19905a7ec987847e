"""From a sampler to the payload that a device is to run, and its forecast."""

from dataclasses import replace
from typing import Any, NamedTuple

from qgibbs.api import Sampler
from qgibbs.devices.chip import Chip
from qgibbs.devices.comb import lay_comb
from qgibbs.devices.cycles import retuned
from qgibbs.devices.forecast import Forecast, check
from qgibbs.devices.layout import around_comb, lay_out
from qgibbs.devices.limits import require_gate_limit
from qgibbs.devices.native import Native, Payload
from qgibbs.recipes.chain import Stage
from qgibbs.support.progress import progress_bar


class Fitted(NamedTuple):
    """`note` says how bath cycles were tuned anew, if there are any."""

    payload: Payload
    forecast: Forecast
    note: str | None


def fitted(
    sampler: Sampler,
    chip: Chip,
    request: dict[str, Any],
    bases: list[str],
    pause: float,
    progress: bool,
) -> Fitted:
    """The request's sweeps are None where the device's own bath cycle is to decide them."""
    chain, sweeps, rate, note = sampler._chain, request["sweeps"], sampler.plan.mixing_rate, None
    if rate is None:  # hand-built steps are taken to reach epsilon in the sweeps that they have
        rate = 1 - sampler.plan.epsilon ** (1 / sampler.plan.sweeps)
    factors = request.get("noise_factors", [1])
    with progress_bar("fitting the device", total=None, shown=progress) as advance:
        if (first := chain.first).is_spread:
            comb = lay_comb(sampler.hamiltonian, chip)
            tuned, cycles, note = retuned(sampler, comb, chip, request, advance)
            own = replace(first, steps=(tuned.step,))
            if first is chain:
                chain, sweeps, rate = own, cycles if sweeps is None else sweeps, tuned.mixing_rate
            else:
                chain = replace(chain, earlier=[Stage(own, cycles), *chain.earlier[1:]])
            layout = around_comb(chain, comb, chip)
        else:
            layout = lay_out(chain, sampler.hamiltonian, chip)
        advance(1)
        native = Native(chain, layout, chip, request["dynamical_decoupling"])
        require_gate_limit(max(factors) * native.two_qubit_gates(sweeps))
        advance(1)
        calibrations = native.calibrations() if request["readout_mitigation"] else []
        payload = Payload(native, sweeps, [*map(native.readout, bases)], calibrations, factors)
        return Fitted(payload, check(payload, request["shots"], rate, pause), note)
