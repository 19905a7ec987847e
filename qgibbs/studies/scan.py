"""One run of a scan, and the figures that are kept of it."""

import hashlib
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from threadpoolctl import threadpool_limits

from qgibbs import __version__, api
from qgibbs.errors import InputError, InputWarning
from qgibbs.execution.result import as_notes
from qgibbs.hamiltonians.numbering import numbering
from qgibbs.hamiltonians.reading import Reading
from qgibbs.reports.records import result_record
from qgibbs.studies.screening import require_runnable
from qgibbs.support.deadline import one_limit

Figures = dict[str, Any]
Key = tuple[str, float, str]

# The keys of a point in their order, which no parameter or observable can share in a flat record.
COLUMNS = """hamiltonian terms_sha256 system_qubits beta temperature method parameters verdict seed
engine energy energy_error exact_energy heat_capacity heat_capacity_error exact_heat_capacity
distance distance_bounds local_distance target leak epsilon qubits sweeps total_cx observables
notes qgibbs_version exact_energy_error exact_heat_capacity_error leak_error particles jump_set
mode_numbering"""


@dataclass(frozen=True, eq=False)
class Point:
    """`options` are the keywords of `compile`, and `run_options` those of `Sampler.run`."""

    name: str
    hamiltonian: Reading
    digest: str
    beta: float
    method: str
    options: Mapping[str, Any]
    run_options: Mapping[str, Any]
    version: str = __version__
    size: str | None = None
    parameters: Mapping[str, float | str] = field(default_factory=dict)

    @property
    def subject(self) -> Figures:
        return {
            "hamiltonian": self.name,
            "terms_sha256": self.digest,
            "system_qubits": self.hamiltonian.terms.num_qubits,
            "beta": self.beta,
            "method": self.method,
        } | ({"parameters": dict(self.parameters)} if self.parameters else {})

    def with_subject(self, figures: Figures) -> Figures:
        """Another scan may have stored them under another name."""
        return {name: x for name, x in figures.items() if name != "parameters"} | self.subject

    @property
    def numbering(self) -> str | None:
        """Of its modes, which the digest of its terms does not tell."""
        return numbering(modes) if (modes := self.hamiltonian.modes) else None

    @property
    def seed(self) -> int:
        """From the scan's, so that a point draws alike wherever it runs, and unlike its peers."""
        text = repr((self.run_options.get("seed", 0), key(self.subject)))
        return int.from_bytes(hashlib.sha256(text.encode()).digest()[:4]) >> 1


def key(figures: Figures) -> Key:
    """What tells the points of one scan apart."""
    varied = figures.get("parameters", {})
    sector = f" with {varied['particles']}" if "particles" in varied else ""
    return figures["terms_sha256"] + sector, float(figures["beta"]), figures["method"]


@one_limit()
def evaluate(point: Point) -> Figures:
    if point.version != __version__:
        raise InputError(f"the worker has qgibbs {__version__}; install {point.version} there")
    options = {**point.options, "method": point.method}
    if options.get("step_error") is not None:  # its plan assumes the sweeps of the run
        options["sweeps"] = point.run_options.get("sweeps")
    require_runnable(point.hamiltonian, point.beta, {**options, **point.run_options})
    # With one thread, sums are taken in the same order on a machine with any number of cores.
    with threadpool_limits(1), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        sampler = api.compile(point.hamiltonian, point.beta, progress=False, **options)
        result = sampler.run(**{**point.run_options, "seed": point.seed, "progress": False})
    doubts = [str(each.message) for each in caught if each.category is InputWarning]
    figures, particles = result_record(result) | point.subject, sampler.plan.particles
    figures |= {
        "seed": point.seed,
        "target": sampler.plan.target,
        "epsilon": sampler.plan.epsilon,
        "qubits": result.qubits,
        "sweeps": result.sweeps,
        "total_cx": sampler.resources(result.sweeps).total_cx,
        "notes": [*as_notes([*doubts, *sampler.plan.warnings]), *result.notes],
        "qgibbs_version": __version__,
        "particles": list(particles) if isinstance(particles, tuple) else particles,
        "jump_set": sampler.plan.jumps,
        "mode_numbering": point.numbering,
    }
    return {name: figures[name] for name in COLUMNS.split() if name in figures}
