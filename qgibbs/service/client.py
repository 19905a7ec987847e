"""IBM's client on the saved account, with its failures as one line that holds no secret."""

import logging
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from qiskit.providers import QiskitBackendNotFoundError

from qgibbs.errors import InputError

_SAVE = "QiskitRuntimeService.save_account(token=..., overwrite=True)"
_LOGS = ("qiskit_ibm_runtime", "ibm-cloud-sdk-core", "urllib3")
_CREDENTIAL = re.compile(r"\b(?:bearer |apikey[ =])\S+|\beyJ[\w.-]+|(?<=://)[^/\s]+(?=@)", re.I)
_LONGEST_QUOTE = 300


class ServiceError(InputError):
    """The account, the connection or the service failed."""

    def __init__(self, message: str, *, refused: bool = False) -> None:
        super().__init__(message)
        self.refused = refused  # the service answered, and said no


def connect(instance: str | None = None, *, remedy: str = "try again") -> Any:
    """The service of the saved account."""
    from qiskit_ibm_runtime import QiskitRuntimeService
    from urllib3 import Retry

    with guarded(remedy):
        try:
            QiskitRuntimeService.saved_accounts()
        except (ValueError, LookupError, TypeError, AttributeError, OSError):
            if not os.environ.get("QISKIT_IBM_TOKEN"):
                raise ServiceError(
                    "cannot read the accounts in ~/.qiskit/qiskit-ibm.json; repair the file, or "
                    f"remove it and call {_SAVE}"
                ) from None
        service = QiskitRuntimeService(instance=instance)
    # The client has no option for either: it repeats a POST after a 5xx or a TLS error, when the
    # job may have been accepted, and it waits for ever on a connection that has gone silent.
    for api in service._get_api_clients().values():
        api._session._timeout = (10, 120)
        for adapter in api._session.adapters.values():
            statuses = adapter.max_retries.status_forcelist
            adapter.max_retries = Retry(
                total=5, connect=3, other=0, backoff_factor=0.5, status_forcelist=statuses
            )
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
    refused = 400 <= status < 500 and status not in (408, 499)  # those two are timeouts
    if status == 401 or (isinstance(error, InvalidAccountError) and status in (400, 403)):
        return ServiceError(
            f"IBM Quantum does not accept your API key; save a valid one with {_SAVE}, or correct "
            "QISKIT_IBM_TOKEN if that is set",
            refused=True,
        )
    if answer is not None:
        verb, remedy = ("refused the request", if_refused) if refused else ("failed", remedy)
        quoted = re.search(r'"message": ?"((?:[^"\\]|\\.)+)"', answer.text)
        said = f"{status}: {quotable(quoted[1])}" if quoted else str(status)
        return ServiceError(f"IBM Quantum {verb} ({said}); {remedy}", refused=refused)
    # A device that was there a moment ago is "not found" when the request for the list fails.
    if any(isinstance(each, OSError | QiskitBackendNotFoundError) for each in causes):
        return ServiceError(f"cannot reach IBM Quantum (no connection, or it is down); {remedy}")
    if isinstance(error, InvalidAccountError):
        return ServiceError(f"the saved IBM Quantum account is not valid; replace it with {_SAVE}")
    return ServiceError(f"IBM's client failed ({quotable(error)}); {remedy}")


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    """The client rewraps its errors `from None`, which leaves the HTTP response in the context."""
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__


def _response(error: BaseException) -> Any:
    """The HTTP response, where requests or IBM's cloud library has attached one."""
    return getattr(error, "response", getattr(error, "http_response", None))
