"""Print tables of measurements, and exit with 1 if a target is missed.

docs/explanation/benchmarks.md quotes from them. Each row is one run of one process, and epsilon is
0.02 unless the row says otherwise. C2, C3 and D40 are Hamiltonians that harness.py defines.
"""

import argparse
import inspect
import itertools
import sys
from collections.abc import Callable, Iterator
from textwrap import indent

from answers import (
    chain_or_copies,
    free_energies,
    long_chains,
    prices,
    responses,
    unseen_free_energies,
)
from certificates import bounds, proved_costs, proved_gates
from constructions import constructed, constructions, gaps, large_constructions
from costs import estimates, pennylane, recipes, savings, tuning
from cycles import bath, devices, warm
from fault_tolerance import caps, counters, exports, formulas, machines, t_gates
from following import brackets, chains, sweeps, verified
from harness import COMPLEX, Row, built, qgibbs, reaches_epsilon, reject, simulated
from hubbard import hubbard_planes, hubbard_runs, hubbard_steps, sectors
from inputs import loading
from ordering import chosen_jumps, ordered_planes, ordered_runs, unseen_jumps
from saving import saved
from scaling import choices, options, precise_gates, precision, sizes
from trajectories import coverage, plane_plans, plane_runs, too_large, vector_speed, vector_step


def gates() -> Iterator[Row]:
    """Small systems, simulated gate by gate on Aer.

    Each must end within epsilon, and the first must stay within 30 s, 1 GB and 15,000 CX.
    """
    main, (cells, accurate) = simulated("tfim:3 --beta 1", "aer")
    cheap = main.seconds <= 30 and main.megabytes <= 1000 and main.record["total_cx"] <= 15_000
    yield cells, accurate and cheap
    yield simulated("tfim:3 --beta 3", "aer")[1]
    for name in COMPLEX:
        yield simulated(f"{name} --beta 1", "aer")[1]
        for method in ("recursive", "taylor"):
            yield simulated(f"{name} --beta 1 --reject {method} --order 2", "aer")[1]
    for option in ("--reject qsvt", "--evolution qsvt"):
        for name in ("tfim:2", "C2"):
            yield simulated(f"{name} --beta 0.5 {option}", "aer")[1]


def matrices() -> Iterator[Row]:
    """Runs of the `operator` engine, which multiplies matrices and simulates no circuit.

    The CX are counted, and the distance plus the leak must be within epsilon.
    """
    for beta in (0.2, 1, 3):
        yield simulated(f"tfim:4 --beta {beta} --epsilon 0.002", "operator")[1]


def rejects() -> Iterator[Row]:
    """The three reject methods side by side, counted and not simulated.

    The error is the plan's budget, which is measured for tfim:3 and extrapolated for tfim:100.
    """
    for line in (
        "tfim:3 --beta 0.2",
        "tfim:3 --beta 1",
        "tfim:3 --beta 1 --jumps +-Z",
        "tfim:3 --beta 1 --jumps +-Z --epsilon 1e-4",
        "tfim:3 --beta 1 --epsilon 1e-7",
        "tfim:3 --beta 3",
        "tfim:100 --beta 0.1",
    ):
        for method in ("recursive", "taylor", "qsvt"):
            yield planned(f"{line} --reject {method}")


def variants() -> Iterator[Row]:
    """The counted cost of the paper's other ways to build a step.

    All but the first are nested, and `--constants paper` is the one to compare the others with.
    """
    for option in (
        "--order 2",
        "--constants paper",
        "--closure sqrt",
        "--closure balanced",
        "--order 3",
        "--order 3 --amplified",
        "--series integral --order 3",
        "--series integral --order 3 --amplified",
        "--evolution qsvt",
        "--epsilon 1e-7 --evolution qsvt",
    ):
        yield planned(f"tfim:3 --beta 1 {option}")


def planned(line: str) -> Row:
    outcome = qgibbs(f"compile {line}")
    record, plan = outcome.record, outcome.record["plan"]
    cells = {
        "`qgibbs compile`": f"`{line}`",
        "error": f"{plan['budget']['total']:#.2g}",
        "size": reject(plan),
        "qubits": record["qubits"],
        "sweeps": record["sweeps"],
        "CX": f"{record['total_cx']:.1e}",
    }
    return cells, reaches_epsilon(record)


