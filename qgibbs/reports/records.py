"""The data that commands print as JSON, and that their reports are made from."""

import hashlib
import platform
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from importlib import metadata
from typing import TYPE_CHECKING, Any

from qiskit import QuantumCircuit, qasm2

from qgibbs import __version__
from qgibbs.api import Sampler
from qgibbs.execution.result import Result
from qgibbs.hamiltonians.labels import dense_labels
from qgibbs.hamiltonians.numbering import numbering
from qgibbs.hamiltonians.reading import Reading
from qgibbs.hamiltonians.structure import digest
from qgibbs.recipes.chain import Chain
from qgibbs.recipes.plan import Plan
from qgibbs.reports.document import Record
from qgibbs.resources.costs import Cost
from qgibbs.resources.hardware import Hardware
from qgibbs.resources.mixing import sweeps_basis
from qgibbs.resources.resources import Resources
from qgibbs.support.files import header
from qgibbs.support.limits import require_memory
from qgibbs.verify.verdicts import claim_for

if TYPE_CHECKING:  # slow to import, and only some commands need them
    from qgibbs.analysis.analysis import Analysis
    from qgibbs.devices.extrapolation import Extrapolation
    from qgibbs.devices.job import Job
    from qgibbs.devices.service import records

_LIBRARIES = ("qiskit", "numpy", "scipy", "qdk")
_OF_A_RESULT = ("distance_bounds", "local_distance", "local_distance_bounds", "exact_heat_capacity")
_OF_A_JOB = (
    *("job_id", "backend", "status", "simulated", "beta", "method", "sweeps", "shots", "energy"),
    *("energy_error", "exact_energy", "distance", "counts", "reason", "usage_seconds", "notes"),
    *("mock", "instance", "instance_name", "instance_plan", "max_qpu_seconds"),
)
# Version 1 of the formats has a plan's keys in this order. Any others come after them.
_PLAN_ORDER = """epsilon sweeps rate reject order constants filter series nodes trotter_step
trotter_order schedule initial budget ergodic warnings closure amplified degree period evolution
evolution_error assumptions method radius mixing_rate plain fused filter_deviation centre
trotter_optimised construction sigma time window_nodes twirl_nodes kernel_deviation"""


def _subject(source: str, reading: Reading, beta: float) -> Record:
    return {
        "hamiltonian": source.strip(),
        "read_as": reading.format,
        "chemical_potential": reading.chemical_potential,
        "beta": beta,
        "system_qubits": reading.terms.num_qubits,
        "notes": reading.notes,
    }


def _totals(resources: Resources) -> dict[str, int]:
    return {name: getattr(resources, name) for name in ("qubits", "sweeps", "sweep_cx", "total_cx")}


def _plan(plan: Plan) -> Record:
    return dict.fromkeys(_PLAN_ORDER.split()) | asdict(plan)


def compile_record(source: str, sampler: Sampler, sweeps: int | None) -> Record:
    resources = sampler.resources(sweeps)
    return {
        **claim_for(sampler.plan, resources.sweeps)._asdict(),
        **header("qgibbs-compile"),
        **_subject(source, sampler._reading, sampler.beta),
        "particles": sampler.plan.particles,
        "jumps": [step.jump for step in sampler.steps],
        "method": sampler.plan.method,
        "locality": _locality(sampler),
        **_totals(resources),
        "plan": _plan(sampler.plan),
        "stages": _stages(sampler.plan, sampler._chain, resources.sweeps),
    }


def _stages(whole: Plan, last: Chain, sweeps: int) -> list[Record]:
    """The last has the `sweeps` that were asked for, and an error only if those were planned."""
    found = []
    for plan, (chain, count) in zip(whole.stages, last.stages(sweeps), strict=True):
        cx = chain.sweep_counts.cx
        costs = {"sweeps": count, "steps": len(chain.steps), "sweep_cx": cx, "cx": count * cx}
        unplanned = {} if count == plan.sweeps else {"error": None, "basis": None}
        found.append(asdict(plan) | costs | unplanned)
    return found


