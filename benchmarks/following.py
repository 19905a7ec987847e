"""The tables about following whole systems. As a script, it times one sweep and prints JSON."""

import json
import sys
import time
import warnings
from collections.abc import Iterator

import numpy as np
from hamiltonians import complex_chain
from harness import Row, from_script, qgibbs
from threadpoolctl import threadpool_limits

from qgibbs import ConvergenceWarning, compile
from qgibbs.problem.line import Line
from qgibbs.simulation.mpdo.following import TrainFollower, accuracy_for


def verified() -> Iterator[Row]:
    """Plans that must have a given verdict, within 5 minutes and 4 GB.

    The error is the plan's budget. The last row is in an ordered phase, where Monte Carlo refutes
    the plan.
    """
    for line, verdict in (
        ("tfim:10 --beta 1 --verify", "verified"),
        ("tfim:100 --beta 1 --verify", "verified"),
        ("tfim:100 --beta 1 --target local --verify", "verified"),
        ("tfim:100 --beta 1 --target local", "expected"),
        ("tfim:1000 --beta 1 --target local", "expected"),
        ("tfim:32x32,h=0 --beta 1", "missed"),
    ):
        outcome = qgibbs(f"estimate {line}")
        record = outcome.record
        cells = {
            "`qgibbs estimate`": f"`{line}`",
            "verdict": record["verdict"],
            "error": "{total:#.2g} ({basis})".format(**record["plan"]["budget"]),
            "sweeps": record["sweeps"],
            "CX": f"{record['total_cx']:.1e}",
        }
        is_cheap = outcome.seconds <= 300 and outcome.megabytes <= 4000
        yield cells | outcome.cost(), record["verdict"] == verdict and is_cheap


def chains() -> Iterator[Row]:
    """Long chains, for which `qgibbs run` must choose the `mpdo` engine by itself.

    The distance is its pair of bounds, and is local in the second row. The verdict is that of the
    run. The exact energy comes from free fermions or from imaginary time.
    """
    for line in (
        "mfim:60 --beta 1",
        "tfim:100 --beta 1 --target local",
        "tfim:40,periodic --beta 0.3",
        "tfim:2x12 --beta 0.3",
        "tfim:100 --beta 0.5 --method patch --radius 1 --noise 1e-4",
        "heisenberg:20 --beta 0.25",
        "heisenberg:20 --beta 0.5 --radius 3 --max-bond 64",
    ):
        outcome = qgibbs(f"run {line}")
        record = outcome.record
        bounds = record["local_" * ("local" in line) + "distance_bounds"]
        cells = {
            "`qgibbs run`": f"`{line}`",
            "verdict": record["verdict"],
            "distance": "{:.2g} to {:.2g}".format(*bounds),
            "energy": f"{record['energy']:.3f}",
            "exact": f"{record['exact_energy']:.3f}",
            "sweeps": record["sweeps"],
        }
        yield cells | outcome.cost(), record["engine"] == "mpdo"


def brackets() -> Iterator[Row]:
    """The bounds of the `mpdo` engine, which must enclose the distance of a dense matrix.

    The chains have random complex terms and no symmetry. In the last row the bond is capped.
    """
    warnings.simplefilter("ignore", ConvergenceWarning)
    for size, beta, bond in ((8, 1, 128), (8, 2, 128), (9, 1, 128), (10, 1, 128), (10, 1, 12)):
        sampler = compile(complex_chain(np.random.default_rng(size), size), beta)
        low, high = sampler.run(engine="mpdo", max_bond=bond).distance_bounds
        distance = sampler.run(engine="operator").distance
        cells = {"qubits": size, "β": beta, "`max_bond`": bond}
        found = {"low": f"{low:.2g}", "dense": f"{distance:.2g}", "high": f"{high:.2g}"}
        yield cells | found, low <= distance <= high


def sweeps() -> Iterator[Row]:
    """The time that the `mpdo` engine takes for the fourth sweep of a chain.

    Ten times the sites must take at most twelve times as long.
    """
    first = None
    for model in ("tfim:100", "tfim:1000"):
        found = from_script("following.py", model)
        first = first or found["seconds"]
        cells = {"H": f"`{model}`", "bond": found["bond"], "a sweep": f"{found['seconds']:.1f} s"}
        yield cells, found["seconds"] <= 12 * first


def fourth_sweep(model: str) -> dict[str, float]:
    """With a radius of our own, the steps are the same at every size."""
    warnings.simplefilter("ignore", ConvergenceWarning)
    sampler = compile(model, 1, radius=3)
    chain, line = sampler._chain, Line(sampler.hamiltonian)
    channels = chain.channels()
    with threadpool_limits(1):
        accuracy = accuracy_for(sampler.plan.epsilon, len(line.qubits))
        follower = TrainFollower(line, chain.start, channels, accuracy, lambda _: None)
        for _ in range(4):
            start = time.perf_counter()
            follower.after(follower.sweeps + 1)
    return {"seconds": time.perf_counter() - start, "bond": follower.largest_bond}


if __name__ == "__main__":
    print(json.dumps(fourth_sweep(sys.argv[1])))
