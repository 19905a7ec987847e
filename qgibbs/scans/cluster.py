"""Points on a Dask cluster, whose scheduler hands a lost worker's points to the others."""

import logging
import pickle
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from qgibbs.errors import InputError, import_extra
from qgibbs.scans.local import Outcomes
from qgibbs.scans.points import Figures, Point, evaluate

_SECONDS_TO_CONNECT = 10


def on_cluster(points: Sequence[Point], scheduler: str) -> Outcomes:
    """As they finish."""
    distributed = import_extra("distributed", "dask", "--scheduler")
    try:
        client = distributed.Client(scheduler, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"no Dask scheduler answers at {scheduler} ({error}); give its address, as in "
            "tcp://127.0.0.1:8786"
        ) from None
    with _unlogged(), client:
        if not client.nthreads():
            warnings.warn("the cluster has no workers yet; waiting for one", stacklevel=1)
        # As bytes, and with a function that has no home, the scheduler needs no qgibbs of its own.
        tasks = [pickle.dumps(partial(evaluate, each)) for each in points]
        futures = client.map(lambda task: pickle.loads(task)(), tasks, key="qgibbs", pure=False)
        owners = dict(zip(futures, points, strict=True))
        for future in distributed.as_completed(futures, loop=client.loop):
            yield owners[future], _outcome(future, distributed)


@contextmanager
def _unlogged() -> Iterator[None]:
    """Dask logs a lost scheduler in pages of tracebacks, and `_outcome` tells it in a line."""
    level = logging.root.manager.disable
    logging.disable(logging.ERROR)
    try:
        yield
    finally:
        logging.disable(level)


def _outcome(future: Any, distributed: Any) -> Figures | str:
    try:
        return future.result()
    except distributed.KilledWorker:
        return "failed: its workers kept dying; give them more memory"
    except ImportError as error:
        return f"failed: install qgibbs on every worker ({error})"
    except Exception as error:  # Dask tells of a lost scheduler in several ways
        raise InputError(
            f"the cluster was lost ({type(error).__name__}); finished points are saved, so run "
            "the same command again"
        ) from None
