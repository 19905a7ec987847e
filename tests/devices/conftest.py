import pytest


@pytest.fixture(autouse=True)
def records(tmp_path, monkeypatch):
    monkeypatch.setenv("QGIBBS_JOBS", str(tmp_path / "records"))
    return tmp_path / "records"
