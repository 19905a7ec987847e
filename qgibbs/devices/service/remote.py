"""Asking the service about one recorded job, and storing its answers."""

from contextlib import suppress
from functools import cached_property
from typing import Any

from qgibbs.devices.service import records
from qgibbs.devices.service.client import ServiceError, connect, counts_of, guarded, quotable
from qgibbs.devices.service.clock import POLL_SECONDS, SETTLE_SECONDS, Deadline
from qgibbs.devices.service.records import Record
from qgibbs.support.progress import progress_bar

RESUBMIT = "submit the same request again, which looks for the job before it sends one"
_STATUSES = {"RUNNING": "running", "DONE": "done", "ERROR": "failed", "CANCELLED": "cancelled"}
_NOT_FOUND = (404, 410)
_HAS_ENDED = 409
_RAN_TOO_LONG = 1305


class Remote:
    """A job on the service. It is always asked for in the instance that it was sent to.

    Attributes:
        record: As it was last stored.
        remedy: What an error tells the user to do.
    """

    def __init__(self, record: Record, remedy: str) -> None:
        self.record, self.remedy = record, remedy

    @cached_property
    def _service(self) -> Any:
        if_foreign = (
            "save the account that sent the job, or give the job up by moving its record "
            f"{self.record.path} away"
        )
        return connect(self.record.instance, remedy=self.remedy, if_foreign=if_foreign)

    def adopt(self) -> bool:
        """Whether the service lists a job with the record's tag. If so, its id is stored."""
        tag = self.record.tag
        with guarded(self.remedy):
            jobs = self._service.jobs(job_tags=[tag], include_mocks=True)
        if ids := [job.job_id() for job in jobs if tag in job.tags]:
            self._store(job_id=ids[0], status="queued")
        return bool(ids)

    def settle(self, seconds: float = 0.0) -> bool:
        """As `adopt`, but False only after time for the job to appear, and at least `seconds`."""
        if self.adopt():
            return True
        deadline = Deadline(seconds := max(seconds, SETTLE_SECONDS))
        with progress_bar("looking for the job", total=seconds, shown=True) as advance:
            while deadline.pause(1):
                advance(1)
        return self.adopt()

    def refresh(self, patience: float) -> Record:
        """Store the job's status, and its result if it has one.

        A job or a result that the service does not hand over is asked for during `patience`
        seconds. After that the job is stored as failed and `missing`, which a later answer undoes.
        """
        deadline, news = Deadline(patience), self._news()
        with progress_bar("asking for the result", total=patience, shown=True) as advance:
            while news["missing"] and deadline.pause():
                advance(POLL_SECONDS)
                news = self._news()
        if news["status"] in records.FINISHED:
            with suppress(ServiceError):  # the bill is not worth losing the counts for
                news |= self._bill()
        return self._store(**news)

    def refresh_bill(self) -> Record:
        return self._store(**self._bill())

    def request_cancel(self) -> None:
        """The answer does not tell whether it came in time. Only the job's status does."""
        if_refused = "the job goes on; ask the instance's administrator to cancel it"
        try:
            with guarded(self.remedy, if_refused=if_refused):
                self._service._get_api_client().job_cancel(self.record.job_id)
        except ServiceError as error:
            if error.status not in (_HAS_ENDED, *_NOT_FOUND):
                raise

    def _store(self, **changes: Any) -> Record:
        self.record = records.update(self.record, **changes)
        return self.record

    def _bill(self) -> dict[str, Any]:
        """Nothing while the service is still counting."""
        with guarded(self.remedy):
            usage = self._service._get_api_client().job_metadata(self.record.job_id)["usage"]
            seconds = usage.get("qpu_charge_time_seconds")
            is_known = usage.get("status", "pending") != "pending"
        return {"usage_seconds": seconds} if is_known and isinstance(seconds, int | float) else {}

    def _news(self) -> dict[str, Any]:
        from qiskit_ibm_runtime import IBMError

        service, status = self._service, None
        try:
            with guarded(self.remedy):
                job = service.job(self.record.job_id)
                with suppress(IBMError):  # a failed job may lack the traceback that this asks for
                    job.status()
                status = _STATUSES.get(job.status(), "queued")
                if status == "done":
                    return self._result(job)
                reason = self._reason(job) if status in records.FINISHED else None
                return {"status": status, "reason": reason, "missing": False}
        except ServiceError as error:
            if error.status not in _NOT_FOUND:
                raise
        if status == "done":
            return self._missing("completed it but has given no result")
        return self._missing("does not find it, so it may have expired or been deleted")

    def _result(self, job: Any) -> dict[str, Any]:
        try:
            counts = counts_of(job.result() or ())
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            return self._missing(f"completed it but its result is unreadable: {quotable(error)}")
        if not counts:
            return self._missing("completed it but has given no result")
        if (sent := self.record.circuits) not in (None, len(counts)):
            return self._missing(
                f"completed it but gave results for {len(counts)} of {sent} circuits"
            )
        return {"status": "done", "counts": counts, "reason": None, "missing": False}

    def _missing(self, what: str) -> dict[str, Any]:
        reason = f"IBM Quantum {what}. `qgibbs fetch {self.record.job_id}` asks again at no cost"
        return {"status": "failed", "reason": reason, "missing": True}

    def _reason(self, job: Any) -> str | None:
        if not (said := job._reason or job.error_message()):
            return None
        if job._reason_code == _RAN_TOO_LONG and (cap := self.record.max_qpu_seconds):
            return f"{quotable(said)}. Its cap was {cap} s, which --max-qpu-seconds can raise"
        return quotable(said)
