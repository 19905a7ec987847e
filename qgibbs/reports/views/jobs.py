"""A job on a device, and the list of all jobs, in a few lines."""

from collections.abc import Iterator

from qgibbs.devices.service import records
from qgibbs.reports.document import Document, Record, Row, Section
from qgibbs.reports.views.plans import notice_rows
from qgibbs.reports.views.summary import estimate_rows, note_rows


def job_view(job: Record) -> Document:
    title = f"{len(job['forecast']['layout'])} sites at beta {job['beta']:g} on {job['backend']}"
    return Document(title, [Section("", [*_outcome(job)]), Section("", [*_forecast(job)])], job)


def forecast_view(job: Record) -> Document:
    rows = [*_backend(job), *_forecast(job)]
    return Document(f"checked for {job['backend']}", [Section("", rows)], job)


def status(job: Record) -> str:
    if job["status"] == "checked":
        return "checked; nothing was sent"
    if job["status"] in ("failed", "cancelled"):
        reason = f" ({job['reason']})" if job["reason"] else ""
        verb = "failed" if job["status"] == "failed" else "was cancelled"
        return f"{job['job_id']} {verb}{reason}; submit with --again to send a new job"
    later = f"; get it with `qgibbs fetch {job['job_id']} --wait`" * (job["status"] != "done")
    return f"{job['job_id']} is {job['status']}{later}"


def listing_view(record: Record) -> Document:
    lines = [
        f"{x['created'][:19]}  {x['backend']:<18} {x['status']:<9}  {x['job_id'] or x['record']}"
        for x in record["jobs"]
    ] or [f"no job is recorded in {records.directory()}"]
    return Document("", [Section("", [], lines)], record)


def _outcome(job: Record) -> Iterator[Row]:
    yield "verdict", f"{job['verdict']}, for the circuit without noise"
    if job["verdict"] == "unknown" and job["method"] == "bath":
        yield "", "the plan's own verdict does not hold for cycles that are tuned anew for a device"
    yield "job", status(job)
    yield from _backend(job)
    if job["counts"] is not None:
        yield from estimate_rows(job)
        yield from _amplified(job)
    if job["distance"] is not None:
        where = "in the simulation" + ", at noise x1" * bool(job["extrapolation"])
        yield "distance", f"{job['distance']:.3g} from the Gibbs state ({where})"
    if job["usage_seconds"] is not None:
        yield "billed", f"{job['usage_seconds']:g} s"
    elif job["instance"] and job["status"] in records.FINISHED:
        yield "billed", f"not reported so far; `qgibbs fetch {job['job_id']}` asks again"
    yield from note_rows(job["notes"])
    if job["record"] is not None:
        yield "record", job["record"]


def _amplified(job: Record) -> Iterator[Row]:
    """The values from which the estimates were extrapolated."""
    if found := job["extrapolation"]:
        for index, factor in enumerate(found["factors"]):
            energy, error = found["energies"][index].values()
            observables = {name: each[index] for name, each in found["observables"].items()}
            values = {"energy": energy, "energy_error": error, "observables": observables}
            rows = estimate_rows(values)
            yield f"noise x{factor}", ", ".join(map(" ".join, rows))


def _backend(job: Record) -> Iterator[Row]:
    """What the backend is, unless it is hardware, and who pays for it."""
    if job["mock"]:
        yield "backend", "a mock, not hardware: its counts and every estimate are random data"
    elif job["simulated"]:
        yield "backend", "a simulation of the device's noise on this machine, not hardware"
    if job["instance_name"]:
        yield "instance", "{instance_name} (plan: {instance_plan}), {instance}".format(**job)
    elif job["instance"]:
        yield "instance", job["instance"]


def _forecast(job: Record) -> Iterator[Row]:
    forecast = job["forecast"]
    yield from notice_rows(job["method"]) or [("method", job["method"])]
    shown = " ".join(map(str, forecast["layout"][:12])) + " ..." * (len(forecast["layout"]) > 12)
    yield "qubits", f"{forecast['qubits']}, with the sites on the device's qubits {shown}"
    each = f"{job['shots']:,} shots and {job['sweeps']} sweeps"
    yield "circuits", f"{forecast['circuits']}, each with {each}"
    yield "depth", f"{forecast['depth']:,} in all, {forecast['sweep_depth']:,} per sweep"
    yield "gates", f"{forecast['two_qubit_gates']:,} two-qubit gates, all of which the device has"
    cap = f" and capped at {job['max_qpu_seconds']:,} s" if job["max_qpu_seconds"] else ""
    yield "QPU time", f"about {forecast['qpu_seconds']:,.0f} s, within the service's limits{cap}"
    noise = (
        "a step has a {step_error:.1%} chance of a fault, and repairs {step_mixing:.0%} of a "
        "site's error"
    )
    yield "noise", f"{noise.format(**forecast)} (estimated from the calibration)"
    end = f"the state settles {forecast['noise_share']:.0%} of the way to the maximally mixed state"
    verdict = "it would return noise, and is sent only with force"
    left = "a signal is left"
    if forecast["noise_share"] > 0.5:
        left = "crosstalk makes it mostly noise, which dynamical decoupling may lessen"
    yield "", f"{end}: {verdict if forecast['is_noise'] else left}"
    if favour := job["favour"]:
        method = favour["method"]
        own = "this job's" if method == job["method"] else "not this job's"
        distances = ", ".join(f"{name} {x:.2g}" for name, x in favour["distances"].items())
        yield "favoured", f"{method} ({own}), by a rough forecast on {favour['sites']} sites"
        yield "", f"its distances, which only rank the methods (patch at radius 1): {distances}"
    if found := job["extrapolation"]:
        factors = ", ".join(map(str, found["factors"]))
        more = "{extra_circuits} circuits, {extra_shots:,} shots and {extra_qpu_seconds:,.0f} s"
        yield "ZNE", f"noise factors {factors} add {more.format(**found)}, counted above"
        verb = "is" if found["energies"] else "will be about"
        yield "", f"the error bar {verb} {found['error_growth']:.1f} times as wide as without"
        yield "", f"to narrow it to that again takes {found['shot_factor']:.0f} times the shots"
