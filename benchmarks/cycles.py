"""Bath cycles and the warm start, without noise and on a fake device."""

from collections.abc import Iterator

from harness import Row, qgibbs


def bath() -> Iterator[Row]:
    """Bath cycles without noise, which must compile within 30 s at any size.

    The distance is that of the gates on Aer, and ~ marks an extrapolated floor. The first three
    rows must be within 0.02 in 120, 200 and 3,800 CX.
    """
    for model, most in (
        *(("tfim:3", 120), ("H2", 200), ("heisenberg:3", 3800), ("C3", None), ("tfim:6", None)),
        *((each, None) for each in ("heisenberg:6", "hubbard:4", "tfim:30", "tfim:100")),
        *((each, None) for each in ("heisenberg:100", "tfim:32x32", "tfim:10000")),
    ):
        line = f"{model} --beta 1 --method bath"
        outcome = qgibbs(f"compile {line}")
        record, plan = outcome.record, outcome.record["plan"]
        is_small = record["system_qubits"] <= 6
        distance = qgibbs(f"run {line} --engine aer").record["distance"] if is_small else None
        cells = {
            "H": f"`{model}`",
            "verdict": record["verdict"],
            "slices × cycles": f"{plan['slices']} × {plan['sweeps']}",
            "CX": f"{record['total_cx']:,}",
            "distance": "" if distance is None else f"{distance:#.2g}",
            "floor": "~" * (plan["budget"]["basis"] != "measured")
            + f"{plan['budget']['floor']:#.2g}",
        }
        is_cheap = most is None or (record["total_cx"] <= most and distance <= 0.02)
        yield cells | outcome.cost(), is_cheap and outcome.seconds <= 30


def warm() -> Iterator[Row]:
    """Plans from the mixed state and with a warm start, whose first stage is bath cycles.

    The time and memory are those of the warm plan. tfim:6 may take 14,000 CX and the verified
    tfim:100 3×10⁶. heisenberg:8 and hubbard:4 may take half of what the mixed start does. Tuning
    magnifies rounding, so another machine may need a few sweeps more or fewer.
    """
    for line, most in (
        ("tfim:3", None),
        ("tfim:3 --epsilon 1e-6", None),
        ("tfim:3 --method patch", None),
        ("tfim:6 --epsilon 0.005", 14_000),
        ("heisenberg:8", "half"),
        ("hubbard:4", "half"),
        ("tfim:100", None),
        ("tfim:100 --verify", 3e6),
    ):
        cold = qgibbs(f"compile {line} --beta 1").record["total_cx"]
        outcome = qgibbs(f"compile {line} --beta 1 --initial warm")
        record, stages = outcome.record, outcome.record["stages"]
        cells = {
            "`qgibbs compile`": f"`{line}`",
            "CX, mixed": f"{cold:,}",
            "CX, warm": f"{record['total_cx']:,}",
            "sweeps by stage": " + ".join(str(each["sweeps"]) for each in stages),
            "error by stage": ", ".join(f"{each['error']:.2g}" for each in stages),
            "verdict": record["verdict"],
        }
        claims = ["verified"] + ["expected"] * ("--verify" not in line)
        is_cheap = record["total_cx"] <= {None: cold, "half": cold / 2}.get(most, most)
        yield cells | outcome.cost(), is_cheap and record["verdict"] in claims


def devices() -> Iterator[Row]:
    """Bath cycles under a fake device's noise, which is a simulation and not hardware.

    Readout errors are mitigated only with `--zne`. The distance must be within 0.04 for tfim:3 and
    0.06 for tfim:4. The long chains run as a tensor network. They may lose 5% of their energy, or
    2% with extrapolation, and may take 10 minutes.
    """
    for line, most_distance, most_lost in (
        *(("tfim:3", 0.04, 1), ("tfim:4", 0.06, 1), ("heisenberg:3", 1, 1), ("C3", 1, 1)),
        ("tfim:3 --dynamical-decoupling", 0.04, 1),
        *((f"tfim:{size}", 1, 0.05) for size in (24, 50)),
        *((f"tfim:{size} --zne", 1, 0.02) for size in (24, 50)),
    ):
        options = "--beta 1 --method bath --backend fake_boston --shots 20000 --seed 0"
        job = (outcome := qgibbs(f"submit {line} {options}")).record
        lost, distance = 1 - job["energy"] / job["exact_energy"], job["distance"]
        cells = {
            "`qgibbs submit`": f"`{line}`",
            "qubits": job["forecast"]["qubits"],
            "cycles": job["sweeps"],
            "distance": "" if distance is None else f"{distance:#.2g}",
            "energy": f"{job['energy']:.2f} ± {job['energy_error']:.2f}",
            "exact": f"{job['exact_energy']:.2f}",
            "energy lost": f"{lost:.1%}",
        }
        is_near = (distance or 0) <= most_distance and abs(lost) <= most_lost
        yield cells | outcome.cost(), is_near and outcome.seconds <= 600
