"""A document's record as JSON."""

import json

from qgibbs.reports.document import Document


def render(document: Document) -> str:
    try:
        return json.dumps(document.record, indent=2, allow_nan=False)
    except ValueError:  # a figure has overflowed, and JSON has no infinity
        finite = json.loads(json.dumps(document.record), parse_constant=lambda _: None)
        return json.dumps(finite, indent=2)
