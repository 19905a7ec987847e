"""The tables about planes and state vectors. As a script, it measures one row and prints JSON."""

import json
import sys
import time
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
from hamiltonians import complex_chain
from harness import Row, from_script, qgibbs
from qiskit.quantum_info import random_statevector

from qgibbs import ConvergenceWarning, Result, compile

TORUS = "heisenberg:3x4,periodic"


def coverage() -> Iterator[Row]:
    """Runs of 16 trajectories against the `operator` engine, on random complex chains at β = 0.3.

    Each run gives five figures: the energy after each of two sweeps, the heat capacity, a
    correlation and a magnetisation. Of all those, 55% to 85% must lie within one error bar, and at
    least 88% within two. The bias is the largest of a figure's mean over the runs, in standard
    errors of that mean, and must be under 4. The leaks must agree within two bars.
    """
    for size, runs in ((8, 40), (9, 30), (10, 20)):
        found = from_script("trajectories.py", "scores", str(size), str(runs))
        scores, (leak, error, true) = np.array(found["scores"]), found["leak"]
        one, two = ((abs(scores) < bars).mean() for bars in (1, 2))
        bias = abs(scores.mean(axis=0)).max() * np.sqrt(runs)
        cells = {
            "qubits": size,
            "runs": runs,
            "within one bar": f"{one:.0%}",
            "within two": f"{two:.0%}",
            "bias": f"{bias:.1f}",
            "leak": f"{leak:.2e} ± {error:.1e}",
            "on `operator`": f"{true:.2e}",
        }
        covers = 0.55 <= one <= 0.85 and two >= 0.88
        yield cells, covers and bias < 4 and abs(leak - true) <= 2 * error


def vector_step() -> Iterator[Row]:
    """One step of heisenberg:3x4,periodic at β = 0.25 on a random vector, against its gates on Aer.

    The difference is the norm over all its branches, phases included, and must be under 1e-4.
    """
    found = from_script("trajectories.py", "step")
    cells = {
        "qubits, with ancillas": found["qubits"],
        "gates": f"{found['gates']:,}",
        "difference": f"{found['difference']:.1e}",
    }
    yield cells, found["difference"] < 1e-4


def plane_runs() -> Iterator[Row]:
    """Whole commands at β = 0.25 with a local target, planning included.

    The first must have an error bar of at most 1% within a minute, and the second of 2% within
    three minutes. Both must stay within 2 GB. The energy must lie within three bars of the exact
    one, beside the bias that epsilon allows, which is 4·epsilon for each bond.
    """
    for model, precision, seconds in ((TORUS, 0.01, 60), ("heisenberg:4x4,periodic", 0.02, 180)):
        outcome = qgibbs(f"run {model} --beta 0.25 --target local --seed 0")
        record = outcome.record
        energy, error, exact = record["energy"], record["energy_error"], record["exact_energy"]
        cells = {
            "`qgibbs run`": f"`{model}`",
            "engine": record["engine"],
            "energy": f"{energy:.2f} ± {error:.2f}",
            "error bar": f"{error / abs(energy):.1%}",
            "exact": f"{exact:.2f} ± {record['exact_energy_error']:.2f}",
        }
        bias = 4 * record["plan"]["epsilon"] * 2 * record["system_qubits"]
        is_precise = error <= precision * abs(energy) and abs(energy - exact) <= 3 * error + bias
        is_cheap = outcome.seconds <= seconds and outcome.megabytes <= 2000
        yield cells | outcome.cost(), is_precise and is_cheap


def plane_plans() -> Iterator[Row]:
    """`qgibbs estimate` with a local target, where probes cannot hold a step's neighbourhood.

    Each must be `expected` within a minute: the chain at a radius of at most 5 and 2.5e7 T gates,
    and the plane at a radius of at most 3 and 1e6 CX.
    """
    for line, radius, name, most in (
        ("heisenberg:100 --beta 1", 5, "total_t", 2.5e7),
        ("heisenberg:10x10,periodic --beta 0.25", 3, "total_cx", 1e6),
    ):
        outcome = qgibbs(f"estimate {line} --target local")
        record, plan = outcome.record, outcome.record["plan"]
        cells = {
            "`qgibbs estimate`": f"`{line}`",
            **{each: plan[each] for each in ("verdict", "radius", "sweeps")},
            "imbalance": f"{plan['imbalance']:.2g}",
            "CX": f"{record['total_cx']:.2g}",
            "T": f"{record['total_t']:.2g}",
        }
        is_cheap = plan["radius"] <= radius and record[name] <= most and outcome.seconds <= 60
        yield cells | outcome.cost(), is_cheap and plan["verdict"] == "expected"


