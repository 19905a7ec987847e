"""Running one measurement. Each is a process, so its time and memory include Python's start."""

import json
import math
import os
import shlex
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

COMPLEX = {
    "C2": "0.7*X0 Y1 - 0.4*Z0 + 0.5*Y1 + 0.3*Z0 Z1 + 0.2*X0",
    "C3": "0.8*X0 Y1 - 0.6*Z1 Z2 + 0.5*Y0 + 0.3*X2 - 0.4*X0 Y1 Z2 + 0.35*Z1",
}
DISORDERED = {  # no two couplings or fields are equal
    "D40": " ".join(
        [f"{math.sin(1 + site**2):+.4f}*Z{site} Z{site + 1}" for site in range(39)]
        + [f"{math.cos(1 + site**3):+.4f}*X{site}" for site in range(40)]
    )
}
MOLECULES = ("H2", "H4", "LiH")

Row = tuple[dict[str, object], bool]  # the cells by column, and whether its targets are met


class Outcome(NamedTuple):
    status: int
    record: dict[str, Any]
    seconds: float
    megabytes: float

    def cost(self) -> dict[str, object]:
        return {"time": f"{self.seconds:.1f} s", "memory": f"{self.megabytes:.0f} MB"}


def hamiltonian(name: str) -> str:
    return molecule(name) if name in MOLECULES else (COMPLEX | DISORDERED).get(name, name)


@cache
def molecule(name: str) -> str:
    return from_script("peers.py", "molecule", name)


def qgibbs(line: str) -> Outcome:
    words = map(hamiltonian, shlex.split(line))
    command = [sys.executable, "-m", "qgibbs", *words, "--json"]
    with tempfile.TemporaryDirectory() as directory:
        start = time.perf_counter()
        with subprocess.Popen(
            command,
            stdout=subprocess.PIPE,
            cwd=directory,
            env=os.environ | {"QGIBBS_JOBS": directory},
        ) as process:
            assert process.stdout is not None
            output = process.stdout.read()
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return Outcome(
        os.waitstatus_to_exitcode(status), json.loads(output or "{}"), seconds, megabytes
    )


def reject(plan: dict[str, Any]) -> str:
    if plan["rounds"] is not None:
        return f"degree {plan['degree']}, repairs {plan['rounds']}"
    if plan["degree"]:
        period = f", period {plan['period']:g}" if plan["period"] else ""
        return f"degree {plan['degree']:,}{period}"
    if plan["time"] == "continuous":
        return "Heun" if plan["fused"] else "weak"
    return f"{'fused' if plan['fused'] else 'nested'} {plan['order']}"


def reaches_epsilon(record: dict[str, Any]) -> bool:
    return record["plan"]["budget"]["total"] <= record["plan"]["epsilon"]


def simulated(line: str, engine: str) -> tuple[Outcome, Row]:
    outcome = qgibbs(f"run {line} --engine {engine}")
    record, leak = outcome.record, outcome.record["leak"]
    cells = {
        "`qgibbs run`": f"`{line}`",
        "distance": f"{record['distance']:#.2g}",
        **({} if leak is None else {"leak": f"{leak:#.2g}"}),
        "reject": reject(record["plan"]),
        "qubits": record["qubits"],
        "sweeps": record["sweeps"],
        "CX in all": f"{record['total_cx']:,}",
        **outcome.cost(),
    }
    return outcome, (cells, record["distance"] + (leak or 0) <= record["plan"]["epsilon"])


def built(builder: str, argument: object) -> dict[str, Any]:
    return from_script("builders.py", builder, str(argument))


def from_script(name: str, *arguments: str) -> Any:
    script = Path(__file__).with_name(name)
    return json.loads(subprocess.check_output([sys.executable, script, *arguments]))
