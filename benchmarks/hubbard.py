"""The tables about fermions. As a script, it measures the steps of one plane and prints JSON."""

import json
import sys
from collections.abc import Iterator

from harness import Row, from_script, qgibbs

from qgibbs import compile

HALF_FILLED = "--chemical-potential 2"


def hubbard_planes() -> Iterator[Row]:
    """`qgibbs estimate hubbard:8x8` at U = 4 and half filling, with a local target.

    At β = 1 it must be `expected` in 2.5e7 CX and 1e8 T gates. Each must take at most three minutes
    and 2 GB. The last row is Campbell's phase estimation (arXiv:2012.09238), as Qualtran counts it.
    """
    for beta in (0.5, 1, 2, 4):
        outcome = qgibbs(f"estimate hubbard:8x8 --beta {beta} {HALF_FILLED} --target local")
        record, plan = outcome.record, outcome.record["plan"]
        cells = {
            "task": f"the Gibbs state at β = {beta}",
            **{each: plan[each] for each in ("verdict", "radius", "sweeps")},
            "qubits": record["qubits"],
            "CX": f"{record['total_cx']:.2g}",
            "T": f"{record['total_t']:.2g}",
            **outcome.cost(),
        }
        is_met = outcome.seconds <= 180 and outcome.megabytes <= 2000
        if beta == 1:
            is_cheap = record["total_cx"] <= 2.5e7 and record["total_t"] <= 1e8
            is_met &= is_cheap and plan["verdict"] == "expected"
        yield cells, is_met
    published = {"task": "phase estimation", "T": "1.7e6, and 1.8e5 Toffolis"}
    yield dict.fromkeys(cells, "") | published, True


def hubbard_steps() -> Iterator[Row]:
    """The step for a Majorana operator at the centre of that plane at β = 1, as it grows.

    Each size is planned afresh. The rotations must not change, and nor may the CX that do not
    gather.
    """
    first = None
    for side in (8, 12, 20):
        found = from_script("hubbard.py", str(side))
        own = found["rotations"], found["CX"] - found["of them for gathering"]
        first = first or own
        yield {"plane": f"{side}x{side}", **found}, own == first


def hubbard_runs() -> Iterator[Row]:
    """Half-filled Hubbard systems against exact diagonalisation.

    An energy must lie within three error bars of the exact one, beside what the plan's distance
    allows, which is taken as five standard deviations of H for each unit. The ring must be
    `verified` in 2.6e5 CX. The last row is its chain with the jumps of spins.
    """
    ring = "hubbard:3,ring,u=8 --beta 1 --chemical-potential 4"
    planes = [f"hubbard:2x3 --beta {beta} {HALF_FILLED} --seed 0" for beta in (1, 2)]
    for line in (*planes, f"{ring} --engine operator", f"{ring} --engine operator --jumps XZ"):
        cells, record = _run(line)
        spread = record["exact_heat_capacity"] ** 0.5 / record["beta"]
        allowed = 3 * record["energy_error"] + 5 * spread * record["plan"]["budget"]["total"]
        is_met = abs(record["energy"] - record["exact_energy"]) <= allowed
        if line.endswith("operator"):
            is_met &= record["plan"]["verdict"] == "verified" and record["total_cx"] <= 2.6e5
        yield cells, is_met


def sectors() -> Iterator[Row]:
    """A fixed number of particles. Each plan must be `verified`, and its run end within epsilon."""
    for line in (
        "heisenberg:4 --beta 1 --particles 2 --engine aer",
        "hubbard:4 --beta 1 --particles 2,2",
        "H4 --beta 10 --particles 2,2",
        "LiH --beta 10 --particles 2,2",
    ):
        cells, record = _run(line)
        yield cells, record["plan"]["verdict"] == "verified" and record["distance"] <= 0.02


def _run(line: str) -> tuple[dict[str, object], dict]:
    outcome = qgibbs(f"run {line}")
    record, error = outcome.record, outcome.record["energy_error"]
    cells = {
        "`qgibbs run`": f"`{line}`",
        "verdict": record["plan"]["verdict"],
        "engine": record["engine"],
        "sweeps": record["sweeps"],
        "CX": f"{record['total_cx']:.2g}",
        "energy": f"{record['energy']:.3f}" + f" ± {error:.3f}" * bool(error),
        "exact": f"{record['exact_energy']:.3f}",
        "distance": "" if record["distance"] is None else f"{record['distance']:.2g}",
    }
    return cells | outcome.cost(), record


def central_step(side: int) -> dict[str, int]:
    sampler = compile(f"hubbard:{side}x{side}", 1, chemical_potential=2, target="local")
    names = [step.jump for step in sampler.steps]
    index = names.index(f"m{4 * (side + 1) * (side // 2)}")
    cost = sampler.resources().per_step[index]
    return {
        "modes": len(sampler.steps[index].sites),
        "rotations": cost.rotations,
        "CX": cost.cx,
        "of them for gathering": cost.components["gathering"].cx,
        "steps": len(names),
        "layers": len(sampler._chain.layers),
    }


if __name__ == "__main__":
    print(json.dumps(central_step(int(sys.argv[1]))))
