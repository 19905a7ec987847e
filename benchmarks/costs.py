"""The tables about what the circuits cost, and how quickly that is found."""

import subprocess
import sys
import time
from collections.abc import Iterator
from typing import Any

from harness import Row, built, from_script, hamiltonian, qgibbs, reaches_epsilon, reject

PAPER = "--plain --series integral --constants paper --amplified"


def tuning() -> Iterator[Row]:
    """Circuits without the savings and with them, simulated gate by gate on Aer.

    T gates are modelled. With the savings, each must stay within 15,000 CX and 12 qubits.
    """
    for name in ("tfim:3", "heisenberg:3", "H2"):
        before = None
        for flag in (" --plain", ""):
            line = f"{name} --beta 1{flag}"
            record = qgibbs(f"run {line} --engine aer").record
            before = before or record["total_cx"]
            cells = {
                "`qgibbs run`": f"`{line}`",
                "distance": f"{record['distance']:#.2g}",
                "qubits": record["qubits"],
                "sweeps": record["sweeps"],
                "CX in all": f"{record['total_cx']:,}",
                "fewer by": "" if flag else f"{before / record['total_cx']:.0f}×",
                "T in all": f"{qgibbs(f'estimate {line}').record['total_t']:.1e}",
            }
            is_cheap = record["total_cx"] <= 15_000 and record["qubits"] <= 12
            yield cells, record["distance"] <= 0.02 and (is_cheap or bool(flag))


def savings() -> Iterator[Row]:
    """What the savings gain for other options and larger systems, counted and not simulated.

    The plans of the last three rows are extrapolated. Those of the grid are `unknown`, so its CX
    are lower estimates.
    """
    for line in (
        "tfim:3 --beta 1 --filter metropolis",
        "tfim:3 --beta 1 --filter gaussian",
        "tfim:3 --beta 1 --jumps Z",
        "tfim:3 --beta 1 --jumps XYZ",
        "tfim:3 --beta 1 --jumps +-Z",
        "tfim:3 --beta 1 --order 2",
        "tfim:3 --beta 1 --evolution qsvt",
        "tfim:100 --beta 1",
        "tfim:32x32 --beta 0.3",
        "LiH --beta 1",
    ):
        plain, tuned = (qgibbs(f"compile {line} {flag}").record for flag in ("--plain", ""))
        cells = {
            "`qgibbs compile`": f"`{line}`",
            "reject": reject(tuned["plan"]),
            "CX with `--plain`": f"{plain['total_cx']:.1e}",
            "CX": f"{tuned['total_cx']:.1e}",
            "fewer by": f"{plain['total_cx'] / tuned['total_cx']:.1f}×",
        }
        yield cells, tuned["total_cx"] < plain["total_cx"] and reaches_epsilon(tuned)


def recipes() -> Iterator[Row]:
    """The counted cost of tfim:3, from the paper's recipe to the default.

    The first row has the paper's discretised integral, its constants and an amplification at each
    level. The planner still chooses the rate, the order and the accuracy, and measures each plan on
    the system's matrices.
    """
    for flags in (PAPER, "--plain --series integral", "--plain", ""):
        record = qgibbs(f"estimate tfim:3 --beta 1 {flags}").record
        cells = {
            "flags": f"`{flags}`" if flags else "none",
            "times": f"{record['plan']['nodes']:,}",
            "evolution time": f"{record['in_all']['evolution_time']:,.0f} β",
            **_headline(record),
        }
        yield cells, reaches_epsilon(record)


def estimates() -> Iterator[Row]:
    """The time and memory of estimates, with the surface code.

    Each must stay within 1 GB. tfim:100 must take at most 6 s, those of 1,000 qubits or more on a
    line 30 s, the others 15 s, and `--help` 0.3 s.
    """
    for line, most in (
        ("tfim:100 --beta 1", 6),
        ("tfim:1000 --beta 1", 30),
        ("tfim:10000 --beta 1", 30),
        ("Z9999 --beta 1", 30),
        ("tfim:10x10 --beta 1", 15),
        ("tfim:32x32 --beta 1", 15),
        ("tfim:32x32 --beta 0.3", 15),
        ("LiH --beta 1", 15),
        ("tfim:100 --beta 1 --method patch --radius 1", 15),
    ):
        outcome = qgibbs(f"estimate {line}")
        is_met = outcome.seconds <= most and outcome.megabytes <= 1000
        cells = {"`qgibbs estimate`": f"`{line}`", "verdict": outcome.record["verdict"]}
        cells |= _headline(outcome.record) | outcome.cost()
        yield cells, is_met

    start = time.perf_counter()
    subprocess.check_output([sys.executable, "-m", "qgibbs", "--help"])
    seconds = time.perf_counter() - start
    alone = {"`qgibbs estimate`": "(`qgibbs --help`)", "time": f"{seconds:.2f} s"}
    yield dict.fromkeys(cells, "") | alone, seconds <= 0.3


def pennylane() -> Iterator[Row]:
    """Our block-encoding of a Pauli sum against PennyLane's, in CX and one-qubit gates.

    `Select` gets the work wires for unary iteration. Each of its ANDs and their inverses counts as
    three CX, as ours do; undoing them by measurement would take fewer. Ours must take no more CX.
    `PrepSelPrep` has no work wires.
    """

    def cell(found: dict[str, Any]) -> str:
        return f"{found['cx']:,} CX, {found['qubits']} qubits, {found['seconds']:.2g} s"

    for name in ("tfim:4", "H2", "heisenberg:20", "tfim:100", "LiH"):
        source = hamiltonian(name)
        ours, unary = (
            built("encoding", source),
            from_script("peers.py", "encoding", source, "unary"),
        )
        cells = {"H": f"`{name}`", "`pauli_sum`": cell(ours), "`Select`, unary": cell(unary)}
        if name in ("tfim:100", "LiH"):  # these take minutes
            cells["`PrepSelPrep`"] = ""
        else:
            cells["`PrepSelPrep`"] = cell(from_script("peers.py", "encoding", source, "stock"))
        yield cells, ours["cx"] <= unary["cx"]


def _headline(record: dict[str, Any]) -> dict[str, object]:
    physical, seconds = record["physical_qubits"], record["runtime_seconds"]
    return {
        "qubits": f"{record['qubits']:,}",
        "sweeps": record["sweeps"],
        "CX": f"{record['total_cx']:.1e}",
        "T": f"{record['total_t']:.1e}",
        "surface code": "none" if physical is None else f"{physical:.1e} qubits, {seconds:.1e} s",
    }
