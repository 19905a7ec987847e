"""Refusing work that cannot fit, before it starts."""

from decimal import Decimal

import psutil

from qgibbs.errors import TooLargeError
from qgibbs.support.deadline import check_time
from qgibbs.support.memory import least_room


def available_memory() -> int:
    """The bytes that this process can still take."""
    return least_room().num_bytes


def require_memory(num_bytes: int, task: str, remedy: str) -> None:
    if num_bytes < 2**24:  # too little to be worth asking the system
        return
    if num_bytes > (available := available_memory()):
        needed = Decimal(num_bytes) / 10**9  # 2**n outgrows a float
        free = f"{available / 1e9:.3g} GB is free"
        if (limit := least_room().limit) is not None:
            free += f" under {limit}"
            if num_bytes <= psutil.virtual_memory().available:
                remedy = f"raise that limit, or {remedy}"
        raise TooLargeError(f"{task} needs about {needed:.3g} GB of memory and {free}; {remedy}")


def require_time(seconds: float, limit: float, task: str, remedy: str) -> None:
    if seconds > limit:
        raise TooLargeError(
            f"{task} would take about {seconds:.3g} s, over the time limit of {limit:g} s; "
            f"raise the limit, or {remedy}"
        )
    check_time(seconds)
