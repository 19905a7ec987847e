import io
import json
import sys

import pytest

from qgibbs.hamiltonians import load
from tests.hamiltonians.samples import SAMPLES, TERMS


def test_terms_by_qiskits_labels_and_warnings_apart(command, monkeypatch):
    data = f"my chain\n{SAMPLES['csv']}".encode("utf-16")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    status, text, errors = command("show - --json")
    assert (status, json.loads(text)["qubits"], json.loads(text)["terms"]) == (0, 3, TERMS)
    assert "warning: standard input: line 1 was skipped" in errors


@pytest.mark.parametrize("source", ["hubbard:2", "tfim:40", "0.1*X0*Y1+Z3*I49", "3+I40"])
@pytest.mark.parametrize("flag", ["", "--json"])
def test_what_is_shown_can_be_read_back(command, source, flag):
    assert load(command(f"show {source} {flag}")[1]) == load(source)


def test_the_qubit_order_holds_for_the_whole_line(record):
    assert record("show 2*XZI --qubit-order")["terms"] == {"IZX": 2}
    line = "run ZI+0.3*IX --beta 1 --method patch --observable ZI --jumps 2*XI,YI,IZ,IY"
    ours, theirs = record(line), record(f"{line} --qubit-order reversed")
    assert set(ours["jumps"]) == {"2*X1", "Y1", "Z0", "Y0"}
    assert set(theirs["jumps"]) == {"2*X0", "Y0", "Z1", "Y1"}
    assert theirs["observables"]["ZI"]["value"] == pytest.approx(-0.7616, abs=0.04)


@pytest.mark.parametrize("name", ["run", "compile", "estimate", "analyze"])
def test_temperature_and_chemical_potential(record, command, name):
    line = f"{name} hubbard:1 --chemical-potential -0.5"
    found = record(f"{line} --temperature 4")
    assert (found["beta"], found["chemical_potential"]) == (0.25, -0.5)
    assert "spans all particle numbers" in command(f"{line} --beta 0.25")[1]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run Z0 --beta 1 --temperature 1", "not allowed with"),
        ("run Z0", "--beta --temperature is required"),
        ("scan Z0 --temperature 0", "not a number above 0"),
        ("run Z0 --temperature -2", "not a number above 0"),
        ("show ZI --qubit-order left", "choose from qiskit, reversed"),
        ("show tfim:2 --dataset a", "no datasets"),
        ("show hubbard:2 --chemical-potential nan", "finite"),
        ("compile Z0 --beta 1 --initial a.qasm -o a.qasm", "would be lost"),
    ],
)
def test_refusals(command, tmp_path, line, message):
    (tmp_path / "a.qasm").write_text("OPENQASM 2.0; qreg q[1];")
    status, _, errors = command(line)
    assert status == 2
    assert message in errors
