import pytest

from qgibbs.devices import favour, fitting
from qgibbs.devices.service.calibration import Calibration


@pytest.fixture(autouse=True)
def records(tmp_path, monkeypatch):
    monkeypatch.setenv("QGIBBS_JOBS", str(tmp_path / "records"))
    return tmp_path / "records"


@pytest.fixture
def without_favour(monkeypatch):
    """To say which method a device favours, a job plans all three, for seconds on each new H."""
    monkeypatch.setattr(fitting, "favoured", lambda *_: favour.Favour("bath", {"bath": 0.0}, 1))


@pytest.fixture
def without_crosstalk(monkeypatch):
    """On the small and older devices it outweighs all other noise."""
    monkeypatch.setattr(Calibration, "crosstalk", {})
