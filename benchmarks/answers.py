"""The tables about answers: long chains, their prices, free energies and responses."""

import time
import warnings
from collections.abc import Iterator

import hamiltonians
import numpy as np
from harness import COMPLEX, Row, qgibbs
from qiskit_aer import AerSimulator

from qgibbs import Averages, ConvergenceWarning, averages, compile, thermodynamics

SLOW = "mfim:6,h=0.5,g=0.1"
UNSEEN = range(3000, 3024)  # seeds, on which nothing was tuned


def _covered(chains: list[Averages], bars: int) -> float:
    return float(np.mean([abs(x.energy - x.exact_energy) < bars * x.energy_error for x in chains]))


def long_chains() -> Iterator[Row]:
    """Seeded chains of C3 at beta 1, and then the gates of such chains on Aer.

    Two error bars must cover the exact energy in 92% to 98% of them. Aer's labels, from 200 shots
    of 50 sweeps, must agree with their mean within three errors.
    """
    sampler = compile(COMPLEX["C3"], 1)
    circuit = sampler.circuit(50, readout=[])
    run = AerSimulator().run(circuit, shots=200, seed_simulator=0)
    on_aer = averages(circuit, run.result().get_counts())
    for count, sweeps in ((1000, 200), (200, 2000)):
        chains = [sampler.sample(sweeps=sweeps, seed=seed) for seed in range(count)]
        energies = np.array([each.energy for each in chains])
        cells = {
            "chains": count,
            "sweeps": sweeps,
            "within one bar": f"{_covered(chains, 1):.1%}",
            "within two": f"{_covered(chains, 2):.1%}",
            "mean": f"{energies.mean():.4f} +/- {energies.std() / len(chains) ** 0.5:.4f}",
            "on Aer": f"{on_aer.energy:.3f} +/- {on_aer.energy_error:.3f}",
            "exact": f"{chains[0].exact_energy:.4f}",
        }
        agrees = abs(on_aer.energy - energies.mean()) < 3 * on_aer.energy_error
        yield cells, 0.92 <= _covered(chains, 2) <= 0.98 and agrees


def chain_or_copies() -> Iterator[Row]:
    """The CX of one simulated chain, beside those of the fresh copies that give its error.

    That error is the root mean square of the misses of 100 seeded chains at beta 1, so it includes
    their bias. The copies' own bias is left out. The chain may take a third as many CX.
    """
    sampler = compile(SLOW, 1)
    for sweeps in (1000, 4000):
        chains = [sampler.sample(sweeps=sweeps, seed=seed) for seed in range(100)]
        error = float(np.sqrt(np.mean([(x.energy - x.exact_energy) ** 2 for x in chains])))
        chain = sampler._reading_chain({}, sweeps, True)[0].counts(sweeps).cx
        fresh = (resources := sampler.resources()).energy_cost(error).copies * resources.total_cx
        cells = {
            "H": f"`{SLOW}`",
            "sweeps": sweeps,
            "error": f"{error:.3f}",
            "within two bars": f"{_covered(chains, 2):.0%}",
            "CX of one chain": f"{chain:.2g}",
            "of fresh copies": f"{fresh:.2g}",
            "ratio": f"{chain / fresh:.2f}",
        }
        yield cells, chain <= fresh / 3


def prices() -> Iterator[Row]:
    """The price of an answer at the default precision. The energy must be priced both ways."""
    for line in (
        "tfim:100 --beta 1",
        "tfim:100 --beta 1 --initial warm",
        "tfim:100 --beta 1 --free-energy",
        "hubbard:8x8 --beta 1 --target local",
        "tfim:100 --beta 1 --response Z50 Z50 --times 0:10:41",
    ):
        outcome = qgibbs(f"estimate {line}")
        price = outcome.record["price"]
        ways = {each["name"]: f"{each['t']:.2g}" for each in price["ways"]}
        cells = {"`qgibbs estimate`": f"`{line}`", "precision": f"{price['precision']:.3g}"}
        cells |= {f"T by {x}": ways.get(x, "") for x in ("fresh copies", "one chain")}
        yield cells | {"way": price["way"]} | outcome.cost(), len(ways) > 1 or "response" in line


def free_energies() -> Iterator[Row]:
    """log Z at beta 1 and 0.005 a site. It must be within its error, and take under 3 minutes."""
    for name, sites in (("tfim:4", 4), ("hubbard:3", 3), ("tfim:40", 40)):
        outcome = qgibbs(f"thermodynamics {name} --beta 1 --precision {0.005 * sites}")
        found = outcome.record
        cells = {
            "H": f"`{name}`",
            "log Z": f"{found['log_z']:.4f} +/- {found['log_z_error']:.2g}",
            "exact": f"{found['exact_log_z']:.4f}",
            "points": len(found["points"]),
            "time": f"{outcome.seconds:.0f} s",
        }
        miss = abs(found["log_z"] - found["exact_log_z"])
        yield cells, miss <= found["log_z_error"] <= 0.005 * sites and outcome.seconds < 180


def unseen_free_energies() -> Iterator[Row]:
    """Seeded Hamiltonians of 5 or 6 qubits, at the default precision.

    No log Z and no entropy may be further from the exact one than its error.
    """
    shares, precise = [], 0
    for seed in UNSEEN:
        kind, random = (
            hamiltonians.SMALL[seed % len(hamiltonians.SMALL)],
            np.random.default_rng(seed),
        )
        operator, beta = kind(random, int(random.integers(5, 7)))
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            found = vars(thermodynamics(operator, beta, engine="operator", workers=1))
        precise += found["log_z_error"] <= found["precision"]
        shares.append(
            [
                abs(found[x] - found[f"exact_{x}"]) / found[f"{x}_error"]
                for x in ("log_z", "entropy")
            ]
        )
    log_z, entropy = np.max(shares, axis=0)
    cells = {
        "Hamiltonians": len(shares),
        "within the precision": precise,
        "worst miss of log Z, over its error": f"{log_z:.2f}",
        "of the entropy": f"{entropy:.2f}",
    }
    yield cells, max(log_z, entropy) <= 1


def responses() -> Iterator[Row]:
    """<Y0(t) X0 Y1> of C3 at beta 1, from its whole circuits on Aer's density matrix.

    It must be within twice epsilon and its Trotter error of the exact one.
    """
    sampler, began = compile(COMPLEX["C3"], 1), time.perf_counter()
    response, counts = sampler.response("Y0", "X0 Y1", [0.5, 2, 5]), []
    for circuit in response.circuits():
        circuit.save_probabilities(circuit.data.pop().qubits)
        run = AerSimulator(method="density_matrix", fusion_enable=False).run(circuit, shots=1)
        chances = run.result().data()["probabilities"]
        counts.append({str(bit): round(1e9 * each) for bit, each in enumerate(chances)})
    values, allowed = (
        response.read(counts).values,
        2 * sampler.plan.epsilon + response.trotter_error,
    )
    for each, value, exact in zip(response.times, values, response.exact, strict=True):
        cells = {"t": each, "gates": f"{value:.4f}", "exact": f"{exact:.4f}"}
        cells |= {"miss": f"{abs(value - exact):.4f}", "allowed": f"{allowed:.4f}"}
        yield (
            cells | {"time": f"{time.perf_counter() - began:.0f} s"},
            abs(value - exact) <= allowed,
        )
