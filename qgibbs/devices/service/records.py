"""What is known of each job, one JSON file a job."""

import hashlib
import json
import os
import secrets
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from qgibbs.errors import InputError
from qgibbs.support.files import header, written_whole

FORMAT = "qgibbs-job"
FORMAT_VERSION = 1
FINISHED = ("done", "failed", "cancelled")
STATUSES = ("sending", "queued", "running", *FINISHED)
_KEYS: dict[str, Any] = {
    "backend": str,
    "instance": str | None,
    "job_id": str | None,
    "tag": str,
    "status": str,
    "created": str,
    "shots": int,
    "reason": str | None,
    "usage_seconds": int | float | None,
    "request": dict,
    "details": dict,
    "counts": list | None,
}
# A file has these only when they are set.
_OPTIONAL_KEYS: dict[str, Any] = {"circuits": int, "max_qpu_seconds": int, "missing": bool}


@dataclass(frozen=True, kw_only=True)
class Record:
    path: Path
    backend: str
    instance: str | None  # the service's name for who pays; None for a local job
    job_id: str | None = None
    tag: str  # finds the job on the service when its id never came back
    status: str = "sending"
    created: str
    shots: int
    reason: str | None = None
    usage_seconds: float | None = None
    request: dict[str, Any]
    details: dict[str, Any]
    counts: list[dict[str, int]] | None = None
    circuits: int | None = None  # how many were sent
    max_qpu_seconds: int | None = None
    missing: bool = False  # it failed only in that the service did not hand it over, so far

    @property
    def finished(self) -> bool:
        return self.status in FINISHED

    @property
    def final(self) -> bool:
        """Whether its status can no longer change."""
        return self.finished and not self.missing

    @property
    def local(self) -> bool:
        return self.instance is None

    @property
    def handle(self) -> str:
        """What to fetch it by."""
        return self.job_id or str(self.path)


def directory() -> Path:
    return Path(os.environ.get("QGIBBS_JOBS") or "~/.qgibbs/jobs").expanduser().absolute()


def fingerprint(backend: str, request: dict[str, Any]) -> str:
    """It is part of each file's name, so that even a damaged record tells what was paid for."""
    canonical = json.dumps([backend.lower(), _as_stored(request)], sort_keys=True)
    return hashlib.sha256(canonical.encode()).hexdigest()[:16]


def draft(backend: str, request: dict[str, Any], details: dict[str, Any], **known: Any) -> Record:
    """The record of a job that is about to be sent, with these fields. It is not on disk yet."""
    now, unique = datetime.now(UTC), secrets.token_hex(8)
    return Record(
        path=directory() / f"{now:%Y%m%dT%H%M%S%f}-{fingerprint(backend, request)}-{unique}.json",
        backend=backend,
        tag=f"qgibbs-{unique}",
        created=now.isoformat(timespec="microseconds"),
        request=_as_stored(request),
        details=_as_stored(details),
        **known,
    )


def write(record: Record) -> Record:
    keys = {key: getattr(record, key) for key in _KEYS}
    keys |= {key: value for key in _OPTIONAL_KEYS if (value := getattr(record, key))}
    text = json.dumps(header(FORMAT, FORMAT_VERSION) | keys, indent=1)
    with written_whole(record.path) as file:
        file.write(f"{text}\n".encode())
    with suppress(OSError):  # the new name must outlast a power cut, where the system allows
        folder = os.open(record.path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
    return record


def update(record: Record, **changes: Any) -> Record:
    """Store the changes. Once any process has made the record final, only its bill can change."""
    with ExitStack() as stack:
        with suppress(InputError):  # a record that is fetched by its path needs no directory
            stack.enter_context(locked("update"))
        stored = read(record.path) if record.path.exists() else record
        if stored.final:
            usage = changes.get("usage_seconds")
            changes = {} if usage is None else {"usage_seconds": usage}
        changed = replace(stored, **changes)
        return stored if changed == stored else write(changed)


def read(path: Path) -> Record:
    damaged = InputError(f"the job record {path} is damaged; restore it or move it away")
    try:
        data = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    except (ValueError, RecursionError):
        raise damaged from None
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise InputError(f"{path} is not a qgibbs job record; name one that submit wrote")
    version = data.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version} and this qgibbs reads up to {FORMAT_VERSION}; "
            "upgrade qgibbs"
        )
    if version != FORMAT_VERSION or not _is_sound(data):
        raise damaged
    keys = data.keys() & {*_KEYS, *_OPTIONAL_KEYS}
    return Record(path=path.absolute(), **{key: data[key] for key in keys})


