import json
import math

import pytest

from qgibbs.reports.document import Document, Section
from qgibbs.reports.renderers import BY_SUFFIX, as_text

FACTS = Section("", [("energy", "-1.5"), ("note", "a <b> " * 30)])
TABLE = Section("Costs", [("step", "3,663")], ["A remark."], ["", "CX"])


@pytest.mark.parametrize("render", [as_text, BY_SUFFIX[".md"], BY_SUFFIX[".html"]])
def test_each_format_for_people_shows_all_of_any_document(render):
    text = render(Document("Heading", [FACTS, TABLE], {}))
    for phrase in ("Heading", "energy", "-1.5", "Costs", "CX", "3,663", "A remark."):
        assert phrase in text
    assert "dotted line" not in text


def test_a_summary_keeps_a_fact_on_one_line_and_a_report_wraps_it():
    assert len(as_text(Document("", [FACTS], {})).splitlines()) == 2
    assert len(as_text(Document("", [FACTS._replace(title="A")], {})).splitlines()) == 4


def test_json_has_null_for_what_overflowed():
    text = BY_SUFFIX[".json"](Document("", [], {"a": [math.inf, 0.1], "b": math.nan}))
    assert json.loads(text, parse_constant=pytest.fail) == {"a": [None, 0.1], "b": None}
