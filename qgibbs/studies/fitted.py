"""The plan that the same request gets without a proof, to set beside a proved one."""

import math
import warnings

from qgibbs import api
from qgibbs.errors import InputError
from qgibbs.proof.growth import can_compare
from qgibbs.reports.document import Record
from qgibbs.support.deadline import seconds_left

_USUAL_SECONDS, _LONGEST = 45.0, 1e6
_OF_THE_PROOF = ("step_error", "sweeps", "radius", "rate", "order", "series", "verify")


def fitted_record(sampler: api.Sampler, time_limit: float | None) -> Record:
    """Its figures, or the `reason` why there are none."""
    if not can_compare(sampler._reading.terms):
        return {"reason": "H has so little locality that no probe could stand for it"}
    spent = _LONGEST - seconds_left(_LONGEST)  # a command's limits all count from its start
    seconds = time_limit or math.ceil(spent + _USUAL_SECONDS)
    options = {x: y for x, y in sampler._given.items() if x not in _OF_THE_PROOF}
    try:
        with warnings.catch_warnings(action="ignore"):  # its verdict is among the figures
            fitted = api.compile(sampler._reading, sampler.beta, time_limit=seconds, **options)
    except InputError as error:
        return {"reason": str(error).split(";")[0]}
    plan, resources = fitted.plan, fitted.resources()
    return {
        **{name: getattr(plan, name) for name in ("verdict", "evidence", "rate", "radius")},
        **{name: getattr(resources, name) for name in ("sweeps", "qubits", "total_cx")},
        "step_cx": max(step.counts().cx for step in fitted._chain.distinct),
    }