def _locality(sampler: Sampler) -> Record:
    chain = sampler._chain
    return {
        "largest_neighbourhood": max(len(step.sites) for step in chain.distinct),
        "distinct_steps": len(chain.distinct),
        "layers": len(chain.layers),
        "largest_step_cx": max(step.counts().cx for step in chain.distinct),
    }


def run_record(source: str, sampler: Sampler, result: Result) -> Record:
    return compile_record(source, sampler, result.sweeps) | result_record(result)


def result_record(result: Result) -> Record:
    return {
        "verdict": result.verdict,
        "evidence": result.evidence,
        "format": "qgibbs-run",
        "engine": result.engine,
        "energy": result.energy,
        "energy_error": result.energy_error,
        "exact_energy": result.exact_energy,
        "heat_capacity": result.heat_capacity and result.heat_capacity.value,
        "heat_capacity_error": result.heat_capacity and result.heat_capacity.error,
        "distance": result.distance,
        "distance_basis": None if result.distance is None else "measured",
        **{name: getattr(result, name) for name in _OF_A_RESULT},
        "leak": result.leak,
        "observables": {name.strip(): each._record() for name, each in result.observables.items()},
        "counts": result.counts,
        "notes": result.notes,
        "history": [x._asdict() | {"energy_error": x.energy_error} for x in result.history],
        "exact_energy_error": result.exact_energy_error,
        "exact_heat_capacity_error": result.exact_heat_capacity_error,
        "leak_error": result.leak_error,
    }


def estimate_record(
    source: str,
    sampler: Sampler,
    options: Mapping[str, Any],
    resources: Resources,
    hardware: Hardware,
    precision: float | None = None,
) -> Record:
    """`options` are all the keywords that `sampler` was compiled with."""
    sweeps = resources.sweeps if resources._subject.sweeps_are_given else None
    logical, physical = resources_record(resources), resources.physical(hardware)
    return {
        **claim_for(sampler.plan, resources.sweeps)._asdict(),
        **header("qgibbs-estimate"),
        **_subject(source, sampler._reading, sampler.beta),
        "particles": sampler.plan.particles,
        "method": sampler.plan.method,
        **_totals(resources),
        "total_t": resources.total_t,
        "physical_qubits": physical.physical_qubits,
        "runtime_seconds": physical.runtime_seconds,
        **{x: logical[x] for x in ("per_step", "per_sweep", "in_all", "synthesis", "error_budget")},
        "mixing": asdict(resources.mixing),
        "paper_bound": asdict(resources.paper_bound),
        "physical": asdict(physical),
        "plan": _plan(sampler.plan),
        "inputs": {
            "terms": len(sampler._reading.terms),
            "terms_sha256": digest(sampler._reading.terms),
            "sweeps": sweeps,
            "options": {name: _as_data(value, sampler) for name, value in options.items()},
        },
        "versions": _versions(),
        "stages": logical["stages"],
        "least_qubits": sampler._chain.least_qubits,
        "clifford_t": logical["clifford_t"],
        "energy_cost": asdict(resources.energy_cost(precision, hardware)),
        "width": resources.width,
    }


def resources_record(resources: Resources) -> Record:
    """The part of an estimate that takes only counting."""
    hamiltonian, beta, ledger, is_given = resources._subject
    plan = ledger.plan
    stages = zip(_stages(plan, ledger.chain, resources.sweeps), resources.per_stage, strict=True)
    return {
        **claim_for(plan, resources.sweeps)._asdict(),
        "beta": beta,
        "system_qubits": hamiltonian.num_qubits,
        **_totals(resources),
        "total_t": resources.total_t,
        "per_step": _grouped([step.jump for step in ledger.chain.steps], resources.per_step),
        "per_sweep": asdict(resources.per_sweep),
        "in_all": asdict(resources.in_all),
        "synthesis": asdict(resources.synthesis),
        "error_budget": resources.error_budget,
        "mixing": {"basis": sweeps_basis(plan, is_given=is_given)},
        "plan": _plan(plan),
        "stages": [each | {"t": gates.t} for each, gates in stages],
        "clifford_t": asdict(resources.clifford_t),
        "width": resources.width,
    }


