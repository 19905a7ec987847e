"""Collecting or cancelling a recorded job, from any process."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from numbers import Real

from qgibbs.devices.service import local, records
from qgibbs.devices.service.client import ServiceError
from qgibbs.devices.service.clock import SETTLE_SECONDS, Deadline
from qgibbs.devices.service.records import Record
from qgibbs.devices.service.remote import RESUBMIT, Remote
from qgibbs.errors import InputError, quoted

LONGEST_OUTAGE = 600.0  # seconds for which a wait outlasts failing requests
LATEST_RESULT = 300.0  # seconds for which a wait outlasts a missing result


def collect(
    job: str, *, wait: float = 0.0, on_status: Callable[[Record], object] | None = None
) -> Record:
    """The record of a job id or at a path, brought up to date for at most `wait` seconds."""
    require_wait(wait)
    record = records.find(job)
    if record.final:
        return _with_bill(record)
    safe = "the job is safe" if record.job_id else "the job, if it arrived, is safe"
    remote = Remote(record, f"{safe}: get it later with `qgibbs fetch {record.handle}`")
    deadline = Deadline(wait)
    while True:
        before = record.status
        record = local.refresh(record) if record.local else _outlasting_trouble(remote, deadline)
        if on_status and record.status != before:
            on_status(record)
        if record.finished or not deadline.pause():
            return record


def cancel(job: str) -> Record:
    """The record of a job once it has ended: cancelled, or as it ended by itself before that."""
    record = records.find(job)
    if record.final:
        return record
    if record.local:
        if (record := local.refresh(record)).finished:
            return record
        raise InputError(f"{record.job_id} is a simulation in another process; press Ctrl-C there")
    remote = Remote(record, f"the job may still run, so repeat `qgibbs cancel {record.handle}`")
    _identify(remote, remote.settle, "there is nothing to cancel")
    deadline = Deadline(SETTLE_SECONDS)
    while True:
        try:
            remote.request_cancel()
            if (record := remote.refresh(_patience(remote.record, 0.0))).finished:
                return record
        except ServiceError as error:
            if not (error.passing and deadline.back_off(error.retry_after)):
                raise
        else:
            if not deadline.pause():
                raise ServiceError(
                    f"IBM Quantum was asked to cancel {record.job_id}, which is still "
                    f"{record.status}; repeat `qgibbs cancel {record.job_id}` to see how it ends"
                )


def require_wait(wait: float) -> None:
    if not isinstance(wait, Real) or not wait >= 0:
        raise InputError(f"wait must be 0 or more seconds, not {quoted(wait)}")


def _with_bill(record: Record) -> Record:
    """The service counts the usage after a job has ended. A result never depends on getting it."""
    if not record.local and record.usage_seconds is None:
        with suppress(InputError):
            return Remote(record, "fetch it again").refresh_bill()
    return record


def _outlasting_trouble(remote: Remote, deadline: Deadline) -> Record:
    """One look at the job, which is repeated after a failure while there is time to wait."""
    outage = None
    while True:
        try:
            _identify(remote, remote.adopt, RESUBMIT)
            return remote.refresh(_patience(remote.record, deadline.left))
        except ServiceError as error:
            if outage is None:
                outage = Deadline(min(deadline.left, LONGEST_OUTAGE))
                if error.passing and error.retry_after < outage.left:
                    warnings.warn(f"still waiting, although {error}", stacklevel=2)
            if not (error.passing and outage.back_off(error.retry_after)):
                raise


def _patience(record: Record, wait: float) -> float:
    """A job is not called failed for a result that is a moment late, even if nobody is waiting."""
    if record.missing:
        return min(wait, SETTLE_SECONDS)
    return max(min(wait, LATEST_RESULT), SETTLE_SECONDS)


def _identify(remote: Remote, search: Callable[[], bool], if_absent: str) -> None:
    """Give a record whose sending was cut short the id of its job."""
    record = remote.record
    if record.job_id is None:
        with records.locked_request(record.backend, record.request):  # it may be on its way
            if not (record.path.exists() and search()):
                raise ServiceError(
                    f"sending was cut short and IBM Quantum lists no such job; {if_absent}"
                )
