"""The tables about T gates and the surface code."""

import math
from collections.abc import Iterator

from harness import Row, from_script, hamiltonian, qgibbs

SYNTHESES = ("gridsynth", "mixed-diagonal", "mixed-fallback")


def t_gates() -> Iterator[Row]:
    """Modelled T gates, by the synthesis and by the planner's objective.

    tfim:100 must take at most 3×10⁸, and 5×10⁷ with the warm start. tfim:1000 must be estimated
    within 20 s.
    """
    for line, most_t, most_seconds in (
        ("tfim:100 --beta 1 --synthesis gridsynth", math.inf, math.inf),
        ("tfim:100 --beta 1 --synthesis mixed-diagonal", math.inf, math.inf),
        ("tfim:100 --beta 1", 3e8, math.inf),
        ("tfim:100 --beta 1 --objective t", 3e8, math.inf),
        ("tfim:100 --beta 1 --objective t --initial warm", 5e7, math.inf),
        ("tfim:1000 --beta 1", math.inf, 20),
        ("D40 --beta 0.5", math.inf, math.inf),
        ("D40 --beta 0.5 --objective t", math.inf, math.inf),
        ("C3 --beta 2", math.inf, math.inf),
        ("C3 --beta 2 --objective t", math.inf, math.inf),
    ):
        outcome = qgibbs(f"estimate {line}")
        record, own = outcome.record, outcome.record["clifford_t"]
        cells = {
            "`qgibbs estimate`": f"`{line}`",
            "verdict": record["verdict"],
            "T a rotation": record["synthesis"]["t_per_rotation"],
            "T without phasing": f"{own['t_without_phasing']:.1e}",
            "T": f"{own['t']:.2e}",
            "logical qubits": f"{own['qubits']:,}",
            "time": f"{outcome.seconds:.0f} s",
        }
        is_sound = record["synthesis"]["fits"] and record["verdict"] in ("verified", "expected")
        yield cells, is_sound and own["t"] <= most_t and outcome.seconds < most_seconds


def formulas() -> Iterator[Row]:
    """Our formulas for the T gates of a rotation, against real synthesis.

    The commonest angles of one step are synthesised to the error δ that the whole chain needs, by
    Qiskit for gridsynth and by Qualtran for the others. The mean over their uses must be within 10%
    of what we charge. Qualtran's search for a fallback is tried at chances of success from 0.99
    down to 0.9, and can still fail for an angle.
    """
    for name in ("C2", "tfim:100"):
        for synthesis in SYNTHESES:
            found = from_script("rotations.py", "synthesised", hamiltonian(name), synthesis)
            cells = {
                "H": f"`{name}`",
                "synthesis": f"`{synthesis}`",
                "δ": f"{found['error']:.0e}",
                "angles": f"{found['found']} of {found['angles']}",
                "worst error": f"{found['worst'] / found['error']:.2f} δ",
                "mean T": f"{found['t']:.1f}",
                "charged": found["charged"],
            }
            is_near = abs(found["t"] / found["charged"] - 1) <= 0.1
            yield cells, is_near and found["worst"] <= 1.01 * found["error"]


def exports() -> Iterator[Row]:
    """Exported Clifford+T files, run gate by gate on Aer.

    The estimate synthesises the same angles, so it is exact. Larger systems rely on the formula
    alone, which must be within 5% here.
    """
    for name in ("tfim:2", "C2"):
        found = from_script("rotations.py", "simulated", hamiltonian(name))
        cells = {"H": f"`{name}`", "distance": f"{found['distance']:#.2g}"}
        cells |= {
            "T in the file": f"{found['written']:,}",
            "T estimated": f"{found['estimated']:,}",
            "by the formula alone": f"{found['modelled']:,}",
        }
        miss = max(abs(found[x] / found["written"] - 1) for x in ("estimated", "modelled"))
        yield cells, found["distance"] <= 0.02 and miss <= 0.05


def counters() -> Iterator[Row]:
    """The T gates of one exported step, as we count them and as qdk does.

    qdk takes the fewest T a rotation that keep the step within our error. Its formula is that of
    mixed-fallback too, so this checks the counting and the measure of error. The last column shows
    what the other measure would add.
    """
    for name, evolution, step in (
        ("tfim:100", "trotter", 100),
        ("C3", "trotter", 0),
        ("C2", "qsvt", 0),
    ):
        found = from_script("rotations.py", "counted", hamiltonian(name), evolution, str(step))
        cells = {
            "H": f"`{name}`",
            "evolution": f"`{evolution}`",
            "step": step,
            "ours": f"{found['ours']:,}",
            "qdk": f"{found['same']:,}",
            "qdk, at δ in the diamond norm": f"{found['halved']:,}",
        }
        yield cells, abs(found["ours"] / found["same"] - 1) <= 0.1


def caps() -> Iterator[Row]:
    """What a cap on the circuit's width costs.

    Each model has no cap, then one halfway to the least, then the least that leaves synthesis its
    ancilla. The grid's verdict is `unknown`.
    """
    for model in ("tfim:32x32,h=0 --beta 0.3", "tfim:100 --beta 1"):
        free = qgibbs(f"estimate {model}").record
        least, most = free["least_qubits"], free["clifford_t"]["qubits"]
        for cap in (None, (least + most) // 2, least + 1):
            line = model + f" --max-qubits {cap}" * (cap is not None)
            record = qgibbs(f"estimate {line}").record if cap else free
            own = record["clifford_t"]
            cells = {
                "`qgibbs estimate`": f"`{line}`",
                "qubits": f"{record['qubits']:,}",
                "with phasing and synthesis": f"{own['qubits']:,}",
                "T": f"{own['t']:.1e}",
                "T depth": f"{own['t_depth']:.1e}",
                "physical qubits": f"{record['physical_qubits']:.1e}",
            }
            yield cells, own["qubits"] <= (cap or most)


def machines() -> Iterator[Row]:
    """The smallest and the fastest surface code for one copy of the state.

    tfim:3 must fit on 25,250 physical qubits.
    """
    for line in (
        "tfim:3",
        "tfim:3 --factory litinski",
        *(f"tfim:100 --error-rate {rate}" for rate in ("2e-3", "1e-3", "5e-4", "2e-4", "1e-4")),
    ):
        frontier = qgibbs(f"estimate {line} --beta 1").record["physical"]["frontier"]
        cells: dict[str, object] = {"`qgibbs estimate`": f"`{line}`"}
        for end, machine in (("smallest", frontier[0]), ("fastest", frontier[-1])):
            seconds = float(f"{machine['runtime_seconds']:.3g}")
            cells[end] = f"{machine['physical_qubits']:,} qubits, {seconds:,g} s"
        cells["the smallest's factory"] = frontier[0]["factory"]
        yield cells, not line.startswith("tfim:3") or frontier[0]["physical_qubits"] <= 25_250
