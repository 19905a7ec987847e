"""The document that each result shows, as HTML in a notebook and as text when it is printed."""

from dataclasses import asdict
from typing import Any

from qgibbs.analysis.analysis import Analysis
from qgibbs.api import Sampler
from qgibbs.devices.job import Job
from qgibbs.errors import TooLargeError
from qgibbs.execution.averages import Averages
from qgibbs.execution.estimate import Estimates
from qgibbs.execution.response import Response
from qgibbs.execution.result import Result
from qgibbs.hamiltonians.labels import expression
from qgibbs.recipes.plan import MIXES, Certificate, Plan
from qgibbs.reports import records
from qgibbs.reports.document import Document, Record, Section, key_values, shortened
from qgibbs.reports.renderers import as_fragment, as_text
from qgibbs.reports.views import answers, fault_tolerance, summary
from qgibbs.reports.views.analysis import analysis_view
from qgibbs.reports.views.certificate import certificate_section
from qgibbs.reports.views.estimate import resources_view
from qgibbs.reports.views.jobs import job_view
from qgibbs.reports.views.plans import counted
from qgibbs.resources.physical import Physical
from qgibbs.resources.prices import Price
from qgibbs.resources.resources import Resources
from qgibbs.sampler.step import Step


def render(item: object, as_html: bool) -> str:
    """The title has the temperature beside beta, as the user may have given either."""
    shown = document(item)
    if (beta := shown.record.get("beta")) and shown.title.endswith(f"at beta {beta:g}"):
        shown = shown._replace(title=f"{shown.title} (temperature {1 / beta:g})")
    return as_fragment(shown) if as_html else as_text(shown)


def document(item: Any) -> Document:
    """The studies make their own, which their commands print too."""
    match item:
        case Sampler():
            name = _name(item.hamiltonian.num_qubits)
            return summary.summary_view(records.compile_record(name, item, None))
        case Plan():
            return summary.plan_view(asdict(item))
        case Certificate():
            plan = {"certificate": asdict(item), "epsilon": 1.0, "assumptions": [MIXES]}
            return Document("", [certificate_section(plan)], asdict(item))
        case Step():
            return _of_step(item)
        case Result() if item._recalled("plan"):
            return _of_result(item)
        case Estimates():
            return summary.estimates_view(vars(item))
        case Averages():
            return answers.averages_view(vars(item))
        case Response():
            return answers.response_view(_of_response(item))
        case Price():
            return Document("", [answers.price_section(record := asdict(item))], record)
        case Job():
            return job_view(records.job_record(item))
        case Resources() if "_subject" in vars(item):
            record = records.resources_record(item)
            return resources_view(record | {"hamiltonian": _name(record["system_qubits"])})
        case Physical():
            record = {"physical": asdict(item)}
            frontier = [fault_tolerance.frontier(record)] if len(item.frontier) > 1 else []
            return Document("", [fault_tolerance.surface_code(record), *frontier], record)
        case Analysis() if subject := item._recalled("subject"):
            record = records.findings_record(item) | subject
            return analysis_view(record | {"hamiltonian": _name(record["system_qubits"])})
    return item._document() if hasattr(item, "_document") else _of_fields(item)


def _of_step(step: Step) -> Document:
    counts = step.local.counts()
    rows = [
        ("sites", shortened(" ".join(map(str, step.sites)), 80)),
        ("ancillas", f"{counts.qubits - len(step.sites):,}"),
        ("CX", f"{counts.cx:,}"),
    ]
    return Document(step._title, [Section("", rows, ["draw() shows it as blocks."])], {})


def _of_result(result: Result) -> Document:
    from qgibbs.execution.engines import descriptions  # it imports Aer

    target = result._outcome.target
    record = records.result_record(result) | {
        "hamiltonian": _name(target.hamiltonian.num_qubits),
        "beta": target.beta,
        "plan": asdict(result._recalled("plan")),
        "sweeps": result.sweeps,
        "qubits": result.qubits,
    }
    return summary.result_view(record, descriptions()[result.engine])


def _of_response(response: Response) -> Record:
    record: Record = {
        **{name: expression(getattr(response, name)) for name in "ab"},
        **{name: getattr(response._propagator, name) for name in ("order", "step")},
        **{name: getattr(response, name) for name in ("times", "trotter_error", "exact")},
        "basis": response.trotter_basis,
    }
    try:
        values, errors, engine, description = response._found
    except TooLargeError as error:
        return record | {"values": None, "engine": f"none, as {error}"}
    engine = f"{engine}: {description}" if engine else description
    return record | {"values": values, "errors": errors, "engine": engine}


def _name(qubits: int) -> str:
    return f"H on {counted(qubits, 'qubit')}"


def _of_fields(item: Any) -> Document:
    """For a plain record, and for a copy that has lost what it was made from."""
    rows = [
        (name, f"{value:.6g}" if isinstance(value, float) else str(value))
        for name, value in key_values(asdict(item))
        if isinstance(value, str | int | float)
    ]
    return Document("", [Section(type(item).__name__, rows)], {})
