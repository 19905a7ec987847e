"""The tables about the planner's choice of jumps, and about ordered phases.

As a script, it measures one row and prints JSON.
"""

import itertools
import json
import statistics
import sys
import time
import warnings
from collections.abc import Iterator

import hamiltonians
import numpy as np
from harness import Row, from_script, qgibbs
from qiskit.quantum_info import Pauli, SparsePauliOp
from scipy.special import ellipk

from qgibbs import ConvergenceWarning, compile

ORDERED = {"target": "local", "jumps": "auto", "initial": "mean-field"}
UNSEEN = range(2000, 2040)  # seeds, on which nothing was tuned


def chosen_jumps() -> Iterator[Row]:
    """`--jumps auto` beside the default. Every plan is verified.

    The first must take at most 1.7e5 CX, and the second 6e4.
    """
    for line, most in (
        ("mfim:6,h=0.5,g=0.1 --beta 2", 1.7e5),
        ("heisenberg:6 --beta 1", 6e4),
        ("hubbard:3 --beta 1 --chemical-potential 2", np.inf),
        ("hubbard:4 --beta 1 --particles 2,2", np.inf),
    ):
        default, auto = (qgibbs(f"compile {line}{x}") for x in ("", " --jumps auto"))
        cells = {
            "`qgibbs compile`": f"`{line}`",
            "CX by default": f"{default.record['total_cx']:.2g}",
            "with auto": f"{auto.record['total_cx']:.2g}",
            "its jumps": auto.record["plan"]["jumps"],
            "time": f"{default.seconds:.1f} s and {auto.seconds:.1f} s",
        }
        yield cells, auto.record["total_cx"] <= most and auto.record["verdict"] == "verified"


def unseen_jumps() -> Iterator[Row]:
    """`jumps="auto"` beside XZ on 40 seeded Hamiltonians: 30 of 4 to 8 qubits, and 10 chains.

    None may be over 5% dearer, lose its claim, or take over three times as long to plan. The last
    columns count the default plans of which auto saves clearly over half, and those that advise it.
    """
    pairs = [
        [from_script("ordering.py", "unseen", str(x), y) for y in ("XZ", "auto")] for x in UNSEEN
    ]
    costs, times = ([auto[x] / usual[x] for usual, auto in pairs] for x in ("cx", "seconds"))
    halved = [usual for usual, auto in pairs if auto["cx"] < 0.49 * usual["cx"]]
    lost = sum(usual["claims"] > auto["claims"] for usual, auto in pairs)
    cells = {
        "CX over XZ's: least, median, most": _spread(costs),
        "time over XZ's": _spread(times),
        "claims gained": sum(usual["claims"] < auto["claims"] for usual, auto in pairs),
        "lost": lost,
        "halved": len(halved),
        "advised": sum(each["is_advised"] for each in halved),
    }
    yield cells, max(costs) <= 1.05 and max(times) <= 3 and not lost


def ordered_planes() -> Iterator[Row]:
    """Ising planes with `--jumps auto --initial mean-field --target local`.

    At β = 1 and h = 1, 32x32 must be `expected` in 1e7 CX. The transition is at about β = 0.46 for
    h = 1, and at h = 3 in the cold; near it no claim may be made.
    """
    flags = " ".join(f"--{name} {value}" for name, value in ORDERED.items())
    for model, beta, claims in (
        ("32x32,periodic", 1, True),
        ("32x32", 1, True),
        ("32x32,periodic", 0.7, True),
        ("32x32,periodic,h=1.5", 1, True),
        ("32x32,periodic,h=2", 1, None),  # its walls are just at the limit, so either will do
        ("32x32,periodic", 0.55, False),
        ("32x32,periodic", 0.46, False),
        ("32x32,periodic,h=2.9", 1, False),
    ):
        outcome = qgibbs(f"compile tfim:{model} --beta {beta} {flags}")
        record = outcome.record
        cells = {
            "H": f"`tfim:{model}`",
            "β": beta,
            **{each: record["plan"][each] for each in ("verdict", "jumps", "radius", "sweeps")},
            "CX": f"{record['total_cx']:.2g}",
            **outcome.cost(),
        }
        is_cheap = record["total_cx"] <= 1e7 or (model, beta) != ("32x32,periodic", 1)
        yield cells, is_cheap and claims in (None, record["verdict"] == "expected")


