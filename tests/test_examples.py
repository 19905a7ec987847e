"""The exported circuits and the notebooks stay true to the compiler."""

import json
import re
import shlex
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from numpy.testing import assert_allclose
from qiskit import qasm3, qpy
from qiskit.circuit import Reset
from qiskit.quantum_info import random_unitary
from qiskit_aer import AerSimulator

from qgibbs.cli import main

ROOT = Path(__file__).parents[1]
CIRCUITS = sorted(ROOT.glob("circuits/*.qasm"))
SLOW = ("noisy_device", "resources_for_100_qubits")
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
GALLERY = (ROOT / "circuits/README.md").read_text(encoding="utf-8").replace("\\\n", "")
COMMANDS = re.findall(r"(?m)^qgibbs (.*) -o (\S+)$", GALLERY)
ROWS = re.findall(r"(?m)^\| \[(\S+)\]\(\1\) \| .* \| (\d+) \| (\d+) \| (\d+) \|$", GALLERY)


def output(circuit, size):
    """The system's qubits, after the circuit has acted on a generic state of them."""
    whole = circuit.copy_empty_like()
    whole.unitary(random_unitary(2**size, seed=0), range(size))
    whole.compose(circuit, inplace=True)
    whole.save_density_matrix(range(size))
    method = "density_matrix" if "reset" in circuit.count_ops() else "statevector"
    return AerSimulator(method=method).run(whole, shots=1).result().data()["density_matrix"].data


def loaded(path):
    """Qiskit's newer parser is far quicker, but it reads no resets, so `id` stands in for them."""
    circuit = qasm3.loads_experimental(path.read_text(encoding="utf-8").replace("reset ", "id "))
    for index, each in enumerate(circuit.data):
        if each.name == "id":
            circuit.data[index] = each.replace(Reset())
    return circuit


def test_the_gallery_has_one_command_and_one_row_for_each_file():
    files = [path.name for path in CIRCUITS]
    assert files
    assert sorted(name for _, name in COMMANDS) == files
    assert sorted(name for name, *_ in ROWS) == files


@pytest.mark.filterwarnings("ignore::qiskit.exceptions.ExperimentalWarning")
@pytest.mark.parametrize("path", CIRCUITS, ids=lambda path: path.name)
def test_an_exported_circuit_is_what_its_command_writes(path, tmp_path, capsys):
    (line,) = (line for line, name in COMMANDS if name == path.name)
    assert main([*shlex.split(line), "--json", "-o", str(tmp_path / "fresh.qpy")]) == 0
    size = json.loads(capsys.readouterr().out)["system_qubits"]
    with (tmp_path / "fresh.qpy").open("rb") as file:
        (fresh,) = qpy.load(file)
    stored = loaded(path)
    qubits, cx = stored.num_qubits, stored.count_ops()["cx"]
    assert qubits == fresh.num_qubits
    # A patch is fitted, and another machine's rounding may give it a few more or fewer.
    assert fresh.count_ops()["cx"] == pytest.approx(cx, rel=0.15 * ("patch" in line))
    assert (path.name, str(size), str(qubits), str(cx)) in ROWS
    assert_allclose(output(stored, size), output(fresh, size), atol=1e-6)


@pytest.mark.parametrize(
    "path",
    [pytest.param(x, marks=[pytest.mark.large] * (x.stem in SLOW)) for x in NOTEBOOKS],
    ids=lambda path: path.name,
)
def test_a_notebook_runs_and_draws(path):
    executed = NotebookClient(nbformat.read(path, as_version=4), timeout=300).execute()
    outputs = [each for cell in executed.cells for each in cell.get("outputs", [])]
    assert any("image/png" in each.get("data", {}) for each in outputs)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_a_notebook_is_listed_and_stored_with_clean_outputs(path):
    assert f"]({path.name})" in path.with_name("README.md").read_text(encoding="utf-8")
    cells = [cell for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert not any(cell.metadata for cell in cells)  # where the times of execution would be
    outputs = [each for cell in cells for each in cell.outputs]
    assert any("image/png" in each.get("data", {}) for each in outputs)
    for each in outputs:
        assert each.output_type != "error"
        assert each.get("name") != "stderr"
        text = each.get("text") or each.data["text/plain"]
        assert not re.search(r"/\w+/", text), "an output shows a path"
