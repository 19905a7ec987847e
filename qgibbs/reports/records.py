"""The JSON that `run` and `compile` print."""

from dataclasses import asdict
from typing import Any

from qgibbs.api import Sampler
from qgibbs.execution.result import Result
from qgibbs.files import header
from qgibbs.hamiltonians.reading import Reading
from qgibbs.planner.plan import Plan
from qgibbs.resources.resources import Resources

# Version 1 of the formats has a plan's keys in this order. Any others come after them.
_PLAN_ORDER = """epsilon sweeps rate reject order constants filter series nodes trotter_step
trotter_order schedule initial budget ergodic warnings closure amplified degree period evolution
evolution_error assumptions method radius mixing_rate plain fused filter_deviation centre
trotter_optimised construction sigma time window_nodes twirl_nodes kernel_deviation"""


def subject(source: str, reading: Reading, beta: float) -> dict[str, Any]:
    return {
        "hamiltonian": source.strip(),
        "read_as": reading.format,
        "chemical_potential": reading.chemical_potential,
        "beta": beta,
        "system_qubits": reading.operator.num_qubits,
        "notes": reading.notes,
    }


def totals(resources: Resources) -> dict[str, int]:
    return {name: getattr(resources, name) for name in ("qubits", "sweeps", "sweep_cx", "total_cx")}


def plan_record(plan: Plan) -> dict[str, Any]:
    return dict.fromkeys(_PLAN_ORDER.split()) | asdict(plan)


def compile_record(source: str, sampler: Sampler, sweeps: int | None) -> dict[str, Any]:
    return {
        **header("qgibbs-compile"),
        **subject(source, sampler._reading, sampler.beta),
        "jumps": [step.jump for step in sampler.steps],
        "method": sampler.plan.method,
        "locality": _locality(sampler),
        **totals(sampler.resources(sweeps)),
        "plan": plan_record(sampler.plan),
    }


def _locality(sampler: Sampler) -> dict[str, Any]:
    chain = sampler._chain
    return {
        "largest_neighbourhood": max(len(step.sites) for step in chain.distinct),
        "distinct_steps": len(chain.distinct),
        "layers": len(chain.layers),
        "largest_step_cx": max(step.counts().cx for step in chain.distinct),
    }


def run_record(source: str, sampler: Sampler, result: Result) -> dict[str, Any]:
    return compile_record(source, sampler, result.sweeps) | {
        "format": "qgibbs-run",
        "engine": result.engine,
        "energy": result.energy,
        "energy_error": result.energy_error,
        "exact_energy": result.exact_energy,
        "heat_capacity": result.heat_capacity and result.heat_capacity.value,
        "heat_capacity_error": result.heat_capacity and result.heat_capacity.error,
        "distance": result.distance,
        "distance_basis": None if result.distance is None else "measured",
        "leak": result.leak,
        "observables": {name.strip(): each._asdict() for name, each in result.observables.items()},
        "counts": result.counts,
        "notes": result.notes,
        "history": [snapshot._asdict() for snapshot in result.history],
    }
