"""Imports point one way."""

import ast
import graphlib
import re
from pathlib import Path

import qgibbs

LAYERS = [
    *("errors", "thresholds", "support"),
    *("hamiltonians", "models", "filters", "polynomials", "gates", "encodings", "oracles"),
    *("sampler", "reference", "problem", "recipes", "proof", "simulation", "verify", "saving"),
    *("resources", "planner"),
    *("execution", "analysis", "api", "devices", "reports", "studies", "cli"),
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


def test_views_only_show_what_they_are_given():
    working = {"api", "execution", "resources", "studies", "simulation"}
    for part in ("views", "plots", "renderers"):
        assert imported(f"reports/{part}").isdisjoint(working)


def test_the_service_knows_nothing_of_samplers():
    assert imported("devices/service") <= {"errors", "support", "gates", "devices"}


def test_every_part_of_the_package_has_its_layer():
    parts = {each.stem for each in Path(qgibbs.__file__).parent.glob("[a-z]*")}
    assert parts - {"py"} == set(LAYERS)


def test_the_architecture_page_has_the_layers_and_names_files_that_exist():
    root = Path(qgibbs.__file__).parent
    page = (root.parent / "docs/explanation/architecture.md").read_text(encoding="utf-8")
    folders = page[page.index("## The folders") : page.index("## Verification")]
    rows = [line.split("|")[2] for line in folders.splitlines() if line.startswith("|")]
    assert re.findall(r"`([a-z]+)(?:/|\.py)`", "".join(rows)) == LAYERS
    for path in set(re.findall(r"`([\w/]+(?:/|\.py))`", page)):
        assert [*root.glob(f"**/{path}")] or (root.parent / path).exists(), path


def test_imports_form_no_circle():
    """Those within functions count too. The package itself imports its names only when asked."""
    root, graph = Path(qgibbs.__file__).parents[1], {}

    def is_module(package, name):
        return root.joinpath(*package.split("."), f"{name}.py").exists()

    for path in root.glob("qgibbs/**/*.py"):
        name = ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
        tree = ast.parse(path.read_text(encoding="utf-8"))
        nodes = tree.body if name == "qgibbs" else ast.walk(tree)
        graph[name] = {
            f"{node.module}.{each.name}" if is_module(node.module, each.name) else node.module
            for node in nodes
            if isinstance(node, ast.ImportFrom)
            for each in node.names
        }
    order = list(graphlib.TopologicalSorter(graph).static_order())
    assert order.index("qgibbs.encodings.base") < order.index("qgibbs.api")
