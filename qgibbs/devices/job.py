"""A job as the user sees it, read from its record."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from qgibbs.devices.estimates import Samples, flip_rates
from qgibbs.devices.extrapolation import Extrapolation, forecast_ratio, measured_ratio, weights
from qgibbs.devices.favour import Favour
from qgibbs.devices.forecast import Forecast
from qgibbs.devices.service.backends import has_mock_name
from qgibbs.devices.service.records import Record, read
from qgibbs.errors import InputError
from qgibbs.execution.averages import Scoring
from qgibbs.execution.estimate import Estimate
from qgibbs.execution.measurement import Counted
from qgibbs.execution.observables import Measurable, Outcome
from qgibbs.execution.states import Lost
from qgibbs.hamiltonians.sector import Sector
from qgibbs.simulation.thermodynamics import Exact
from qgibbs.support.arrays import Reals

_EXTRAPOLATED = (
    "The estimates are extrapolated to zero noise. Their error bars leave out the bias of the fit, "
    "and the circuit's own distance from the Gibbs state."
)


@dataclass(frozen=True, eq=False)
class Job(Measurable):
    """The outcome of `submit`, `fetch` and `cancel`.

    Attributes:
        status: ``"checked"`` before it is sent, then ``"queued"``, ``"running"``, and ``"done"``,
            ``"failed"`` or ``"cancelled"``. A job whose result the service does not hand over
            counts as failed, until a later `fetch` gets it.
        simulated: Whether the backend is not hardware: a mock, or a fake one, which is a noise
            model on this machine.
        mock: Whether the backend is one of the service's mocks, whose results are random data.
        instance: The CRN of the IBM instance that pays, which has an `instance_name` and an
            `instance_plan`. A fake backend has none.
        max_qpu_seconds: The cap on the QPU time, if there is one.
        record: The file that keeps the job.
        exact_energy: The Gibbs state's, where `Result` has it without sampling.
        distance: ½‖state − Gibbs state‖₁ before the readout. Only a small simulation can tell it.
        counts: The outcomes for each measured basis, both with site 0 rightmost. A job that reads
            its chain has the labels under ``"readout"``, with the first bit rightmost.
        reason: Why it failed or was cancelled, if the service says.
        usage_seconds: The time that the service billed. It is None until the service has counted.
        verdict: The plan's, which leaves out the device's noise; ``"unknown"`` with other sweeps,
            or with bath cycles, which are tuned anew.
        favour: The `method` that a rough forecast favours on this device, from the `distances`
            that all would leave on a probe of so many `sites`.
        circuits: After a dry run, what would have been sent.
        extrapolation: With zero-noise extrapolation, its cost and the values at each noise factor.
            `energy`, `energy_error` and `observables` are then the extrapolated ones, while
            `distance` and `counts` are those without amplification.

    `energy`, `energy_error`, `distance` and `counts` are None, and `observables` is empty, until
    the job is done.
    """

    job_id: str | None
    backend: str
    status: str
    simulated: bool
    beta: float
    method: str
    sweeps: int
    shots: int
    forecast: Forecast
    exact_energy: float | None
    notes: tuple[str, ...]
    record: Path | None = None
    energy: float | None = None
    energy_error: float | None = None
    distance: float | None = None
    observables: Mapping[str, Estimate] = field(default_factory=dict)
    counts: Mapping[str, Mapping[str, int]] | None = field(default=None, repr=False)
    reason: str | None = None
    usage_seconds: float | None = None
    circuits: tuple[QuantumCircuit, ...] = field(default=(), repr=False)
    mock: bool = False
    instance: str | None = None
    instance_name: str | None = None
    instance_plan: str | None = None
    max_qpu_seconds: int | None = None
    verdict: str = "unknown"
    extrapolation: Extrapolation | None = None
    favour: Favour | None = None

    @property
    def _outcome(self) -> Outcome:
        """Only a copy has to read the record again."""
        if self.counts is None or self.record is None:
            raise InputError(f"the job is {self.status}, and has no measurements until it is done")
        return self._recalled("outcome") or read_job(read(self.record))._recalled("outcome")


def checked_job(backend: str, request: dict[str, Any], details: dict[str, Any]) -> Job:
    forecast, payer = details["forecast"], details.get("payer", {})
    mock = details.get("mock", has_mock_name(backend))  # older records do not say
    plan = details.get("plan") or {}
    is_as_planned = plan.get("sweeps") == request["sweeps"] or "readout" in details
    is_as_planned &= not details.get("is_retuned")
    favour = details.get("favour")
    costs = details.get("extrapolation")
    return Job(
        verdict=plan.get("verdict", "unknown") if is_as_planned else "unknown",
        job_id=None,
        backend=backend,
        status="checked",
        simulated=details["simulated"] or mock,
        beta=request["beta"],
        method=request["method"],
        sweeps=details.get("sweeps", request["sweeps"]),
        shots=request["shots"],
        forecast=Forecast(**forecast | {"layout": tuple(forecast["layout"])}),
        exact_energy=details["exact_energy"],
        notes=tuple(details["notes"]),
        mock=mock,
        favour=favour and Favour(**favour),
        instance=payer.get("crn"),
        instance_name=payer.get("name"),
        instance_plan=payer.get("plan"),
        extrapolation=costs and Extrapolation(**costs | {"factors": tuple(costs["factors"])}),
    )


def read_job(record: Record) -> Job:
    try:
        job = replace(
            checked_job(record.backend, record.request, record.details),
            job_id=record.job_id,
            status=record.status,
            record=record.path,
            reason=record.reason,
            usage_seconds=record.usage_seconds,
            instance=record.instance,
            max_qpu_seconds=record.max_qpu_seconds,
        )
        if record.counts is None:
            return job
        read = _with_averages if "readout" in record.details else _with_estimates
        return read(job, record, record.counts)
    except (LookupError, TypeError, ValueError, AttributeError):
        raise InputError(f"the job record {record.path} is damaged; restore it") from None


def _asked(request: Mapping[str, Any]) -> tuple[Exact, dict[str, SparsePauliOp]]:
    """The Gibbs state, and the observables."""
    operator = partial(SparsePauliOp.from_sparse_list, num_qubits=request["sites"])
    fixed = request.get("sector")
    sector = (
        Sector(tuple(map(tuple, fixed["groups"])), tuple(fixed["particles"])) if fixed else None
    )
    target = Exact(operator(request["hamiltonian"]), request["beta"], sector=sector)
    return target, {name: operator(each) for name, each in request["observables"].items()}


def _with_averages(job: Job, record: Record, outcomes: list[dict[str, int]]) -> Job:
    """Of a chain that has measured its labels."""
    (counts,), scoring = outcomes, Scoring(**record.details["readout"])
    found, (target, operators) = scoring.averages(scoring.labels(counts)), _asked(record.request)
    lost = "this job read its chain, and measured only its own observables; add others to readout"
    outcome = Outcome(Lost(lost), target)
    values = {x: y._beside(outcome.exact(operators[x])) for x, y in found.observables.items()}
    note = (
        f"The values were read in every sweep. Without noise, the steps are forecast to bias the "
        f"energy by {found.bias:.2g}. A misread label is not corrected."
    )
    job = replace(job, energy=found.energy, energy_error=found.energy_error, observables=values)
    job = replace(job, counts={"readout": counts}, notes=(*job.notes, note, *found.notes))
    return job._remembering(outcome=outcome)


def _with_estimates(job: Job, record: Record, outcomes: list[dict[str, int]]) -> Job:
    request, bases = record.request, record.details["bases"]
    factors = job.extrapolation.factors if job.extrapolation else (1,)
    starts = range(0, len(factors) * len(bases), len(bases))
    runs = [dict(zip(bases, outcomes[x : x + len(bases)], strict=True)) for x in starts]
    notes, flips = job.notes, None
    if simulation := record.details.get("simulation"):
        notes += (simulation,)
    if request["readout_mitigation"]:
        flips = flip_rates(outcomes[starts.stop :])
        failed = "One qubit's readout is nearly random, so readout errors are not mitigated."
        notes += (failed if flips is None else "Readout errors are mitigated, qubit by qubit.",)

    target, operators = _asked(request)
    hamiltonian = target.hamiltonian
    shares: Reals = np.ones(1)
    samples = partial(Samples, runs=runs, flips=flips, shots=job.shots)
    energies, observables = samples(hamiltonian), {x: samples(y) for x, y in operators.items()}
    job = replace(job, distance=record.details["distance"], counts=runs[0], notes=notes)
    if job.extrapolation is not None:
        mixed = sum(weight for paulis, _, weight in request["hamiltonian"] if not paulis)
        ratio = measured_ratio(factors, energies.each, mixed)
        shares = weights(factors, forecast_ratio(job.forecast) if ratio is None else ratio)
        error, raw = energies.combined(shares).error, energies.each[0].error
        extrapolation = replace(
            job.extrapolation,
            error_growth=error / raw if raw else job.extrapolation.error_growth,
            energies=energies.each,
            observables={name: each.each for name, each in observables.items()},
        )
        job = replace(job, extrapolation=extrapolation, notes=(*notes, _EXTRAPOLATED))

    counted = Counted(bases, partial(_combined, samples, shares))
    outcome = Outcome(counted, target)
    values = {
        name: each.combined(shares)._beside(outcome.exact(operators[name]))
        for name, each in observables.items()
    }
    energy, error = energies.combined(shares)
    job = replace(job, energy=energy, energy_error=error, observables=values)
    return job._remembering(outcome=outcome)


def _combined(
    samples: Callable[[SparsePauliOp], Samples], shares: Reals, observable: SparsePauliOp
) -> Estimate:
    return samples(observable).combined(shares)