def _grouped(jumps: list[str], costs: list[Cost]) -> list[Record]:
    """Steps of equal cost as one entry, the costliest first."""
    groups: dict[str, Record] = {}
    for jump, cost in zip(jumps, costs, strict=True):
        if (key := repr(cost)) not in groups:
            groups[key] = {"steps": 0, "first_jump": jump, **asdict(cost)}
        groups[key]["steps"] += 1
    return sorted(groups.values(), key=lambda group: -group["cx"])


def _as_data(option: Any, sampler: Sampler) -> Any:
    if isinstance(option, tuple):  # the particles of each spin, or the jumps of a saved plan
        return ",".join(str(x) if isinstance(x, str | int) else x.name for x in option)
    if isinstance(option, Sampler):
        terms = digest(option._reading.terms)
        return f"a sampler at beta {option.beta:g}, whose terms have the sha256 {terms}"
    if not isinstance(option, QuantumCircuit):
        return sampler.plan.filter if callable(option) else option
    text = qasm2.dumps(sampler._chain.start.given)
    return f"a circuit, sha256 {hashlib.sha256(text.encode()).hexdigest()}"


def _versions() -> dict[str, str | None]:
    versions: dict[str, str | None] = {"qgibbs": __version__, "python": platform.python_version()}
    for name in _LIBRARIES:
        versions[name] = next((each.version for each in metadata.distributions(name=name)), None)
    return versions


def analysis_record(source: str, reading: Reading, beta: float, found: "Analysis") -> Record:
    return header("qgibbs-analysis") | _subject(source, reading, beta) | findings_record(found)


def findings_record(found: "Analysis") -> Record:
    listed = {name: [x._asdict() for x in getattr(found, name)] for name in ("decay", "history")}
    return asdict(found) | listed


def hamiltonian_record(reading: Reading) -> Record:
    operator = reading.terms
    require_memory(8 * len(operator) * operator.num_qubits, "writing every label", "drop --json")
    return {
        **header("qgibbs-hamiltonian"),
        "read_as": reading.format,
        "chemical_potential": reading.chemical_potential,
        "notes": reading.notes,
        "qubits": operator.num_qubits,
        "fermions": _fermions(reading) if reading.is_fermionic else None,
        "terms": dict(zip(dense_labels(operator), operator.coeffs.real.tolist(), strict=True)),
    }


def _fermions(reading: Reading) -> Record:
    modes = reading.modes
    return {
        "numbering": modes and numbering(modes),
        "modes": reading.terms.num_qubits,
        "sites": modes and len(modes.by_site),
        "modes_by_site": modes and modes.by_site,
        "electrons": reading.electrons,
    }


def job_record(job: "Job") -> Record:
    return {
        "verdict": job.verdict,
        **header("qgibbs-submit"),
        **{name: getattr(job, name) for name in _OF_A_JOB},
        "observables": {name.strip(): each._record() for name, each in job.observables.items()},
        "forecast": asdict(job.forecast) | {"is_noise": job.forecast.is_noise},
        "record": job.record and str(job.record),
        "favour": job.favour and job.favour._asdict(),
        "extrapolation": job.extrapolation and _extrapolation(job.extrapolation),
    }


def _extrapolation(found: "Extrapolation") -> Record:
    return asdict(found) | {
        "shot_factor": found.shot_factor,
        "energies": [each._asdict() for each in found.energies],
        "observables": {
            name.strip(): [each._asdict() for each in values]
            for name, values in found.observables.items()
        },
    }


def listing_record(found: Sequence["records.Record"]) -> Record:
    names = ("job_id", "backend", "instance", "status", "created")
    jobs = [{x: getattr(job, x) for x in names} | {"record": str(job.path)} for job in found]
    return {"jobs": jobs}
