from importlib.util import find_spec

import pytest


def pytest_runtest_setup(item):
    """It does not import qdk, which would send telemetry."""
    if item.get_closest_marker("needs_qdk") and find_spec("qdk") is None:
        pytest.skip("qdk is not installed")


@pytest.fixture(autouse=True)
def examples_leave_nothing_behind(request, monkeypatch):
    """The examples in docstrings and in the manual write files and record jobs."""
    if isinstance(request.node, pytest.DoctestItem):
        monkeypatch.chdir(folder := request.getfixturevalue("tmp_path"))
        monkeypatch.setenv("QGIBBS_JOBS", str(folder / "jobs"))
