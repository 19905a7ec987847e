import pytest


@pytest.fixture(autouse=True)
def examples_leave_nothing_behind(request, monkeypatch):
    """The examples in docstrings and in the manual write files and record jobs."""
    if isinstance(request.node, pytest.DoctestItem):
        monkeypatch.chdir(folder := request.getfixturevalue("tmp_path"))
        monkeypatch.setenv("QGIBBS_JOBS", str(folder / "jobs"))
