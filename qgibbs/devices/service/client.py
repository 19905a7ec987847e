"""IBM's client: its account, its sampler, and its failures as one line that holds no secret."""

import logging
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2, QiskitBackendNotFoundError

from qgibbs.devices.service.clock import SETTLE_SECONDS, Deadline
from qgibbs.devices.service.records import Record
from qgibbs.devices.service.transport import TOO_MANY_REQUESTS, harden, retry_after
from qgibbs.errors import InputError

_SAVE = "QiskitRuntimeService.save_account(token=..., overwrite=True)"
_LOGS = ("qiskit_ibm_runtime", "ibm-cloud-sdk-core", "urllib3")
_CREDENTIAL = re.compile(r"\b(?:bearer |apikey[ =])\S+|\beyJ[\w.-]+|(?<=://)[^/\s]+(?=@)", re.I)
_LONGEST_QUOTE = 300
_TIMED_OUT = (408, 499)


class ServiceError(InputError):
    """The account, the connection or the service failed."""

    def __init__(
        self,
        message: str,
        *,
        status: int = 0,
        refused: bool = False,
        passing: bool = False,
        retry_after: float = 0.0,
    ) -> None:
        super().__init__(message)
        self.status = status  # of the HTTP response, if there was one
        self.refused = refused  # the service answered, and said no
        self.passing = passing  # the same request may well succeed later
        self.retry_after = retry_after  # the seconds that the service asked us to wait


def connect(
    instance: str | None = None,
    *,
    remedy: str = "try again",
    if_foreign: str = "name one of these with --instance",
) -> Any:
    """The service of the saved account, for an instance's name or CRN or else the saved one."""
    deadline = Deadline(SETTLE_SECONDS)
    while True:  # logging in does not go through `transport`, so its 429s are waited out here
        try:
            with guarded(remedy):
                _require_readable_accounts()
                return _service(instance, if_foreign)
        except ServiceError as error:
            if error.status != TOO_MANY_REQUESTS or not deadline.back_off(error.retry_after):
                raise


def _require_readable_accounts() -> None:
    from qiskit_ibm_runtime import QiskitRuntimeService

    try:
        QiskitRuntimeService.saved_accounts()
    except (ValueError, LookupError, TypeError, AttributeError, OSError):
        if not os.environ.get("QISKIT_IBM_TOKEN"):
            raise ServiceError(
                "cannot read the accounts in ~/.qiskit/qiskit-ibm.json; repair the file, or "
                f"remove it and call {_SAVE}"
            ) from None


def _service(instance: str | None, if_foreign: str) -> Any:
    from qiskit_ibm_runtime import IBMInputValueError, QiskitRuntimeService

    class Service(QiskitRuntimeService):  # type: ignore[misc]
        def __setattr__(self, name: str, value: Any) -> None:
            if name == "_active_api_client":  # each connection is put here before its first use
                harden(value)
            super().__setattr__(name, value)

    service = Service.__new__(Service)  # so that it can be asked what a failed start has found
    try:
        QiskitRuntimeService.__init__(service, instance=instance)
    except IBMInputValueError:
        own = service._all_instances
        if not own:
            raise
        wanted = quotable(instance) if instance else "that matches its saved settings"
        raise ServiceError(
            f"your IBM Quantum account has no instance {wanted}, only "
            f"{', '.join(each['name'] for each in own)}; {if_foreign}"
        ) from None
    return service


@contextmanager
def guarded(remedy: str, *, if_refused: str = "") -> Iterator[None]:
    """Around every call to the client, whose exceptions, warnings and logs may quote a token."""
    levels = {log: log.level for log in map(logging.getLogger, _LOGS)}
    caught: list[warnings.WarningMessage] = []
    try:
        for log in levels:
            log.setLevel(logging.CRITICAL)
        with warnings.catch_warnings(record=True) as caught:
            yield
    except InputError:
        raise
    except Exception as error:  # the client lets through those of five other libraries
        raise _explained(error, remedy, if_refused or remedy) from None
    finally:
        for log, level in levels.items():
            log.setLevel(level)
        for warning in caught:
            warnings.warn(quotable(warning.message), warning.category, stacklevel=3)


