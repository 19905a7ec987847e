"""Measure one builder in a new process, so that no cache helps, and print the figures as JSON."""

import json
import sys
import time

import numpy as np
from scipy.linalg import expm

from qgibbs import filters, polynomials
from qgibbs.encodings import Pauli, pauli_sum
from qgibbs.hamiltonians import load
from qgibbs.oracles import ProductFormula, Qubitization
from qgibbs.polynomials.phases import gqsp_angles, gqsp_miss, qsvt_miss, qsvt_phases
from qgibbs.reference import Reference
from qgibbs.sampler import qsvt_reject, reweigh


def phases(family: str) -> dict[str, float]:
    """The time includes importing the solver, and checking its answer."""
    if family == "GQSP":
        wave = polynomials.periodic(lambda x: 0.999 * np.exp(1950j * np.cos(x)), error=1e-10)
        solve, miss, polynomial = gqsp_angles, gqsp_miss, wave
    elif family == "sign":
        solve, miss, polynomial = qsvt_phases, qsvt_miss, polynomials.sign(gap=0.0068, error=1e-6)
    else:
        cosine = polynomials.approximate(lambda x: 0.999 * np.cos(1950 * x), error=1e-10)
        solve, miss, polynomial = qsvt_phases, qsvt_miss, cosine
    start = time.perf_counter()
    angles = solve(polynomial)
    seconds = time.perf_counter() - start
    return {"degree": polynomial.degree, "miss": miss(angles, polynomial), "seconds": seconds}


def encoding(model: str) -> dict[str, float]:
    start = time.perf_counter()
    built = pauli_sum(load(model))
    counts = built.counts()
    counted = time.perf_counter()
    gates = built.circuit().count_ops()
    return {
        "pairs": (gates["t"] + gates["tdg"]) // 8,  # an AND has four, and so has its inverse
        "cx": counts.cx,
        "qubits": counts.qubits,
        "counted": counted - start,
        "seconds": time.perf_counter() - start,
    }


def evolution(error: str) -> dict[str, float]:
    hamiltonian = load("tfim:4")
    built = Qubitization(hamiltonian, error=float(error)).under_register(2.0, 2)
    miss = built.matrix()[16:, 16:] - expm(-1j * hamiltonian.to_matrix())
    counts = built.counts()
    return {"miss": np.linalg.norm(miss, 2), "uses": counts.queries["hamiltonian"], "cx": counts.cx}


def windows(period: str) -> dict[str, float]:
    exact, jump, f = Reference("tfim:6", beta=1), Pauli("IIIZII"), filters.gaussian(0.25)
    weighed = exact.reweigh(jump.matrix(), f)
    scale = 0.5 / np.linalg.norm(weighed, 2)
    formula = ProductFormula("tfim:6", max_step=0.05, order=4)
    series = filters.fit_series(f, bandwidth=14.7, nodes=128, alpha=1.1)
    accept = scale * reweigh(jump, series, formula)
    reject = qsvt_reject(accept, formula, error=1e-4, decay=0.26, period=float(period))
    miss = reject.matrix() - exact.reject(scale**2 * weighed.conj().T @ weighed)
    return {"miss": np.linalg.norm(miss, 2), "cx": reject.counts().cx}


if __name__ == "__main__":
    builders = {each.__name__: each for each in (phases, encoding, evolution, windows)}
    print(json.dumps(builders[sys.argv[1]](sys.argv[2])))
