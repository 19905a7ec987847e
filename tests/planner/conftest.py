import pytest

from qgibbs.planner import heuristics, reviews


@pytest.fixture
def only_probes(monkeypatch):
    """As if the whole system were too large to follow."""
    monkeypatch.setattr(heuristics, "LARGEST_DENSE", 0)
    monkeypatch.setattr(reviews.chain, "obstacle", lambda *_: "too large")
