"""What makes two jobs the same one. A change here makes users pay again for jobs under way."""

import hashlib
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from qgibbs.api import Sampler
from qgibbs.filters.weights import evaluate
from qgibbs.gates.circuits import numbered
from qgibbs.recipes.chain import Chain
from qgibbs.recipes.patches.patch import PatchStep
from qgibbs.sampler.step import Step

_DIGITS = 7
_ENERGY_CHANGES = np.linspace(-7, 7, 48)


def describe(
    sampler: Sampler, observables: Mapping[str, SparsePauliOp], chain: Chain | None = None
) -> dict[str, Any]:
    """Nothing here depends on a device's calibration, or on how the sampler was asked for.

    The `chain` is the sampler's own, unless it goes on to read the observables.
    """
    described = {
        "sites": sampler.hamiltonian.num_qubits,
        "hamiltonian": _terms(sampler.hamiltonian),
        "observables": {name: _terms(each) for name, each in observables.items()},
        "beta": sampler.beta,
        "method": sampler.plan.method,
        "chain": _chain_digest(chain or sampler._chain),
    }
    if sector := sampler._chain.space.sector:  # other requests stay as in earlier releases
        described["sector"] = asdict(sector)
    return described


def _terms(operator: SparsePauliOp) -> list[list[Any]]:
    terms = operator.to_sparse_list()
    return sorted([paulis, list(map(int, sites)), float(x.real)] for paulis, sites, x in terms)


def _chain_digest(chain: Chain) -> str:
    earlier = [(None if x.is_spread else sweeps, _steps(x)) for x, sweeps in chain.earlier]
    start = chain.start
    drawn = [] if start.drawn is None else [_rounded(start.drawn.tolist())]
    return _digest([start.name, _gates(start.given), _steps(chain), *earlier, *drawn])


def _steps(chain: Chain) -> object:
    """A bath cycle is tuned anew for the device, so its own angles do not count."""
    if chain.is_spread:
        return "bath"
    local = {step: _step_digest(step, chain) for step in chain.distinct}
    return [(x.sites, local[x.local] + " gathered" * x.is_gathered) for x in chain.steps]


def _step_digest(step: Step, chain: Chain) -> str:
    """A patch's fitted angles vary between machines, so it goes by what they are fitted to."""
    if not isinstance(step, PatchStep):
        return _digest(_gates(chain.circuits[step]))
    pair = step.patch.pair
    weights = np.sqrt(step.patch.rate) * evaluate(pair.filter, _ENERGY_CHANGES)
    operators = [pair.near.hamiltonian, *pair.near.jump.operators]
    return _digest([[_terms(each) for each in operators], _rounded(weights.view(float).tolist())])


def _gates(circuit: QuantumCircuit) -> list[Any]:
    return [(each.name, list(qubits), _rounded(each.params)) for each, qubits in numbered(circuit)]


def _rounded(numbers: list[float]) -> list[float]:
    return [round(float(each), _DIGITS) + 0.0 for each in numbers]  # adding 0 removes a zero's sign


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()
