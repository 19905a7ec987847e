import os
import subprocess
import sys

import pytest

from qgibbs import Hardware, InputError
from qgibbs.resources.physical import on_surface_code


def estimate(t_gates=10**7, **hardware):
    return on_surface_code(20, t_gates, 100, Hardware(**hardware))


@pytest.mark.parametrize("t_gates", [0, 10**7, 10**12, 10**17])
def test_the_figures_fit_together(t_gates):
    found = estimate(t_gates, error_rate=1e-4, gate_ns=40, measurement_ns=300)
    distance = found.code_distance
    patches = found.logical_qubits * (2 * distance**2 - 1)
    assert found.physical_qubits == patches + found.factory_qubits
    cycle = distance * (5 * 40 + 300) * 1e-9
    assert found.runtime_seconds == pytest.approx((t_gates + 100) * cycle)
    faults = found.logical_qubits * (t_gates + 100) * 0.03 * 0.01 ** ((distance + 1) / 2)
    assert 0.999 * faults <= found.failure_probability <= 0.01


def test_the_assumptions_matter():
    usual = estimate()
    assert estimate(error_rate=1e-4).physical_qubits < usual.physical_qubits
    assert estimate(failure_probability=1e-8).physical_qubits > usual.physical_qubits


def test_qubits_trade_against_time():
    goals = Hardware(minimise="qubits"), Hardware(minimise="runtime")
    usual, quick = (on_surface_code(8, 400_000, 100, each) for each in goals)
    assert quick.runtime_seconds < usual.runtime_seconds
    assert quick.physical_qubits > usual.physical_qubits


@pytest.mark.parametrize(
    ("case", "reason"), [({"error_rate": 5e-3}, "up to 0.001"), ({"t_gates": 10**30}, "no T fact")]
)
def test_no_solution_has_a_reason(case, reason, capsys):
    found = estimate(**case)
    assert (found.physical_qubits, found.runtime_seconds) == (None, None)
    assert reason in found.reason
    assert not capsys.readouterr().out


@pytest.mark.parametrize(
    ("hardware", "message"),
    [
        ({"error_rate": 0}, "above 0"),
        ({"error_rate": 0.02}, "threshold"),
        ({"error_rate": float("nan")}, "finite"),
        ({"gate_ns": 5e-8}, "whole number"),
        ({"measurement_ns": 10**12}, "nanoseconds"),
        ({"failure_probability": 1}, "below 1"),
        ({"minimise": "money"}, "qubits, runtime"),
    ],
)
def test_bad_hardware(hardware, message):
    with pytest.raises(InputError, match=message):
        Hardware(**hardware)


def test_telemetry_is_off_before_the_import(tmp_path):
    """A stand-in for qdk shows the setting at its import, so that a failure here sends nothing."""
    (tmp_path / "qdk.py").write_text("import os; print(os.environ['QDK_PYTHON_TELEMETRY'])")
    code = "from qgibbs.resources.physical import *; on_surface_code(1, 1, 1, Hardware())"
    settings = {"QDK_PYTHON_TELEMETRY": "enabled", "PYTHONPATH": str(tmp_path)}
    line = [sys.executable, "-c", code]
    assert subprocess.check_output(line, env=os.environ | settings, text=True) == "none\n"