def windows() -> Iterator[Row]:
    """The windowed reject operator K against the exact one, in operator norm.

    K is computed as a matrix, from the real polynomials at an error of 1e-4. The case is tfim:6 at
    β = 1, with Z on site 2, a Gaussian filter of σ = 0.25 and ‖L‖ = ½. From period 6 on, the error
    must be within 5e-4.
    """
    for period in (4, 6, 8):
        found = built("windows", period)
        cells = {"period": period, "error of K": f"{found['miss']:.1e}", "CX": f"{found['cx']:.1e}"}
        yield cells, period < 6 or found["miss"] <= 5e-4


def phases() -> Iterator[Row]:
    """Solving for the phases of polynomials of degree 2,000 and more.

    The time includes importing the solver and rebuilding the polynomial from its phases. Each row
    must reach 1e-10 within 3 s.
    """
    for family in ("sign", "cosine", "GQSP"):
        found = built("phases", family)
        cells = {
            "polynomial": family,
            "degree": f"{found['degree']:,}",
            "error when rebuilt": f"{found['miss']:.0e}",
            "time": f"{found['seconds']:.1f} s",
        }
        yield cells, found["degree"] >= 2000 and found["miss"] <= 1e-10 and found["seconds"] <= 3


def encodings() -> Iterator[Row]:
    """Block-encodings of Pauli sums.

    The times leave out Python's start, and the pairs of AND gates are counted from the circuit's T
    gates. tfim:100 must stay within 198 pairs and 0.5 s.
    """
    for model in ("tfim:100", "tfim:1000"):
        found = built("encoding", model)
        cells = {
            "`pauli_sum` of": f"`{model}`",
            "AND pairs": f"{found['pairs']:,}",
            "CX": f"{found['cx']:,}",
            "qubits": f"{found['qubits']:,}",
            "built and counted": f"{found['counted']:.2f} s",
            "with its circuit": f"{found['seconds']:.2f} s",
        }
        yield cells, model != "tfim:100" or (found["pairs"] <= 198 and found["seconds"] <= 0.5)


def qubitization() -> Iterator[Row]:
    """Time evolution of tfim:4 by qubitization, against the dense exponential.

    It is e^{∓iH} under one time qubit, computed as a matrix, and must be within the requested
    error.
    """
    for error in (1e-3, 1e-8):
        found = built("evolution", error)
        cells = {
            "requested error": f"{error:.0e}",
            "error": f"{found['miss']:.1e}",
            "uses of the encoding": found["uses"],
            "CX": f"{found['cx']:,}",
        }
        yield cells, found["miss"] <= error


def compiling() -> Iterator[Row]:
    """The time and memory to compile a chain, and to write it or one step to a file."""
    for line in (
        "tfim:3 --beta 1 -o chain.qasm",
        "tfim:40 --beta 1 --step 40 -o step.qpy",
        "tfim:100 --beta 1 --radius 100",
    ):
        outcome = qgibbs(f"compile {line}")
        record = outcome.record
        cells = {
            "`qgibbs compile`": f"`{line}`",
            "radius": record["plan"]["radius"] or "all",
            "qubits": f"{record['qubits']:,}",
            "CX a step": f"{record['sweep_cx'] // len(record['jumps']):,}",
            "sweeps": f"{record['sweeps']} ({record['plan']['budget']['basis']})",
        }
        yield cells | outcome.cost(), True


def refusals() -> Iterator[Row]:
    """Bad requests, each of which must be refused within 5 s."""
    for line in ("'1j*X0' --beta 1", "tfim:3 --beta 1 --epsilon 1e-30", "tfim:7x7 --beta 1"):
        outcome = qgibbs(f"run {line}")
        cells = {"`qgibbs run`": f"`{line}`", "exit status": outcome.status, **outcome.cost()}
        yield cells, outcome.status == 2 and outcome.seconds <= 5


def middling() -> Iterator[Row]:
    """Systems of eight to ten qubits, followed whole by the `operator` engine.

    They are larger than the planner's probe, so this measures whether its plans carry over.
    """
    for line in (
        "tfim:8 --beta 1",
        "tfim:8 --beta 3",
        "tfim:8 --beta 1 --initial zero",
        "tfim:8,periodic --beta 1",
        "heisenberg:8 --beta 1",
        "mfim:2x4 --beta 1",
        "tfim:8 --beta 0.5 --reject qsvt",
        "toric:2 --beta 1",
        "tfim:3x3 --beta 0.3",
        "tfim:10 --beta 0.3",
    ):
        outcome, (cells, met) = simulated(line, "operator")
        first, *rest = cells.items()
        plan = outcome.record["plan"]
        planned = {"plan": plan["verdict"], "radius": plan["radius"] or "all"}
        yield dict([first, *planned.items(), *rest]), met


