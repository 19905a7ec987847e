"""The exported circuits and the notebooks stay true to the compiler."""

import re
import shlex
from functools import reduce
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from numpy.testing import assert_allclose
from qiskit import qasm3, qpy
from qiskit.quantum_info import random_unitary
from qiskit_aer import AerSimulator

import qgibbs
from qgibbs.cli import main

ROOT = Path(__file__).parents[1]


def output(circuit):
    """The first two qubits, after the circuit has acted on a generic state of them."""
    whole = circuit.copy_empty_like()
    whole.unitary(random_unitary(4, seed=0), [0, 1])
    whole.compose(circuit, inplace=True)
    whole.save_density_matrix([0, 1])
    return AerSimulator(method="density_matrix").run(whole).result().data()["density_matrix"].data


@pytest.mark.parametrize("path", sorted(ROOT.glob("circuits/*.qasm")), ids=lambda path: path.name)
def test_an_exported_circuit_is_what_its_command_writes(path, tmp_path):
    (line,) = re.findall(f"qgibbs (.*) -o {path.name}", path.with_name("README.md").read_text())
    assert main([*shlex.split(line), "-o", str(tmp_path / "fresh.qpy")]) == 0
    with (tmp_path / "fresh.qpy").open("rb") as file:
        (fresh,) = qpy.load(file)
    stored = qasm3.load(path)
    assert stored.count_ops()["cx"] == fresh.count_ops()["cx"]
    assert_allclose(output(stored), output(fresh), atol=1e-6)


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.name)
def test_a_notebook_runs_and_draws(path):
    executed = NotebookClient(nbformat.read(path, as_version=4), timeout=300).execute()
    outputs = [each for cell in executed.cells for each in cell.get("outputs", [])]
    assert any("image/png" in each.get("data", {}) for each in outputs)


def test_the_map_of_the_paper_names_what_exists():
    rows = re.findall(r"(?m)^\| .* \| (.*) \| (.*) \|$", (ROOT / "docs/paper.md").read_text())
    names = {name for built, _ in rows for name in re.findall(r"`([\w.]+)[`(]", built)}
    tests = {test for _, tested in rows for test in re.findall(r"`([\w/]+)::(\w+)`", tested)}
    assert min(len(names), len(tests)) > 15
    for name in names:
        assert reduce(getattr, name.split("."), qgibbs)
    for file, test in tests:
        folder, _, stem = file.rpartition("/")
        assert f"def test_{test}(" in (ROOT / "tests" / folder / f"test_{stem}.py").read_text()
