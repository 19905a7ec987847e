"""Writes the pickles that `test_pickles.py` opens, with whichever qgibbs Python finds.

To add a release, unpack it with `git archive`, put that folder on PYTHONPATH, and run this script
with a new folder beside it as its argument.
"""

import json
import os
import pickle
import sys
import tempfile
from pathlib import Path

import qgibbs


def results():
    sampler = qgibbs.compile("0.7*X0 Y1 - 0.4*Z0 + 0.5*Y1", beta=0.5, epsilon=0.1)
    yield "plan", sampler.plan
    yield "warm_plan", qgibbs.compile("tfim:2", beta=1, initial="warm").plan

    resources = sampler.resources()
    for part in ("clifford_t", "per_step", "in_all", "synthesis", "mixing", "paper_bound"):
        getattr(resources, part)  # a pickle keeps what has been read
    yield "resources", resources
    yield "physical", resources.physical()
    yield "energy_cost", resources.energy_cost()

    for engine in ("operator", "mpdo"):
        yield f"result_{engine}", sampler.run(engine=engine, observables=["Z0"])
    classical = qgibbs.compile("-Z0 Z1 + 0.3*Z0", beta=0.5, method="patch")
    for engine in ("shots", "mps", "monte-carlo"):
        yield f"result_{engine}", classical.run(engine=engine, shots=8, seed=1)
    yield "correlations", classical.run().correlations("ZZ")

    yield "analysis", qgibbs.analyze("Z0 + 0.5*X0", 1)
    yield "comparison", qgibbs.compare("Z0", beta=0, time="discrete")
    yield "scan", qgibbs.scan("tfim:1", [0.5, 1], method="patch", observables=["X0"], workers=1)

    job = qgibbs.submit(classical, "fake_manila", shots=20, seed=1, zero_noise_extrapolation=True)
    vars(job)["record"] = Path("jobs", job.record.name)  # no path of the machine that made it
    yield "job", job


if __name__ == "__main__":
    folder, printed = Path(sys.argv[1]), {}
    folder.mkdir()
    with tempfile.TemporaryDirectory() as os.environ["QGIBBS_JOBS"]:
        for name, result in results():
            try:
                data = pickle.dumps(result)
            except (pickle.PicklingError, AttributeError, TypeError) as error:
                print(f"this release cannot pickle its {name}: {error}")
            else:
                (folder / f"{name}.pickle").write_bytes(data)
                printed[name] = str(pickle.loads(data))
    (folder / "printed.json").write_text(json.dumps(printed, indent=1) + "\n")
