"""Refusals are short and name a remedy that works, and output that cannot be written is one."""

import os
import sys

import numpy as np
import pytest
from qiskit.quantum_info import Statevector

import qgibbs
from qgibbs import ConvergenceWarning, InputError
from qgibbs.cli import main

LINES = ["--help", "--version", "run --help", "show tfim:2", "compile Z0 --beta 0 --json"]
needs_a_full_device = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="only on Linux")


@needs_a_full_device
@pytest.mark.parametrize("line", LINES)
def test_a_full_output_gets_one_message(line, capsys, monkeypatch):
    with open("/dev/full", "w") as full:  # closing it fails if anything is left in its buffer
        monkeypatch.setattr(sys, "stdout", full)
        assert main(line.split()) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert "cannot write to standard output (No space left on device)" in message


@pytest.mark.parametrize("line", LINES)
def test_a_reader_that_has_left_gets_no_message(line, capsys, monkeypatch):
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "w") as pipe:
        monkeypatch.setattr(sys, "stdout", pipe)
        assert main(line.split()) == 1
    assert capsys.readouterr().err == ""


def test_a_closed_output_is_refused_before_any_work(capsys, monkeypatch):
    monkeypatch.setattr(sys, "stdout", None)
    assert main(["run", "no-such-file", "--beta", "1"]) == 2
    assert "standard output (it is closed)" in capsys.readouterr().err


@needs_a_full_device
def test_a_warning_that_cannot_be_written_loses_no_result(capsys, monkeypatch):
    with open("/dev/full", "w") as full:
        monkeypatch.setattr(sys, "stderr", full)
        assert main(["compile", "Z0", "--beta", "1", "--jumps", "Z", "--method", "patch"]) == 0
    assert "missed" in capsys.readouterr().out


def test_a_huge_field_is_sent_to_the_method_that_takes_it():
    with pytest.raises(
        InputError, match=r"; use method=patch, whose steps are exact, or lower beta$"
    ):
        qgibbs.compile("Z0 + 1e6*Z1", 1, plain=True)
    assert qgibbs.compile("Z0 Z1 + 1e6*Z0 + X1", 1, method="patch").plan.verdict == "verified"


def test_a_tiny_sigma_is_named_as_the_cause():
    with pytest.warns(ConvergenceWarning, match="sigma=1e-09 accepts few jumps, so raise sigma"):
        qgibbs.compile("tfim:2", 1, method="patch", filter="gaussian", sigma=1e-9)
    with pytest.raises(InputError, match=r"; raise sigma, which is 1 by default$"):
        qgibbs.compile("tfim:2", 1, construction="fourier", sigma=1e-9)


def test_only_what_was_given_is_to_be_dropped():
    with pytest.raises(InputError, match="sweeps; drop rate, or "):
        qgibbs.compile("Z0 + X0", 1, rate=1e-9)


@pytest.mark.parametrize(
    "name", ["hamiltonian", "beta", "initial", "method", "radius", "verify", "filter", "jumps"]
)
@pytest.mark.parametrize(
    "value",
    [np.ones((30, 31)), [0.5] * 900, "q" * 3000, Statevector.from_label("+" * 7), -(10**5000)],
    ids=["array", "list", "text", "state", "integer"],
)
def test_no_refusal_prints_a_huge_argument(name, value):
    with pytest.raises(InputError) as refusal:
        qgibbs.compile(**{"hamiltonian": "Z0", "beta": 1, name: value})
    assert len(str(refusal.value)) < 700
    assert "\n" not in str(refusal.value)


def test_a_state_is_told_how_to_become_a_start():
    with pytest.raises(InputError, match=r"not <ndarray of shape \(16, 16\)>; .* give a circuit"):
        qgibbs.compile("tfim:4", 1, initial=np.eye(16) / 16)


def test_a_long_message_keeps_its_cause_and_its_remedy():
    message = str(InputError(f"cannot read {'x' * 10_000}; name a file"))
    assert (message[:11], message[-11:], len(message) < 1000) == (
        "cannot read",
        "name a file",
        True,
    )
