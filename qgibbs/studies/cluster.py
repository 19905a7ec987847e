"""Tasks on a Dask cluster, whose scheduler hands a lost worker's tasks to the others."""

import logging
import pickle
import time
import warnings
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from qgibbs.errors import InputError, import_extra
from qgibbs.studies.local import ATTEMPTS, Call, Outcomes

_SECONDS_TO_CONNECT = 10
_SECONDS_BETWEEN_LOOKS = 0.1
_NO_WORKERS = "the cluster has no workers yet; waiting for one"
_DIED = "failed: its workers kept dying; give them more memory"


def on_cluster(tasks: Sequence[Call], scheduler: str) -> Outcomes:
    """As they finish.

    Dask blames a worker's death on every task that it held, also those that only waited there.
    So the tasks that Dask gives up on are tried again at the end, each with a worker to itself.
    """
    distributed = import_extra("distributed", "dask", "--scheduler")
    try:
        client = distributed.Client(scheduler, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"no Dask scheduler answers at {scheduler} ({error}); give its address, as in "
            "tcp://127.0.0.1:8786"
        ) from None
    with _loss_in_one_line(), client:
        if not client.nthreads():
            warnings.warn(_NO_WORKERS, stacklevel=1)
        owners = dict(zip(_submitted(tasks, client), tasks, strict=True))
        suspects = []
        for future in distributed.as_completed(list(owners), loop=client.loop):
            if (outcome := _outcome(future, distributed)) == _DIED:
                suspects.append(owners[future])
            else:
                yield owners[future], outcome
        yield from _one_to_a_worker(suspects, client, distributed)


def _one_to_a_worker(tasks: Sequence[Call], client: Any, distributed: Any) -> Outcomes:
    """A task is tied to one worker at a time. If that dies, the task goes to the back."""
    waiting, deaths = deque(tasks), Counter[Call]()
    running: dict[str, tuple[Call, Any]] = {}
    while waiting or running:
        alive = client.nthreads() if running else _workers(client)
        for worker, (task, future) in list(running.items()):
            if future.done():
                try:
                    outcome = _outcome(future, distributed, _SECONDS_TO_CONNECT)
                except TimeoutError:  # the worker has died with the result
                    continue
            elif worker in alive:
                continue
            else:
                future.release()
                outcome = _DIED
            del running[worker]
            if outcome == _DIED:
                alive.pop(worker, None)
                deaths[task] += 1
            if outcome == _DIED and deaths[task] < ATTEMPTS:
                waiting.append(task)
            else:
                yield task, outcome
        for worker in [each for each in alive if each not in running][: len(waiting)]:
            task = waiting.popleft()
            running[worker] = task, _submitted([task], client, workers=[worker])[0]
        time.sleep(_SECONDS_BETWEEN_LOOKS)


def _workers(client: Any) -> dict[str, int]:
    """Their addresses and threads, once there is one."""
    if not client.nthreads():
        warnings.warn(_NO_WORKERS, stacklevel=1)
        client.submit(int, pure=False).result()  # an adaptive cluster starts none without a task
    return client.nthreads()


def _submitted(tasks: Sequence[Call], client: Any, **placement: Any) -> list[Any]:
    """As bytes, and with a function that has no home, the scheduler needs no qgibbs of its own."""
    data = [pickle.dumps(each) for each in tasks]
    return client.map(lambda x: pickle.loads(x)(), data, key="qgibbs", pure=False, **placement)


def _outcome(future: Any, distributed: Any, seconds: float | None = None) -> Any:
    try:
        outcome = future.result(seconds)
    except distributed.KilledWorker:
        outcome = _DIED
    except (ImportError, AttributeError) as error:  # it has none, or another release
        outcome = f"failed: install this release of qgibbs on every worker ({error})"
    future.release()  # or Dask would compute it again when the worker that holds it dies
    return outcome


@contextmanager
def _loss_in_one_line() -> Iterator[None]:
    """Dask logs a lost scheduler in pages of tracebacks, and raises it in several ways."""
    level = logging.root.manager.disable
    logging.disable(logging.ERROR)
    try:
        yield
    except Exception as error:
        raise InputError(
            f"the cluster was lost ({type(error).__name__}); finished points are saved, so run "
            "the same command again"
        ) from None
    finally:
        logging.disable(level)
