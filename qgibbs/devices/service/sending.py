"""Sending a request once, however often it is asked for and whatever goes wrong on the way."""

import itertools
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2

from qgibbs.devices.service import local, records
from qgibbs.devices.service.backends import is_fake, payer
from qgibbs.devices.service.client import ServiceError, guarded, start
from qgibbs.devices.service.clock import SETTLE_SECONDS
from qgibbs.devices.service.records import Record
from qgibbs.devices.service.remote import RESUBMIT, Remote
from qgibbs.devices.service.transport import TOO_MANY_REQUESTS
from qgibbs.errors import InputError, require_integer, require_seed

_UPLOADS = 4  # attempts while the service answers 429
_LONGEST_RETRY_AFTER = 300.0
_TOO_LARGE = 413
_IF_REFUSED = "no job was made, so put that right and submit again"


def earlier(backend_name: str, request: dict[str, Any]) -> Record | None:
    """The record of the job that a device already has for this request, if any.

    It uses the network only if sending was cut short. Raises if the record cannot be read.
    """
    last = records.latest(backend_name, request)
    if last and last.job_id is None:
        with records.locked_request(backend_name, request):
            last = _last_sent(backend_name, request, again=False)
    return None if last is None or last.local else last


def send(
    backend: BackendV2,
    circuits: Sequence[QuantumCircuit],
    *,
    shots: int,
    request: dict[str, Any],
    details: dict[str, Any],
    seed: int | None = None,
    again: bool = False,
    max_qpu_seconds: int | None = None,
    simulation: local.Simulation | None = None,
) -> tuple[Record, bool]:
    """The record of the request's job, and whether this call sent it.

    A device gets each request once, in whichever instance and under whichever cap, unless `again`
    is set. Even then a job whose result is still to come is returned, since repeating an
    interrupted command must not pay twice. A fake backend runs anew each time, and to the end,
    on Aer or by the given `simulation`.
    """
    require_integer("shots", shots, least=1)
    require_seed(seed)
    if not circuits or any([bits.name for bits in each.cregs] != ["outcome"] for each in circuits):
        raise InputError("a job needs circuits that have one classical register, named outcome")

    def draft() -> Record:
        sizes = {"shots": int(shots), "circuits": len(circuits), "max_qpu_seconds": max_qpu_seconds}
        instance = payer(backend).get("crn")
        return records.draft(backend.name, request, details, instance=instance, **sizes)

    if is_fake(backend):
        return local.simulate(draft(), backend, circuits, seed, simulation), True
    with records.locked_request(backend.name, request):
        last = _last_sent(backend.name, request, again=again)
        return (last, False) if last else (_post(records.write(draft()), backend, circuits), True)


def _last_sent(backend_name: str, request: dict[str, Any], *, again: bool) -> Record | None:
    """The job that answers the request, or None if one is to be sent. Needs the request's lock."""
    while True:
        try:
            last = records.latest(backend_name, request)
        except InputError:
            if again:
                return None
            raise
        if last is None or last.job_id is not None:
            return _unless_spent(last) if last and again else last
        if (remote := Remote(last, RESUBMIT)).settle():
            return remote.record
        last.path.unlink()


def _unless_spent(record: Record) -> Record | None:
    """None if the job has nothing more to give: its result was collected, or there is none."""
    if record.final:
        return None
    record = Remote(record, RESUBMIT).refresh(SETTLE_SECONDS)
    if record.missing:
        warnings.warn(
            f"sending a new job although {record.job_id} may have been billed: {record.reason}",
            stacklevel=2,
        )
    return None if record.status in ("failed", "cancelled") else record


def _post(record: Record, backend: BackendV2, circuits: Sequence[QuantumCircuit]) -> Record:
    """A failed upload may still have made a job, so none is repeated before a search by its tag."""
    remote = Remote(record, RESUBMIT)
    for uploads in itertools.count(1):
        try:
            with guarded(RESUBMIT, if_refused=_IF_REFUSED):
                job_id = start(record, backend, circuits).job_id()
            break
        except ServiceError as error:
            is_throttled = error.status == TOO_MANY_REQUESTS
            if is_throttled and uploads < _UPLOADS and error.retry_after <= _LONGEST_RETRY_AFTER:
                if remote.settle(error.retry_after):
                    return remote.record
                continue
            with suppress(ServiceError):  # perhaps only the reply was lost
                if remote.adopt():
                    return remote.record
            if error.refused:
                record.path.unlink()
            if error.status == _TOO_LARGE:
                raise ServiceError(
                    "IBM Quantum refused the upload as too large (413), and no job was made; use "
                    "fewer sweeps or observables"
                ) from None
            raise
    try:
        return records.update(record, job_id=job_id, status="queued")
    except InputError as error:
        raise InputError(
            f"job {job_id} was sent, and its record can still be fetched, but {error}"
        ) from None
