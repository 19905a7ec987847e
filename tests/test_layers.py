"""Imports point one way."""

import re
from pathlib import Path

import qgibbs

LAYERS = [
    *("errors", "arrays", "limits", "files", "progress", "processes", "service"),
    *("hamiltonians", "filters", "polynomials", "gates", "encodings", "oracles", "sampler"),
    *("reference", "patches", "planner", "execution", "resources", "analysis", "api"),
    *("devices", "scans", "reports", "cli"),
]


def imported(layer):
    root = Path(qgibbs.__file__).parent
    source = "".join(
        path.read_text() for path in [*root.glob(f"{layer}.py"), *root.glob(f"{layer}/**/*.py")]
    )
    assert source
    return set(re.findall(r"(?m)^ *from qgibbs(?:\.| import )([a-z]+)", source))


def test_no_layer_imports_a_later_one():
    for index, layer in enumerate(LAYERS):
        assert imported(layer) <= set(LAYERS[: index + 1]), layer


def test_encodings_know_no_thermodynamics():
    assert imported("encodings").isdisjoint({"hamiltonians", "filters"})
