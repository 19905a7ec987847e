"""Sending a job once, and collecting it from any process."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit_aer import AerSimulator

from qgibbs.errors import InputError, require_integer, require_seed
from qgibbs.progress import progress_bar
from qgibbs.service import records
from qgibbs.service.backends import is_fake
from qgibbs.service.client import ServiceError, connect, guarded, quotable
from qgibbs.service.noise import noise_model
from qgibbs.service.records import Record

POLL_SECONDS = 5.0
SETTLE_SECONDS = 30  # a job that the service is still taking in may not be listed yet
_STATUSES = {"RUNNING": "running", "DONE": "done", "ERROR": "failed", "CANCELLED": "cancelled"}
_RESUBMIT = "submit the same request again, which looks for the job before it sends one"


class _GoneError(ServiceError):
    """The record stays as it is, since another account may still find the job."""


def earlier(backend_name: str, request: dict[str, Any]) -> Record | None:
    """The latest record of this request, without network. Raises if it cannot be read."""
    return records.latest(backend_name, request)


def send(
    backend: BackendV2,
    circuits: Sequence[QuantumCircuit],
    *,
    shots: int,
    request: dict[str, Any],
    details: dict[str, Any],
    seed: int | None = None,
    again: bool = False,
) -> tuple[Record, bool]:
    """The record of the request's job, and whether this call sent it.

    A device gets each request once, unless `again` is set. Even then a job whose result is still
    to come is returned, since repeating an interrupted command must not pay twice. A fake backend
    runs anew each time, and to the end.
    """
    require_integer("shots", shots, least=1)
    require_seed(seed)
    if not circuits or any([bits.name for bits in each.cregs] != ["outcome"] for each in circuits):
        raise InputError("a job needs circuits that have one classical register, named outcome")

    def draft(instance: str | None) -> Record:
        return records.draft(backend.name, instance, shots=shots, request=request, details=details)

    if is_fake(backend):
        return _simulate(draft(None), backend, circuits, seed), True
    with records.locked(records.fingerprint(backend.name, request)):
        while last := _last(backend.name, request, again):
            if last.job_id is None:
                if adopted := _settle(last, backend.service):
                    return adopted, False
                last.path.unlink()
            elif again and (last.finished or _has_come_to_nothing(last, backend.service)):
                break
            else:
                return records.read(last.path), False
        return _post(records.write(draft(backend._instance)), backend, circuits), True


def collect(
    job: str, *, wait: float = 0.0, on_status: Callable[[Record], object] | None = None
) -> Record:
    """The record of a job id or at a path, brought up to date for at most `wait` seconds."""
    require_wait(wait)
    record = records.find(job)
    if record.finished:
        return record
    refresh = _check_local if record.local else _watcher(record)
    deadline = time.monotonic() + wait
    while True:
        before, record = record.status, refresh(record)
        if on_status and record.status != before:
            on_status(record)
        left = deadline - time.monotonic()
        if record.finished or left <= 0:
            return record
        time.sleep(min(POLL_SECONDS, left))


def require_wait(wait: float) -> None:
    if not isinstance(wait, Real) or not wait >= 0:
        raise InputError(f"wait must be 0 or more seconds, not {wait!r}")


def _has_come_to_nothing(record: Record, service: Any) -> bool:
    try:
        with guarded(_RESUBMIT):
            news = _news(service, record)
    except _GoneError:
        return True
    return records.update(record, **news).status in ("failed", "cancelled")


def _last(backend_name: str, request: dict[str, Any], again: bool) -> Record | None:
    try:
        return earlier(backend_name, request)
    except InputError:
        if again:
            return None
        raise


def _start(
    record: Record, mode: BackendV2, circuits: Sequence[QuantumCircuit], seed: int | None = None
) -> Any:
    from qiskit_ibm_runtime import SamplerV2

    options = {
        "environment": {"job_tags": [record.tag]},
        "twirling": {"enable_gates": False, "enable_measure": False},
        "dynamical_decoupling": {"enable": False},
        "simulator": {"seed_simulator": seed},
    }
    return SamplerV2(mode, options).run(list(circuits), shots=record.shots)


def _counts(job: Any) -> list[dict[str, int]]:
    return [dict(sorted(each.data.outcome.get_counts().items())) for each in job.result()]


def _post(record: Record, backend: BackendV2, circuits: Sequence[QuantumCircuit]) -> Record:
    try:
        with guarded(_RESUBMIT, if_refused="no job was made, so put that right and submit again"):
            job_id = _start(record, backend, circuits).job_id()
    except ServiceError as error:
        if error.refused:
            record.path.unlink()
            raise
        with suppress(ServiceError):  # perhaps only the reply was lost
            if adopted := _adopt(record, backend.service):
                return adopted
        raise
    try:
        return records.update(record, job_id=job_id, status="queued")
    except InputError as error:
        raise InputError(
            f"job {job_id} was sent, and its record can still be fetched, but {error}"
        ) from None


def _adopt(record: Record, service: Any, remedy: str = _RESUBMIT) -> Record | None:
    """The record with the id of the job that has its tag. None if the service lists none."""
    with guarded(remedy):
        jobs = service.jobs(job_tags=[record.tag], instance=record.instance, include_mocks=True)
    ids = [job.job_id() for job in jobs if record.tag in job.tags]
    return records.update(record, job_id=ids[0], status="queued") if ids else None


def _settle(record: Record, service: Any) -> Record | None:
    """As `_adopt`, but None only once the job has had time to appear."""
    if adopted := _adopt(record, service):
        return adopted
    with progress_bar("looking for the earlier job", total=SETTLE_SECONDS, shown=True) as advance:
        for _ in range(SETTLE_SECONDS):
            time.sleep(1)
            advance(1)
    return _adopt(record, service)


def _watcher(record: Record) -> Callable[[Record], Record]:
    """A function that asks the service about the job, and stores the answer."""
    safe = "the job is safe" if record.job_id else "the job, if it arrived, is safe"
    remedy = f"{safe}: get it later with `qgibbs fetch {record.handle}`"
    service = connect(record.instance, remedy=remedy)

    def refresh(record: Record) -> Record:
        if record.job_id is None:
            record = _identify(record, service, remedy)
        with guarded(remedy):
            news = _news(service, record)
        return records.update(record, **news)

    return refresh


def _identify(record: Record, service: Any, remedy: str) -> Record:
    with records.locked(
        records.fingerprint(record.backend, record.request)
    ):  # it may be on its way
        if record.path.exists() and (adopted := _adopt(record, service, remedy)):
            return adopted
    raise ServiceError(f"sending was cut short and IBM Quantum lists no such job; {_RESUBMIT}")


def _news(service: Any, record: Record) -> dict[str, Any]:
    from qiskit_ibm_runtime import IBMError, RuntimeJobNotFound

    try:
        job = service.job(record.job_id)
    except RuntimeJobNotFound:
        raise _GoneError(
            f"IBM Quantum no longer has job {record.job_id}; if it was deleted or has expired, "
            "submit with --again to send a new one"
        ) from None
    with suppress(IBMError):  # a failed job may lack the traceback that the first call asks for
        job.status()
    status = _STATUSES.get(job.status(), "queued")
    news: dict[str, Any] = {"status": status}
    if status == "done":
        news["counts"] = _counts(job)
    elif status in records.FINISHED and (reason := job._reason or job.error_message()):
        news["reason"] = quotable(reason)
    if status in records.FINISHED:
        with suppress(IBMError):  # not worth losing the counts for
            usage = job.metrics().get("usage") or {}
            if usage.get("status") != "pending":
                news["usage_seconds"] = usage.get("qpu_charge_time_seconds")
    return news


def _simulate(
    record: Record, backend: BackendV2, circuits: Sequence[QuantumCircuit], seed: int | None
) -> Record:
    record = replace(record, job_id=record.tag.replace("qgibbs", "local"), status="running")
    with records.locked(record.tag):
        records.write(record)
        try:
            counts = _sample(record, backend, circuits, seed)
        except Exception as error:  # as on a device, a job that cannot run is a failed job
            return records.update(record, status="failed", reason=" ".join(str(error).split()))
        return records.update(record, status="done", counts=counts)


def _sample(
    record: Record, backend: BackendV2, circuits: Sequence[QuantumCircuit], seed: int | None
) -> list[dict[str, int]]:
    """One job a circuit: within a job the client gives every circuit the same random numbers."""
    used = {
        circuit.find_bit(qubit).index
        for circuit in circuits
        for gate in circuit.data
        if gate.name not in ("barrier", "delay")
        for qubit in gate.qubits
    }
    simulator = AerSimulator(noise_model=noise_model(backend, used))
    seeds = np.random.default_rng(seed).integers(2**62, size=len(circuits)).tolist()
    return [
        _counts(_start(record, simulator, [circuit], own))[0]
        for circuit, own in zip(circuits, seeds, strict=True)
    ]


def _check_local(record: Record) -> Record:
    with records.locked(record.tag, wait=False) as abandoned:
        if not abandoned:
            return record
        reason = "the local simulation was interrupted; submit it again, which costs nothing"
        return records.update(record, status="failed", reason=reason)
