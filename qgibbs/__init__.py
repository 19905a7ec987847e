"""Compile a Hamiltonian and a temperature to quantum circuits that prepare its Gibbs state."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from qgibbs.errors import ConvergenceWarning, InputError, InputWarning, TooLargeError
from qgibbs.support.display import Displayed
from qgibbs.support.moved import Moved

if TYPE_CHECKING:
    from qgibbs.analysis.analysis import Analysis, analyze
    from qgibbs.api import Sampler, Stage, compile, load
    from qgibbs.devices.job import Job
    from qgibbs.devices.submission import cancel, fetch, submit
    from qgibbs.execution.averages import Averages, averages
    from qgibbs.execution.estimate import Estimate, Estimates
    from qgibbs.execution.export import export, padded
    from qgibbs.execution.response import Response
    from qgibbs.execution.result import Result
    from qgibbs.recipes.plan import Plan
    from qgibbs.resources.hardware import Hardware
    from qgibbs.resources.prices import Price
    from qgibbs.resources.resources import Resources
    from qgibbs.studies.comparing import Comparison, compare
    from qgibbs.studies.integrating import thermodynamics
    from qgibbs.studies.potentials import Thermodynamics
    from qgibbs.studies.pricing import price
    from qgibbs.studies.scanning import Scan, scan


def _render(item: Displayed, as_html: bool) -> str:
    from qgibbs.reports import notebook  # it imports most of the package

    return notebook.render(item, as_html)


def _draw(item: Displayed) -> Any:
    from qgibbs.reports.plots.answers import response_figure  # it imports Matplotlib

    return response_figure(item)


Displayed._render, Displayed._draw = _render, _draw
sys.meta_path.insert(0, Moved())

__version__ = "0.3.0"
__all__ = [
    "Analysis",
    "Averages",
    "Comparison",
    "ConvergenceWarning",
    "Estimate",
    "Estimates",
    "Hardware",
    "InputError",
    "InputWarning",
    "Job",
    "Plan",
    "Price",
    "Resources",
    "Response",
    "Result",
    "Sampler",
    "Scan",
    "Stage",
    "Thermodynamics",
    "TooLargeError",
    "analyze",
    "averages",
    "cancel",
    "compare",
    "compile",
    "export",
    "fetch",
    "load",
    "padded",
    "price",
    "scan",
    "submit",
    "thermodynamics",
]

# Importing Qiskit takes a second, which `qgibbs --help` should not have to wait for.
_HOMES = {
    "Analysis": "analysis.analysis",
    "Averages": "execution.averages",
    "Comparison": "studies.comparing",
    "Estimate": "execution.estimate",
    "Estimates": "execution.estimate",
    "Hardware": "resources.hardware",
    "Job": "devices.job",
    "Plan": "recipes.plan",
    "Price": "resources.prices",
    "Resources": "resources.resources",
    "Response": "execution.response",
    "Result": "execution.result",
    "Sampler": "api",
    "Scan": "studies.scanning",
    "Stage": "api",
    "Thermodynamics": "studies.potentials",
    "analyze": "analysis.analysis",
    "averages": "execution.averages",
    "cancel": "devices.submission",
    "compare": "studies.comparing",
    "compile": "api",
    "export": "execution.export",
    "fetch": "devices.submission",
    "load": "api",
    "padded": "execution.export",
    "price": "studies.pricing",
    "scan": "studies.scanning",
    "submit": "devices.submission",
    "thermodynamics": "studies.integrating",
}
_MODULES = {
    "encodings",
    "filters",
    "hamiltonians",
    "models",
    "oracles",
    "polynomials",
    "reference",
    "sampler",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"qgibbs.{_HOMES[name]}"), name)
    if name in _MODULES:
        return import_module(f"qgibbs.{name}")
    raise AttributeError(f"module 'qgibbs' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, *_MODULES})