def quotable(said: object) -> str:
    """What the client or the service said, as a short line without credentials."""
    from qiskit_ibm_runtime import QiskitRuntimeService

    tokens = [os.environ.get("QISKIT_IBM_TOKEN")]
    with suppress(Exception):  # accounts that cannot be read have not been used
        tokens += [each["token"] for each in QiskitRuntimeService.saved_accounts().values()]
    text = str(getattr(said, "message", None) or said)
    for token in filter(None, tokens):
        text = text.replace(str(token), "***")
    line = _CREDENTIAL.sub("***", " ".join(text.split())).rstrip(".")
    return line if len(line) <= _LONGEST_QUOTE else line[:_LONGEST_QUOTE] + "..."


def _explained(error: BaseException, remedy: str, if_refused: str) -> ServiceError:
    from qiskit_ibm_runtime.accounts import AccountNotFoundError, InvalidAccountError

    if isinstance(error, AccountNotFoundError):
        return ServiceError(
            f"no IBM Quantum account is saved; call {_SAVE} in Python, or set QISKIT_IBM_TOKEN"
        )
    causes = list(_causes(error))
    answer = next((each for each in map(_response, causes) if each is not None), None)
    status = 0 if answer is None else answer.status_code
    refused = 400 <= status < 500 and status not in (*_TIMED_OUT, TOO_MANY_REQUESTS)
    if status == 401 or (isinstance(error, InvalidAccountError) and status in (400, 403)):
        return ServiceError(
            f"IBM Quantum does not accept your API key; save a valid one with {_SAVE}, or correct "
            "QISKIT_IBM_TOKEN if that is set",
            refused=True,
        )
    if answer is not None:
        verb, remedy = ("refused the request", if_refused) if refused else ("failed", remedy)
        if status == TOO_MANY_REQUESTS:
            verb = "is getting too many requests"
        quoted = re.search(r'"message": ?"((?:[^"\\]|\\.)+)"', answer.text)
        said = f"{status}: {quotable(quoted[1])}" if quoted else str(status)
        return ServiceError(
            f"IBM Quantum {verb} ({said}); {remedy}",
            status=status,
            refused=refused,
            passing=not refused,
            retry_after=retry_after(answer),
        )
    # A device that was there a moment ago is "not found" when the request for the list fails.
    if any(isinstance(each, OSError | QiskitBackendNotFoundError) for each in causes):
        return ServiceError(
            f"cannot reach IBM Quantum (no connection, or it is down); {remedy}", passing=True
        )
    if isinstance(error, InvalidAccountError):
        return ServiceError(f"the saved IBM Quantum account is not valid; replace it with {_SAVE}")
    return ServiceError(f"IBM's client failed ({quotable(error)}); {remedy}", passing=True)


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    """The client rewraps its errors `from None`, which leaves the HTTP response in the context."""
    while error is not None and not isinstance(error, ServiceError):  # ours is an earlier failure
        yield error
        error = error.__cause__ or error.__context__


def _response(error: BaseException) -> Any:
    """The HTTP response, where requests or IBM's cloud library has attached one."""
    return getattr(error, "response", getattr(error, "http_response", None))


def start(
    record: Record, mode: BackendV2, circuits: Sequence[QuantumCircuit], seed: int | None = None
) -> Any:
    from qiskit_ibm_runtime import SamplerV2

    options = {
        "environment": {"job_tags": [record.tag]},
        "max_execution_time": record.max_qpu_seconds,
        "twirling": {"enable_gates": False, "enable_measure": False},
        "dynamical_decoupling": {"enable": False},
        "simulator": {"seed_simulator": seed},
    }
    return SamplerV2(mode, options).run(list(circuits), shots=record.shots)


def counts_of(result: Any) -> list[dict[str, int]]:
    return [dict(sorted(each.data.outcome.get_counts().items())) for each in result]


def encoded_bytes(circuit: QuantumCircuit) -> int:
    """Its size in an upload, where the client sends compressed QPY as base64."""
    from qiskit_ibm_runtime.quantum_program.converters import converters_2_0 as client

    version = client.get_qpy_version(None)
    return len(client.CompressedQpyDataModel.from_python([circuit], qpy_version=version).b64_data)
