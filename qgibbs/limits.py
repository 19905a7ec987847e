"""Refusing work that cannot fit, before it starts."""

from decimal import Decimal
from pathlib import Path

import psutil

from qgibbs.errors import TooLargeError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_memory() -> int:
    """Bytes that are free on the machine, or the container's limit if that is lower."""
    limits = [psutil.virtual_memory().available]
    for path in _CONTAINER_LIMITS:
        try:
            limits.append(int(Path(path).read_text()))
        except (OSError, ValueError):  # no such limit, or the word "max"
            continue
    return min(limits)


def require_memory(num_bytes: int, task: str, remedy: str) -> None:
    if num_bytes < 2**26:  # too little to be worth asking the system
        return
    if num_bytes > (available := available_memory()):
        needed = Decimal(num_bytes) / 10**9  # 2**n outgrows a float
        raise TooLargeError(
            f"{task} needs about {needed:.3g} GB of memory and {available / 1e9:.3g} GB is free; "
            + remedy
        )


def require_time(seconds: float, limit: float, task: str, remedy: str) -> None:
    if seconds > limit:
        raise TooLargeError(
            f"{task} would take about {seconds:.3g} s, over the time limit of {limit:g} s; "
            f"raise the limit, or {remedy}"
        )
