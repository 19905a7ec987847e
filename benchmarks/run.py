"""Print the tables of docs/benchmarks.md, and exit with 1 if a target is missed.

Each row is one `qgibbs` process, so its time and memory include Python's start.
"""

import argparse
import json
import os
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

COMPLEX = {
    "C2": "0.7*X0 Y1 - 0.4*Z0 + 0.5*Y1 + 0.3*Z0 Z1 + 0.2*X0",
    "C3": "0.8*X0 Y1 - 0.6*Z1 Z2 + 0.5*Y0 + 0.3*X2 - 0.4*X0 Y1 Z2 + 0.35*Z1",
}

Row = tuple[dict[str, object], bool]  # the cells by column, and whether its targets are met


class Outcome(NamedTuple):
    status: int
    record: dict[str, Any]
    seconds: float
    megabytes: float

    def cost(self) -> dict[str, object]:
        return {"time": f"{self.seconds:.1f} s", "memory": f"{self.megabytes:.0f} MB"}


def qgibbs(line: str) -> Outcome:
    words = [COMPLEX.get(word, word) for word in shlex.split(line)]
    command = [sys.executable, "-m", "qgibbs", *words, "--json"]
    with tempfile.TemporaryDirectory() as directory:
        start = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=directory) as process:
            assert process.stdout is not None
            output = process.stdout.read()
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return Outcome(
        os.waitstatus_to_exitcode(status), json.loads(output or "{}"), seconds, megabytes
    )


def simulated(line: str, engine: str) -> tuple[Outcome, Row]:
    outcome = qgibbs(f"run {line} --engine {engine}")
    record, leak = outcome.record, outcome.record["leak"]
    cells = {
        "`qgibbs run`": f"`{line}`",
        "distance": f"{record['distance']:#.2g}",
        **({} if leak is None else {"leak": f"{leak:#.2g}"}),
        "order": record["plan"]["order"],
        "qubits": record["qubits"],
        "sweeps": record["sweeps"],
        "CX in all": f"{record['total_cx']:,}",
        **outcome.cost(),
    }
    return outcome, (cells, record["distance"] + (leak or 0) <= record["plan"]["epsilon"])


def gates() -> Iterator[Row]:
    main, (cells, accurate) = simulated("tfim:3 --beta 1", "aer")
    cheap = main.seconds <= 30 and main.megabytes <= 1000 and main.record["total_cx"] <= 160_000
    yield cells, accurate and cheap
    yield simulated("heisenberg:3 --beta 1", "aer")[1]
    for name in COMPLEX:
        yield simulated(f"{name} --beta 1", "aer")[1]
        for reject in ("recursive", "taylor"):
            yield simulated(f"{name} --beta 1 --reject {reject} --order 2", "aer")[1]


def matrices() -> Iterator[Row]:
    for beta in (0.2, 1, 3):
        yield simulated(f"tfim:4 --beta {beta} --epsilon 0.002", "operator")[1]
    for series in ("fitted", "integral"):
        yield simulated(f"tfim:3 --beta 1 --series {series}", "operator")[1]


def compiling() -> Iterator[Row]:
    for line in (
        "tfim:3 --beta 1 -o chain.qasm",
        "tfim:40 --beta 1 --step 40 -o step.qpy",
        "tfim:100 --beta 1",
    ):
        outcome = qgibbs(f"compile {line}")
        record = outcome.record
        cells = {
            "`qgibbs compile`": f"`{line}`",
            "qubits": record["qubits"],
            "CX a step": f"{record['sweep_cx'] // len(record['jumps']):,}",
            "sweeps": f"{record['sweeps']} ({record['plan']['budget']['basis']})",
        }
        yield cells | outcome.cost(), True


def refusals() -> Iterator[Row]:
    for line in ("'1j*X0' --beta 1", "tfim:3 --beta 1 --epsilon 1e-30", "tfim:40 --beta 1"):
        outcome = qgibbs(f"run {line}")
        cells = {"`qgibbs run`": f"`{line}`", "exit status": outcome.status, **outcome.cost()}
        yield cells, outcome.status == 2 and outcome.seconds <= 5


def extrapolation() -> Iterator[Row]:
    for line in (
        "tfim:8 --beta 1",
        "tfim:8 --beta 3",
        "tfim:8 --beta 1 --initial zero",
        "tfim:8,periodic --beta 1",
        "heisenberg:8 --beta 1",
        "mfim:2x4 --beta 1",
        "tfim:3x3 --beta 0.3",
        "tfim:10 --beta 0.3",
    ):
        yield simulated(line, "operator")[1]


TABLES: dict[str, Callable[[], Iterator[Row]]] = {
    table.__name__: table for table in (gates, matrices, compiling, refusals, extrapolation)
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(TABLES)}; by default all")
    names = parser.parse_args().tables or TABLES
    if unknown := set(names) - set(TABLES):
        parser.error(f"there is no table {unknown.pop()}; choose from {', '.join(TABLES)}")
    missed = False
    for name in names:
        print(f"\n## {name}\n")
        for index, (cells, met) in enumerate(TABLES[name]()):
            if index == 0:
                print("|", " | ".join(cells), "|\n|" + "---|" * len(cells))
            row = " | ".join(map(str, cells.values()))
            print(f"| {row} |" + ("" if met else " MISSED"), flush=True)
            missed |= not met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