def all_records() -> list[Record]:
    """Oldest first. A file that cannot be read is left out, with a warning."""
    records, unreadable = _survey()
    for error in unreadable.values():
        warnings.warn(str(error), stacklevel=2)
    return records


def latest(backend: str, request: dict[str, Any]) -> Record | None:
    """The last record of this request. Raises if that one cannot be read."""
    wanted = fingerprint(backend, request)
    records, unreadable = _survey()
    same = [each for each in records if fingerprint(each.backend, each.request) == wanted]
    for path, error in unreadable.items():
        if wanted in path.name and (not same or path.name > same[-1].path.name):
            raise InputError(f"this request may already have been paid for, but {error}")
    return same[-1] if same else None


def find(job: str) -> Record:
    """The record with this job id, or at this path."""
    if os.path.isfile(job) or job.endswith(".json"):
        return read(Path(job))
    records, unreadable = _survey()
    for record in records:
        if record.job_id == job:
            return record
    suspects = [*unreadable, *(each.path for each in records if each.job_id is None)]
    raise InputError(
        f"no job {job!r} is recorded in {directory()}; check the id and QGIBBS_JOBS, or give the "
        "path of its record" + (f" (perhaps {max(suspects)})" if suspects else "")
    )


def locked_request(backend: str, request: dict[str, Any]) -> AbstractContextManager[bool]:
    """The lock that a process holds while it sends this request, or looks for its job."""
    return locked(fingerprint(backend, request))


@contextmanager
def locked(name: str, *, wait: bool = True) -> Iterator[bool]:
    """Whether this process holds the lock. The system frees it when a process dies."""
    folder = directory() / ".locks"
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(folder / name, timeout=-1 if wait else 0))
        except Timeout:
            held = False
        except OSError as error:
            raise _unusable(error) from None
        else:
            held = True
        yield held


def _survey() -> tuple[list[Record], dict[Path, InputError]]:
    try:  # glob would take a directory that it may not list for an empty one
        paths = sorted(path for path in directory().iterdir() if path.suffix == ".json")
    except FileNotFoundError:
        paths = []
    except OSError as error:
        raise _unusable(error) from None
    records, unreadable = [], {}
    for path in paths:
        try:
            records.append(read(path))
        except InputError as error:
            unreadable[path] = error
    return sorted(records, key=lambda each: datetime.fromisoformat(each.created)), unreadable


def _is_sound(data: dict[str, Any]) -> bool:
    if not all(key in data and isinstance(data[key], kind) for key, kind in _KEYS.items()):
        return False
    if not all(isinstance(data[key], kind) for key, kind in _OPTIONAL_KEYS.items() if key in data):
        return False
    try:
        created = datetime.fromisoformat(data["created"])
    except ValueError:
        return False
    return (
        created.tzinfo is not None
        and data["status"] in STATUSES
        and (data["status"] == "sending") == (data["job_id"] is None)
        and (data["status"] == "done") == (data["counts"] is not None)
        and (data["status"] == "failed" or not data.get("missing"))
        and all(_are_counts(each) for each in data["counts"] or ())
    )


def _are_counts(counts: object) -> bool:
    return isinstance(counts, dict) and all(
        set(bits) <= {"0", "1"} and isinstance(count, int) for bits, count in counts.items()
    )


def _as_stored(data: dict[str, Any]) -> dict[str, Any]:
    return json.loads(json.dumps(data))


def _unusable(error: OSError) -> InputError:
    return InputError(
        f"cannot keep job records in {directory()}: {error.strerror}; set QGIBBS_JOBS to a "
        "writable directory"
    )
