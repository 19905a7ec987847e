"""An estimate as one HTML page that needs no other file, no network and no script."""

import re
from collections.abc import Sequence
from importlib import resources

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from qgibbs.reports.charts import chart
from qgibbs.reports.curves import Curve, Outcome
from qgibbs.reports.sections import Section, sections, title
from qgibbs.reports.summary import Record
from qgibbs.reports.text import printable, shortened


def as_html(record: Record, curves: Sequence[Curve]) -> str:
    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: value if isinstance(value, Markup) else printable(value),
        trim_blocks=True,
        lstrip_blocks=True,
    )
    template = (resources.files("qgibbs.reports") / "page.html").read_text(encoding="utf-8")
    summary, *details = sections(record)
    return environment.from_string(template).render(
        title=title(record),
        summary=summary,
        plots=[(Markup(chart(curve)), _points(curve)) for curve in curves],
        details=details,
    )


def _points(curve: Curve) -> Section:
    rows, notes = [], []
    for variant, outcome in curve.points:
        label = shortened(variant.label, 30)
        if isinstance(outcome, Outcome):
            figures = map(_brief, (outcome.qubits, outcome.sweeps, outcome.cx, outcome.t))
            marks = "✕ " * outcome.misses_epsilon + "~" * (not outcome.is_measured)
            rows.append([label, *figures, f"{marks}{outcome.error:.2g}"])
        else:
            notes.append(f"{label}: {outcome}.")
    if curve.axis is None:
        notes.append("Only patch makes gates from matrices, at exponential classical cost.")
    return Section(curve.title, rows, notes, ["", "qubits", "sweeps", "CX", "T", "error"])


def _brief(number: int) -> str:
    return f"{number:,}" if number < 10**5 else re.sub(r"\+0?", "", f"{number:.2e}")