def steps() -> Iterator[Row]:
    """The counted CX of the costliest step at a fixed radius, in a short chain and a long one.

    They must be equal. The other columns are for compiling tfim:1000.
    """
    for method, radius in itertools.product(("lcu", "patch"), (1, 2)):
        flags = f"--beta 1 --method {method} --radius {radius}"
        small, large = (qgibbs(f"compile tfim:{size} {flags}") for size in (20, 1000))
        costs = [each.record["locality"]["largest_step_cx"] for each in (small, large)]
        cells = {
            "method": f"`{method}`",
            "radius": radius,
            "CX, `tfim:20`": f"{costs[0]:,}",
            "CX, `tfim:1000`": f"{costs[1]:,}",
            "distinct steps": large.record["locality"]["distinct_steps"],
            "layers": large.record["locality"]["layers"],
        }
        yield cells | large.cost(), costs[0] == costs[1]


def patches() -> Iterator[Row]:
    """The CX of the costliest patch, which must be within 16 on two sites and 75 on three.

    The terms of the last two models commute, so their patches compress to two qubits.
    """
    for line, most in (
        ("tfim:2 --radius 1", 16),
        ("C2 --radius 1", 16),
        ("tfim:3 --radius 2", 75),
        ("C3 --radius 2", 75),
        ("tfim:1x2,heavyhex --radius 1", None),
        ("tfim:6x6 --radius 1", None),
        ("tfim:12 --radius 3", None),
        ("tfim:12,h=0 --radius 1", None),
        ("toric:8 --radius 1", None),
    ):
        outcome = qgibbs(f"compile {line} --beta 1 --method patch")
        found = outcome.record["locality"]
        cells = {
            "`qgibbs compile`": f"`{line}`",
            "sites": found["largest_neighbourhood"],
            "CX": f"{found['largest_step_cx']:,}",
            "distinct steps": found["distinct_steps"],
        }
        yield cells | outcome.cost(), most is None or found["largest_step_cx"] <= most


def truncation() -> Iterator[Row]:
    """The plan's extrapolated truncation error, against the distance that patches reach.

    They are simulated on Aer for 40 sweeps, and their distance must be no larger. For the toric
    code both are rounding errors, and the limit is 1e-9.
    """
    for line in (
        "tfim:10 --beta 0.5 --radius 1",
        "tfim:9 --beta 1 --radius 1",
        "tfim:9 --beta 1 --radius 2",
        "heisenberg:9 --beta 0.25 --radius 1",
        "heisenberg:9 --beta 0.5 --radius 2",
        "tfim:3x3 --beta 0.3 --radius 1",
        "toric:2 --beta 1 --radius 1",
    ):
        record = qgibbs(f"run {line} --method patch --engine aer --sweeps 40").record
        planned = record["plan"]["budget"]["truncation"]
        cells = {
            "`qgibbs run`": f"`{line}`",
            "extrapolated": f"{planned:#.2g}",
            "measured": f"{record['distance']:#.2g}",
            "energy error": f"{abs(record['energy'] / record['exact_energy'] - 1):.2%}",
        }
        yield cells, record["distance"] <= max(planned, 1e-9)


def trajectories() -> Iterator[Row]:
    """200 trajectories on the `mps` engine, against the energy of free fermions.

    The first row must be within three standard errors, with a standard error of at most 1%, in 5
    minutes and 2 GB.
    """
    for beta, exact in ((0.5, -80.811812), (1, -111.389127)):
        line = f"tfim:100 --beta {beta} --method patch --radius 1"
        outcome = qgibbs(f"run {line} --engine mps --seed 0")
        energy, error = outcome.record["energy"], outcome.record["energy_error"]
        cells = {
            "`qgibbs run`": f"`{line}`",
            "energy": f"{energy:.2f} ± {error:.2f}",
            "exact": f"{exact:.2f}",
            "sweeps": outcome.record["sweeps"],
        }
        accurate = abs(energy - exact) <= 3 * error <= 0.03 * abs(exact)
        cheap = outcome.seconds <= 300 and outcome.megabytes <= 2000
        yield cells | outcome.cost(), beta != 0.5 or (accurate and cheap)


