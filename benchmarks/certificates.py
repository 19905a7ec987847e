"""The tables about steps with a proved error: whether the bounds hold, and what they cost."""

import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from harness import COMPLEX, Row, qgibbs

from qgibbs import compile

sys.path.append(str(Path(__file__).parent.parent))
from tests import dense, proofs, readings

NOISE = 1e-13  # of the dense numerics
_ONE_QUBIT = "0.7*X0 - 0.4*Y0 + 0.3*Z0"
_PROVED = "--beta 1 --sweeps 100 --step-error"


def bounds() -> Iterator[Row]:
    """Two steps each of 300 seeded Hamiltonians of 2 to 7 qubits, as tests/proofs.py draws them.

    They are complex, at beta 0.05 to 12 and for errors of 1e-8 to 0.03, and every other one is cut
    at a radius of 0 to 2. An upper bound on the true diamond norm, from the true matrices, may
    never exceed the proved one. Looseness is the proved bound over a distance that a state attains,
    where that is above the noise of the numerics. Rounding counts with the evolution.
    """
    found = defaultdict(list)
    for seed in range(1000, 1300):
        for row in proofs.checked(*proofs.seeded_case(seed), [seed, seed // 3]):
            for name, (bound, truth) in row.items():
                found[name].append((bound, *truth))
    for name, rows in found.items():
        bound, reached, most = np.transpose(rows)
        looseness = bound[reached > 10 * NOISE] / reached[reached > 10 * NOISE]
        least, median, high = np.quantile(looseness, [0, 0.5, 0.9])
        cells = {
            "part": name,
            "steps": len(rows),
            "above the bound": (broken := int((most > bound + NOISE).sum())),
            "with an error": len(looseness),
            "least looseness": f"{least:.3g}",
            "median": f"{median:.3g}",
            "nine in ten below": f"{high:.3g}",
        }
        yield cells, not broken


def proved_gates() -> Iterator[Row]:
    """The first step of a proved plan, simulated gate by gate on Aer.

    The trace norm of the difference of Choi matrices bounds the diamond norm from above. It is
    taken to an exactly balanced channel that NumPy builds from the certificate's numbers.
    """
    for name, evolution, order, delta in (
        ("C2", "trotter", 1, 1e-4),
        (_ONE_QUBIT, "trotter", 2, 0.2),
        (_ONE_QUBIT, "qsvt", 1, 0.03),
    ):
        own = {"evolution": evolution, "order": order, "step_error": delta, "sweeps": 1}
        sampler = compile(COMPLEX.get(name, name), 1, **own)
        size, circuit = sampler.hamiltonian.num_qubits, sampler.steps[0].circuit()
        whole, jump = dense.matrix(sampler.hamiltonian), dense.pauli("I" * (size - 1) + "X")
        channel = proofs.exact_channel(whole, [jump], sampler.plan.certificate)
        distance = proofs.choi_distance(readings.kraus(circuit, size), channel)
        cells = {
            "H": f"`{name}`",
            "evolution": evolution,
            "order": sampler.plan.order,
            "qubits": circuit.num_qubits,
            "CX": f"{circuit.count_ops()['cx']:,}",
            "proved": f"{sampler.plan.step_error:.2g}",
            "true, at most": f"{distance:.2g}",
        }
        yield cells, distance <= sampler.plan.step_error


def proved_costs() -> Iterator[Row]:
    """`qgibbs estimate` at beta 1 for 100 sweeps, each within two minutes and 4 GB.

    That includes the search for a fitted plan. The dense H has 100,000 random strings on 50 qubits,
    with standard normal weights. At 1e-6 a step of tfim:1000 may take 2e7 CX, and must take the
    same as one of tfim:10000. From 1e-4 to 1e-8 it may grow 50-fold.
    """
    with tempfile.TemporaryDirectory() as directory:
        (path := Path(directory) / "dense.txt").write_text(_dense_terms())
        cx = {}
        for name, delta in (
            *(("tfim:1000", each) for each in (1e-4, 1e-6, 1e-8)),
            *((each, 1e-6) for each in ("tfim:10000", "hubbard:8x8", "syk:40", "dense")),
        ):
            outcome = qgibbs(f"estimate {path if name == 'dense' else name} {_PROVED} {delta}")
            plan, step = outcome.record["plan"], outcome.record["per_step"][0]
            cx[name, delta], fitted = step["cx"], outcome.record["fitted"].get("step_cx")
            cells = {
                "H": name,
                "step error": f"{delta:g}",
                "CX of a step": f"{step['cx']:.3g}",
                "fitted": fitted and f"{fitted:.2g}",
                "rate": f"{plan['rate']:.2g}",
                **{key: plan[key] for key in ("order", "radius", "evolution")},
                **outcome.cost(),
            }
            is_met = plan["step_error"] <= delta and outcome.seconds < 120
            is_met &= outcome.megabytes < 4000
            if name.startswith("tfim") and delta == 1e-6:
                is_met &= step["cx"] == cx["tfim:1000", delta] <= 2e7
            yield cells, is_met and (delta > 1e-8 or step["cx"] <= 50 * cx[name, 1e-4])


def _dense_terms() -> str:
    random = np.random.default_rng(0)
    labels = map("".join, random.choice(list("IXYZ"), (100_000, 50)))
    return "\n".join(f"{random.normal():.12g} {label}" for label in labels)
