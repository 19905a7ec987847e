"""Whether verdicts are true, on seeded random Hamiltonians.

    python benchmarks/verdicts.py small 1000 1300 -o small.jsonl
    python benchmarks/verdicts.py chain 1000 1030 -o chain.jsonl
    python benchmarks/verdicts.py lattice 1000 1040 -o lattice.jsonl
    python benchmarks/verdicts.py plane 1000 1060 -o plane.jsonl
    python benchmarks/verdicts.py fermions 1000 1030 -o fermions.jsonl
    python benchmarks/verdicts.py magnet 1000 1080 -o magnet.jsonl

Each plan is followed on the whole system, and a line is added to the file. A run that is stopped
resumes from there, and several may share a file. The planner's numbers were tuned on seeds below
1000. --verify plans with verify=True, --local with target="local", --warm with initial="warm" and
--bath with method="bath". The last also follows the plans that are said to miss.

No verified plan may miss epsilon. At most 1% of the expected ones may, and none by more than half,
and 80% of the small systems and chains must be one or the other. A small system's error is its
dense distance plus the leak, and a chain's is the estimate of the mpdo engine plus the leak. A
lattice has its own start, and takes only --auto for jumps="auto" and --mean-field for that start.
A magnet has both, and its own target. `lattice_truth.py` judges these two where they have over ten
qubits, and no claim about one may be false. A plane has its own target, and `plane_truth.py` judges
it: no claim may be surely above epsilon, and two thirds of the planes must make one. Fermions have
their own targets and starts. Those of 8 or 9 modes are judged as small systems are, and `fermion-
plane` as planes are.
"""

import argparse
import json
import time
import warnings
from collections import Counter
from pathlib import Path

import fermions
import hamiltonians
import lattice_truth
import lattices
import magnets
import plane_truth
import planes

import qgibbs
from qgibbs.hamiltonians.structure import scaled
from qgibbs.problem.target import Metric, Target
from qgibbs.reference import Reference
from qgibbs.simulation.dense import SkippingFollower

EPSILON = 0.02
FAMILIES = {"small": hamiltonians.small, "chain": hamiltonians.chain, "lattice": lattices.lattice}
FAMILIES |= {"plane": planes.plane, "fermions": fermions.small, "fermion-plane": fermions.large}
FAMILIES["magnet"] = magnets.magnet
JUDGES = {
    magnets.magnet: lattice_truth.truth,
    lattices.lattice: lattice_truth.truth,
    planes.plane: plane_truth.truth,
}
JUDGES[fermions.large] = plane_truth.truth


def truth(sampler):
    """The least, the likely and the greatest distance. The last two count all the leak."""
    plan, chain, size = sampler.plan, sampler._chain, sampler.hamiltonian.num_qubits
    if size > 10:
        result = sampler.run(engine="mpdo")
        if plan.target == "local":
            return [result.local_distance, *[result.local_distance_bounds[1]] * 2]
        low, high = result.distance_bounds
        return [low, min(high, result.history[-1].distance + result.leak), high]
    # Sweep by sweep, and not in a Krylov basis as the planner did.
    if plan.verdict == "verified" or chain.earlier or chain.is_spread:
        result = sampler.run(engine="operator")
        state, leak = result.state, result.leak
    else:
        steps = chain.channels()
        ended = SkippingFollower(chain.start.density_matrix(), steps, "sweep", tolerance=1e-4)
        state, leak = ended.after(plan.sweeps).state, ended.leak
    hamiltonian = scaled(sampler.hamiltonian, sampler.beta)
    metric = Metric(Target(plan.target), hamiltonian, chain.space)
    distance = metric(state, Reference(hamiltonian, 1).state)
    return [distance - leak, distance + leak, distance + leak]


def judged(draw, seed, options, overriding):
    kind, hamiltonian, beta, *start = draw(seed)
    follow = JUDGES.get(draw, truth) if hamiltonian.num_qubits > 10 else truth
    options = (start[0] if start else options) | overriding
    line = {"seed": seed, "kind": kind, "qubits": hamiltonian.num_qubits, "verdict": "refused"}
    try:
        began = time.perf_counter()
        sampler = qgibbs.compile(hamiltonian, beta, epsilon=EPSILON, **options)
        plan = sampler.plan
        line |= {name: getattr(plan, name) for name in ("verdict", "radius", "sweeps", "evidence")}
        line |= {"target": plan.target, "jumps": plan.jumps, "imbalance": plan.imbalance}
        line |= {"seconds": round(time.perf_counter() - began, 1), "claimed": plan.budget.total}
        line |= {"cx": sampler.resources().total_cx, "floor": plan.budget.floor}
        if plan.verdict in ("verified", "expected") or plan.method == "bath":
            line["distance"] = follow(sampler)
    except qgibbs.InputError as error:
        line["refusal"] = str(error)
    return line


def summary(lines):
    print(len(lines), "Hamiltonians:", dict(Counter(each["verdict"] for each in lines)))
    for verdict in ("verified", "expected"):
        claims = [each for each in lines if each["verdict"] == verdict]
        followed = [each["distance"] for each in claims if "distance" in each]
        low, likely, high = ([each[i] / EPSILON for each in followed] for i in range(3))
        print(
            f"{verdict}: {len(followed)} of {len(claims)} followed; above epsilon are "
            f"{sum(x > 1 for x in low)} surely, {sum(x > 1 for x in likely)} likely and "
            f"{sum(x > 1 for x in high)} possibly; the worst is likely at "
            f"{max(likely, default=0):.2f} epsilon"
        )
    if missed := [x["distance"] for x in lines if x["verdict"] == "missed" and "distance" in x]:
        within = sum(likely <= EPSILON for _, likely, _ in missed)
        print(f"missed: {len(missed)} followed; {within} are likely within epsilon after all")
    seconds = sorted(each["seconds"] for each in lines if "seconds" in each)
    print(f"planning takes {seconds[len(seconds) // 2]} s at the median, {seconds[-1]} s at most")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("size", choices=FAMILIES)
    parser.add_argument("seeds", type=int, nargs="+", help="the arguments of a range")
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--verify", action="store_true")
    parser.add_argument("--local", action="store_true")
    parser.add_argument("--warm", action="store_true")
    parser.add_argument("--bath", action="store_true")
    parser.add_argument("--auto", action="store_true")
    parser.add_argument("--mean-field", action="store_true")
    arguments = parser.parse_args()
    options = {"verify": arguments.verify, "target": "local" if arguments.local else "global"}
    options |= {"initial": "warm"} if arguments.warm else {}
    options |= {"method": "bath"} if arguments.bath else {}
    overriding = {"jumps": "auto"} if arguments.auto else {}
    overriding |= {"initial": "mean-field"} if arguments.mean_field else {}
    warnings.simplefilter("ignore", qgibbs.ConvergenceWarning)
    arguments.output.touch()

    def lines():
        return [json.loads(each) for each in arguments.output.read_text().splitlines()]

    for seed in range(*arguments.seeds):
        if seed not in {each["seed"] for each in lines()}:
            line = judged(FAMILIES[arguments.size], seed, options, overriding)
            with arguments.output.open("a") as file:
                print(json.dumps(line), file=file)
    summary(lines())


if __name__ == "__main__":
    main()
