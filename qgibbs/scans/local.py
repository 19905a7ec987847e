"""Points on this machine's processes."""

import os
from collections import Counter, deque
from collections.abc import Generator, Sequence
from functools import partial
from multiprocessing.connection import wait

from qgibbs.processes import KilledError, Process
from qgibbs.scans.points import Figures, Point, evaluate

Outcomes = Generator[tuple[Point, Figures | str], None, None]

ATTEMPTS = 3  # of a point whose process dies


def on_processes(points: Sequence[Point], workers: int | None) -> Outcomes:
    """As they finish. A process that dies is replaced, and its point goes to the back."""
    waiting, deaths = deque(points), Counter[Point]()
    workers = workers or _cores()
    running: dict[Process, Point] = {}
    idle: list[Process] = []
    try:
        while waiting or running:
            while waiting and len(running) < workers:
                process = idle.pop() if idle else Process()
                running[process] = waiting.popleft()
                process.send(partial(evaluate, running[process]))
            ready = wait([each.pipe for each in running])
            for process in [each for each in running if each.pipe in ready]:
                try:
                    outcome = process.receive()
                except KilledError:
                    process.stop()
                    deaths[point := running.pop(process)] += 1
                    if deaths[point] < ATTEMPTS:
                        waiting.append(point)
                    else:
                        yield point, "failed: its process kept dying; for memory, use fewer workers"
                else:
                    idle.append(process)
                    yield running.pop(process), outcome
    finally:
        for process in [*running, *idle]:
            process.stop()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