def ordered_runs() -> Iterator[Row]:
    """The recipe of that first plane, followed where that can be done. No circuit runs.

    The distance is the largest on any bond, from the means of its 15 Pauli strings. The strings
    that the flip reverses are averaged over all bonds, since each run lies in one well, and are
    shown apart. With the leak that counts on a bond, the distance must be within epsilon.
    """
    for name in ("vectors", "classical"):
        found = from_script("ordering.py", name)
        is_even = abs(found["<Z>"]) <= 3 * found["its error"]
        cells = {x: f"{y:.2g}" if isinstance(y, float) else y for x, y in found.items()}
        yield cells, is_even and found["distance"] + found["leak"] <= 0.02


def _spread(values):
    return ", ".join(f"{x(values):.2f}" for x in (min, statistics.median, max))


def unseen(seed, jumps):
    seed = int(seed)
    random = np.random.default_rng([5, seed])
    if seed % 4:
        kind = hamiltonians.SMALL[seed // 4 % len(hamiltonians.SMALL)]
        hamiltonian, beta = kind(
            random, int(random.integers(4 + (kind.__name__ == "two_regions"), 9))
        )
    else:
        _, hamiltonian, beta = hamiltonians.chain(seed)
    compile("tfim:7", 0.1, jumps="XZ")  # so that the imports are not timed
    began = time.perf_counter()
    sampler = compile(1.0 * hamiltonian, beta, jumps=jumps)  # a product is a plain Pauli sum
    return {
        "seconds": time.perf_counter() - began,
        "cx": sampler.resources().total_cx,
        "claims": sampler.plan.verdict in ("verified", "expected"),
        "is_advised": bool(sampler.plan.advice),
    }


def vectors():
    """The exact values are sampled too, by random vectors."""
    large = compile("tfim:32x32,periodic", 1, **ORDERED)
    sampler = compile("tfim:4x4,periodic", 1, like=large)
    result = sampler.run(engine="trajectories", shots=256, seed=1)
    differences = {}
    for letters in ("XX", "YY", "ZZ", "YZ", "ZY"):
        table = result.correlations(letters)
        differences[letters] = table.value - table.exact
    fields = result.magnetisations("X")
    differences["IX"] = np.tile(fields.value - fields.exact, (16, 1))
    differences["XI"] = differences["IX"].T
    return _row("`tfim:4x4,periodic`", sampler, result, differences)


def classical():
    """Onsager's energy is exact here to far more digits than are sampled."""
    sampler = compile("tfim:32x32,periodic,h=0", 1, **ORDERED)
    result = sampler.run(engine="monte-carlo", shots=20_000, seed=1)
    factor = 2 * np.tanh(2) ** 2 - 1
    exact = (1 + 2 / np.pi * factor * ellipk(1 - factor**2)) / np.tanh(2) / 2
    table = np.zeros((1024, 1024))
    for a, b in _bonds(sampler):
        table[a, b] = result.expectation(f"Z{a} Z{b}").value - exact
    return _row("`tfim:32x32,periodic,h=0`", sampler, result, {"ZZ": table})


def _bonds(sampler):
    return [sites for _, sites, _ in sampler.hamiltonian.to_sparse_list() if len(sites) == 2]


def _row(name, sampler, result, differences):
    size, distances = sampler.hamiltonian.num_qubits, []
    for a, b in _bonds(sampler):
        matrix = sum(Pauli(x).to_matrix() * each[a, b] for x, each in differences.items()) / 4
        distances.append(np.abs(np.linalg.eigvalsh(matrix)).sum() / 2)
    terms = zip(itertools.repeat("Z"), np.c_[:size], itertools.repeat(1 / size))
    order = result.expectation(SparsePauliOp.from_sparse_list(list(terms), size))
    return {
        "H": name,
        "engine": result.engine,
        "verdict": sampler.plan.verdict,
        "distance": float(max(distances)),
        "leak": result.leak * 6 / size,
        "<Z>": order.value,
        "its error": order.error,
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", ConvergenceWarning)
    name, *arguments = sys.argv[1:]
    print(json.dumps({x.__name__: x for x in (unseen, vectors, classical)}[name](*arguments)))