def noise() -> Iterator[Row]:
    """Patches under a fake device's noise, which is a simulation and not hardware.

    The routed circuit suffers the errors of gates, resets and readout, ZZ crosstalk, and T₁ and T₂
    on idle qubits. The distance must be within 0.04 for tfim:2 and 0.15 for tfim:3. The forecast is
    the noise share, to be set against the energy lost.
    """
    for model, most in (("tfim:2", 0.04), ("tfim:3", 0.15), ("tfim:4", 1)):
        flags = "--beta 1 --method patch --backend fake_boston --readout-mitigation --seed 0"
        outcome = qgibbs(f"submit {model} {flags}")
        job = outcome.record
        cells = {
            "H": f"`{model}`",
            "distance": f"{job['distance']:#.2g}",
            "energy": f"{job['energy']:.2f} ± {job['energy_error']:.2f}",
            "exact": f"{job['exact_energy']:.2f}",
            "energy lost": f"{1 - job['energy'] / job['exact_energy']:.0%}",
            "forecast": f"{job['forecast']['noise_share']:.0%}",
        }
        yield cells | outcome.cost(), job["distance"] <= most


def layouts() -> Iterator[Row]:
    """Dry runs for a fake device.

    The depth of tfim:40 must be within 1.5 times that of tfim:12. The first three rows need no
    swap. For tfim:100 the search finds no path on the device that is long enough for the sites and
    their ancillas.
    """
    depths = {}
    for line in (
        *(f"{model} --method patch" for model in ("tfim:12", "tfim:40", "tfim:70", "tfim:100")),
        *(f"{model} --method patch" for model in ("tfim:2x2,heavyhex", "toric:3")),
        "tfim:3",
    ):
        outcome = qgibbs(f"submit {line} --beta 1 --backend fake_boston --dry-run")
        forecast = outcome.record["forecast"]
        depths[model := line.split()[0]] = forecast["sweep_depth"]
        cells = {
            "`qgibbs submit`": f"`{line}`",
            "qubits": forecast["qubits"],
            "depth a sweep": f"{forecast['sweep_depth']:,}",
            "error a step": f"{forecast['step_error']:.2f}",
            "mixing a step": f"{forecast['step_mixing']:.2f}",
            "needs `--force`": "yes" if forecast["is_noise"] else "no",
        }
        yield cells | outcome.cost(), model != "tfim:40" or depths[model] <= 1.5 * depths["tfim:12"]


TABLES: dict[str, Callable[[], Iterator[Row]]] = {
    table.__name__: table
    for table in (
        tuning,
        savings,
        precision,
        precise_gates,
        sizes,
        options,
        choices,
        recipes,
        estimates,
        t_gates,
        formulas,
        exports,
        counters,
        caps,
        machines,
        gates,
        matrices,
        middling,
        verified,
        chains,
        sweeps,
        steps,
        patches,
        truncation,
        trajectories,
        coverage,
        vector_step,
        plane_runs,
        plane_plans,
        hubbard_planes,
        hubbard_steps,
        hubbard_runs,
        sectors,
        chosen_jumps,
        unseen_jumps,
        ordered_planes,
        ordered_runs,
        long_chains,
        chain_or_copies,
        prices,
        free_energies,
        unseen_free_energies,
        responses,
        proved_costs,
        proved_gates,
        bounds,
        vector_speed,
        too_large,
        bath,
        warm,
        devices,
        noise,
        layouts,
        rejects,
        variants,
        windows,
        constructions,
        constructed,
        large_constructions,
        gaps,
        phases,
        encodings,
        pennylane,
        qubitization,
        compiling,
        refusals,
        brackets,  # these two are last, as a child's peak memory starts from this process's
        loading,
        saved,
    )
}


def main() -> int:
    methods = {name: inspect.getdoc(table).replace("\n\n", "\n") for name, table in TABLES.items()}
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="\n\n".join(f"{name}\n{indent(text, '  ')}" for name, text in methods.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("tables", nargs="*", help="any of those below; by default all")
    names = parser.parse_args().tables or TABLES
    if unknown := set(names) - set(TABLES):
        parser.error(f"there is no table {unknown.pop()}; choose from {', '.join(TABLES)}")
    missed = False
    for name in names:
        print(f"\n## {name}\n\n{methods[name]}\n")
        for index, (cells, met) in enumerate(TABLES[name]()):
            if index == 0:
                print("|", " | ".join(cells), "|\n|" + "---|" * len(cells))
            row = " | ".join(map(str, cells.values()))
            print(f"| {row} |" + ("" if met else " MISSED"), flush=True)
            missed |= not met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
