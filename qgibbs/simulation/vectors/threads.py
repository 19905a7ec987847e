"""Working on several batches at once. The compiled loops release Python's lock."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from qgibbs.support.processes import thread_count

Item = TypeVar("Item")
Answer = TypeVar("Answer")


def in_threads(work: Callable[[Item], Answer], items: Iterable[Item]) -> Iterator[Answer]:
    """The answers in the order of the items. Each thread keeps to the caller's time limit."""
    pool = ThreadPoolExecutor(thread_count())
    try:
        with _libraries().limit(limits=1):
            for each in [pool.submit(copy_context().run, work, item) for item in items]:
                yield each.result()
    finally:
        pool.shutdown(cancel_futures=True)


@cache
def _libraries() -> ThreadpoolController:
    """Those with threads of their own, such as NumPy's. Finding them takes milliseconds."""
    return ThreadpoolController()
