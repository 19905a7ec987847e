"""How the client's requests travel: with a timeout, and repeated only where that is safe.

The client has no option for any of this. Left alone, it repeats an upload after a 5xx or a TLS
error, when the job may have been accepted. It waits for ever on a connection that has gone silent,
and it gives up at the first 429 that names no time to wait.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from urllib3 import Retry
from urllib3.exceptions import InvalidHeader

from qgibbs.devices.service.clock import SETTLE_SECONDS, Deadline

TOO_MANY_REQUESTS = 429
_TIMEOUT = (10, 120)  # seconds to connect, and seconds of silence


def harden(api: Any) -> None:
    """Change one of the client's connections to an instance. A second call does nothing."""
    for adapter in api._session.adapters.values():
        if not isinstance(adapter.send, partial):
            adapter.send = partial(_send, adapter.send)
            adapter.max_retries = Retry(
                total=5,
                connect=3,
                read=1,
                other=0,
                backoff_factor=0.5,
                status_forcelist=adapter.max_retries.status_forcelist,
                respect_retry_after_header=False,  # urllib3 would sleep past the user's wait
            )


def retry_after(response: Any) -> float:
    """The seconds that a response asks us to wait, or 0."""
    try:
        return Retry().parse_retry_after(response.headers.get("Retry-After", "0"))
    except InvalidHeader:
        return 0.0


def _send(send: Callable[..., Any], request: Any, *, timeout: Any = None, **options: Any) -> Any:
    """The timeout is set here because the session drops its own when the account has a proxy."""
    if not isinstance(timeout, int | float):  # an upload brings its own, of 15 minutes
        timeout = _TIMEOUT
    deadline = Deadline(SETTLE_SECONDS)
    while True:
        response = send(request, timeout=timeout, **options)
        is_repeatable = request.method == "GET" and response.status_code == TOO_MANY_REQUESTS
        if not (is_repeatable and deadline.back_off(retry_after(response))):
            return response
        response.close()
