import itertools
import os
import subprocess
import sys

import pytest

from qgibbs import Hardware, InputError
from qgibbs.resources.physical import Schedule, on_surface_code


def estimate(t_gates=10**7, **hardware):
    return on_surface_code([Schedule(20, t_gates + 100)], t_gates, Hardware(**hardware))


@pytest.mark.parametrize("t_gates", [0, 10**7, 10**12, 10**17])
@pytest.mark.needs_qdk
def test_the_figures_fit_together(t_gates):
    found = estimate(t_gates, error_rate=1e-4, gate_ns=40, measurement_ns=300, minimise="runtime")
    distance = found.code_distance
    patches = found.logical_qubits * (2 * distance**2 - 1)
    assert found.physical_qubits == patches + found.factory_qubits
    cycle = distance * (5 * 40 + 300) * 1e-9
    assert found.runtime_seconds == pytest.approx((t_gates + 100) * cycle)
    faults = found.logical_qubits * (t_gates + 100) * 0.03 * 0.01 ** ((distance + 1) / 2)
    assert 0.999 * faults <= found.failure_probability <= 0.01


@pytest.mark.needs_qdk
def test_the_assumptions_matter():
    usual = estimate()
    assert estimate(error_rate=1e-4).physical_qubits < usual.physical_qubits
    assert estimate(failure_probability=1e-8).physical_qubits > usual.physical_qubits


@pytest.mark.parametrize("factory", ["any", "litinski", "round-based", "cultivation"])
@pytest.mark.needs_qdk
def test_a_slower_measurement_makes_the_same_machines_slower(factory):
    quick, slow = (estimate(10**5, factory=factory, measurement_ns=x) for x in (1, 10**4))
    for first, second in zip(quick.frontier, slow.frontier, strict=True):
        assert first.physical_qubits == second.physical_qubits
        assert second.runtime_seconds == pytest.approx(first.runtime_seconds * 10_250 / 251)


@pytest.mark.needs_qdk
def test_cultivation_takes_whole_rounds_of_error_correction():
    """In qdk's table, a T state that is good enough here takes 454 qubits for 9.45 rounds."""
    goal = Hardware(factory="cultivation", measurement_ns=1000, failure_probability=0.5)
    found = on_surface_code([Schedule(4, 1)], 10_000, goal)
    least = 10_000 * 9.45 * (5 * 50 + 1000) * 1e-9
    assert least <= found.runtime_seconds * found.factory_qubits / 454 < 1.5 * least


@pytest.mark.needs_qdk
def test_qubits_trade_against_time():
    usual, quick = (estimate(10**7, minimise=each) for each in ("qubits", "runtime"))
    assert usual.frontier == quick.frontier
    assert usual.physical_qubits == usual.frontier[0].physical_qubits < quick.physical_qubits
    for smaller, larger in itertools.pairwise(usual.frontier):
        assert smaller.physical_qubits < larger.physical_qubits
        assert smaller.runtime_seconds > larger.runtime_seconds >= quick.runtime_seconds
        assert larger.failure_probability <= 0.01


@pytest.mark.needs_qdk
def test_the_fewest_qubits_come_from_slowing_down():
    """One of Litinski's smallest factories takes 42.6 code cycles for a T state."""
    found = on_surface_code([Schedule(8, 200_000)], 200_000, Hardware(factory="litinski"))
    for distance in itertools.count(3, 2):
        cycles = 200_000 * 42.6 / distance
        if 25 * cycles * 0.03 * 0.1 ** ((distance + 1) / 2) + 200_000 * 4.5e-8 <= 0.01:
            break
    assert found.physical_qubits == 25 * (2 * distance**2 - 1) + 4620
    assert found.factory == "litinski"


@pytest.mark.needs_qdk
def test_a_lower_depth_is_faster():
    goal = Hardware(minimise="runtime")
    serial, parallel = (on_surface_code([Schedule(200, x)], 10**8, goal) for x in (10**8, 10**7))
    assert parallel.runtime_seconds <= serial.runtime_seconds / 10
    assert parallel.factory_qubits > 5 * serial.factory_qubits


@pytest.mark.needs_qdk
def test_a_machine_names_the_schedule_that_it_runs():
    narrow, wide = Schedule(100, 10**8), Schedule(200, 10**7)
    smallest, *_, fastest = on_surface_code([narrow, wide], 10**8, Hardware()).frontier
    assert [(x.circuit_qubits, x.t_depth) for x in (smallest, fastest)] == [narrow, wide]


@pytest.mark.needs_qdk
def test_each_error_rate_has_its_own_answer():
    found = [estimate(10**5, error_rate=x) for x in (5e-3, 2e-3, 1e-3, 5e-4, 2e-4, 1e-4)]
    qubits = [each.physical_qubits for each in found]
    assert qubits == sorted(set(qubits), reverse=True)
    assert {each.factory for each in found} >= {"round-based", "cultivation"}


@pytest.mark.parametrize(
    ("case", "reason"),
    [
        ({"error_rate": 5e-3, "factory": "litinski"}, "up to 0.001"),
        ({"error_rate": 9e-3}, "no factory and code"),
        ({"t_gates": 10**30}, "no factory and code"),
    ],
)
@pytest.mark.needs_qdk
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
        ({"factory": "ccz"}, "any, litinski, round-based, cultivation"),
    ],
)
def test_bad_hardware(hardware, message):
    with pytest.raises(InputError, match=message):
        Hardware(**hardware)


def test_telemetry_is_off_before_the_import(tmp_path):
    """A stand-in for qdk shows the setting at its import, so that a failure here sends nothing."""
    (tmp_path / "qdk.py").write_text("import os; print(os.environ['QDK_PYTHON_TELEMETRY'])")
    code = "from qgibbs.resources.physical import *; on_surface_code([(1, 1)], 1, Hardware())"
    settings = {"QDK_PYTHON_TELEMETRY": "enabled", "PYTHONPATH": str(tmp_path)}
    line = [sys.executable, "-c", code]
    assert subprocess.check_output(line, env=os.environ | settings, text=True) == "none\n"
