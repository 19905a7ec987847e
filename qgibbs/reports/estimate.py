"""The record of `qgibbs estimate`, from which every format of the report is made."""

import hashlib
import platform
from collections.abc import Mapping
from dataclasses import asdict
from importlib import metadata
from typing import Any

from qiskit import QuantumCircuit, qasm2

from qgibbs import __version__, api
from qgibbs.files import header
from qgibbs.hamiltonians.structure import digest
from qgibbs.reports.records import plan_record, subject, totals
from qgibbs.reports.summary import Record
from qgibbs.resources.costs import Cost
from qgibbs.resources.hardware import Hardware

_LIBRARIES = ("qiskit", "numpy", "scipy", "qdk")


def estimate_record(
    source: str,
    sampler: api.Sampler,
    options: Mapping[str, Any],
    sweeps: int | None,
    hardware: Hardware,
) -> Record:
    """`options` are all the keywords that `sampler` was compiled with."""
    resources = sampler.resources(sweeps)
    physical = resources.physical(hardware)
    return {
        **header("qgibbs-estimate"),
        **subject(source, sampler._reading, sampler.beta),
        "method": sampler.plan.method,
        **totals(resources),
        "total_t": resources.total_t,
        "physical_qubits": physical.physical_qubits,
        "runtime_seconds": physical.runtime_seconds,
        "per_step": _grouped([step.jump for step in sampler.steps], resources.per_step),
        "per_sweep": asdict(resources.per_sweep),
        "in_all": asdict(resources.in_all),
        "synthesis": asdict(resources.synthesis),
        "error_budget": resources.error_budget,
        "mixing": asdict(resources.mixing),
        "paper_bound": asdict(resources.paper_bound),
        "physical": asdict(physical),
        "plan": plan_record(sampler.plan),
        "inputs": {
            "terms": len(sampler.hamiltonian),
            "terms_sha256": digest(sampler.hamiltonian),
            "sweeps": sweeps,
            "options": {name: _as_data(value, sampler) for name, value in options.items()},
        },
        "versions": _versions(),
    }


def _grouped(jumps: list[str], costs: list[Cost]) -> list[Record]:
    """Steps of equal cost as one entry, the costliest first."""
    groups: dict[str, Record] = {}
    for jump, cost in zip(jumps, costs, strict=True):
        if (key := repr(cost)) not in groups:
            groups[key] = {"steps": 0, "first_jump": jump, **asdict(cost)}
        groups[key]["steps"] += 1
    return sorted(groups.values(), key=lambda group: -group["cx"])


def _as_data(option: Any, sampler: api.Sampler) -> Any:
    if not isinstance(option, QuantumCircuit):
        return option
    text = qasm2.dumps(sampler._chain.start.given)
    return f"a circuit, sha256 {hashlib.sha256(text.encode()).hexdigest()}"


def _versions() -> dict[str, str | None]:
    versions: dict[str, str | None] = {"qgibbs": __version__, "python": platform.python_version()}
    for name in _LIBRARIES:
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            versions[name] = None
    return versions