def vector_speed() -> Iterator[Row]:
    """One sweep of one trajectory of heisenberg:3x4,periodic, against one shot of it on Aer.

    Both run in one process and may use all cores. Aer gets the narrowest circuit, and the engine's
    time is that of a whole run of 512 trajectories, over 512. It must be 500 times shorter.
    """
    found = from_script("trajectories.py", "speed")
    ratio = found["aer"] / found["vectors"]
    cells = {
        "Aer": f"{found['aer']:.1f} s",
        "`trajectories`": f"{found['vectors']:.4f} s",
        "ratio": f"{ratio:,.0f}",
    }
    yield cells, ratio >= 500


def too_large() -> Iterator[Row]:
    """Planes that no engine takes, each of which must be refused within 5 s."""
    for line in ("heisenberg:5x5,periodic", "heisenberg:4x6 --engine trajectories"):
        outcome = qgibbs(f"run {line} --beta 0.25 --target local")
        cells = {"`qgibbs run`": f"`{line}`", "exit status": outcome.status, **outcome.cost()}
        yield cells, outcome.status == 2 and outcome.seconds <= 5


def scores(size: str, runs: str) -> dict[str, object]:
    """Each figure's deviation in its error bars, for each run; and the leak of a longer one."""
    hamiltonian = complex_chain(np.random.default_rng(int(size)), int(size))
    sampler = compile(hamiltonian, 0.3, target="local")
    strings = hamiltonian[0], hamiltonian[-1]  # the term of a bond, and that of a site

    def figures(result: Result) -> np.ndarray:
        found = [(each.energy, each.energy_error or 0) for each in result.history[1:]]
        state = result._outcome.state  # `expectation` would also diagonalise H, in every run
        return np.array([*found, result.heat_capacity, *map(state.estimate, strings)]).T

    exact, run = sampler.run(2, engine="operator"), partial(sampler.run, 2, engine="trajectories")
    (true, _), longer = figures(exact), run(shots=128, seed=0)
    sampled = (figures(run(shots=16, seed=seed)) for seed in range(int(runs)))
    return {
        "scores": [((values - true) / errors).tolist() for values, errors in sampled],
        "leak": [longer.leak, longer.leak_error, exact.leak],
    }


def step() -> dict[str, float]:
    from qgibbs.execution.jobs import simulate, starting_from
    from qgibbs.simulation.vectors.batch import Batch
    from qgibbs.simulation.vectors.steps import action_of

    own = compile(TORUS, 0.25, target="local").steps[5]
    gates, vector = own.circuit(), random_statevector(2**12, seed=0).data
    circuit = starting_from(np.pad(vector, (0, 2**gates.num_qubits - len(vector))))
    circuit.compose(gates, inplace=True)
    circuit.save_statevector()
    vector = vector * np.exp(-1j * gates.global_phase)  # Aer drops it when a state is set
    by_label = np.asarray(simulate(circuit, shots=1)["statevector"]).reshape(-1, len(vector))
    branches = action_of(own, 12).forward(Batch.of(vector[:, None]))
    differences = [each.columns[:, 0] - by_label[label] for label, each in branches.items()]
    return {
        "qubits": gates.num_qubits,
        "gates": len(gates),
        "difference": np.linalg.norm(differences),
    }


def speed() -> dict[str, float]:
    from qgibbs.execution.jobs import simulate

    sampler = compile(TORUS, 0.25, target="local")
    circuit = sampler._chain.narrowed().circuit(1, np.random.default_rng(0))
    circuit.save_expectation_value(sampler.hamiltonian, range(12))
    start = time.perf_counter()
    simulate(circuit, method="statevector", shots=1)
    between = time.perf_counter()
    sampler.run(1, engine="trajectories", shots=512, seed=0)
    return {"aer": between - start, "vectors": (time.perf_counter() - between) / 512}


if __name__ == "__main__":
    warnings.simplefilter("ignore", ConvergenceWarning)
    measures = {each.__name__: each for each in (scores, step, speed)}
    print(json.dumps(measures[sys.argv[1]](*sys.argv[2:])))
