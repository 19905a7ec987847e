import logging

import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister

from qgibbs.devices.service.backends import open_backend
from qgibbs.devices.service.sending import send
from tests.stand_in import BEARER, DEVICE, TOKEN, stand_in

COUNTS = [{"001": 50}, {"110": 50}]  # what `submit` measures


@pytest.fixture(autouse=True)
def ibm(tmp_path, caplog, recwarn, monkeypatch):
    """The stand-in. No test may leave a credential in a record, a log or a warning."""
    monkeypatch.setattr(logging.getLogger("qiskit_ibm_runtime"), "propagate", True)
    caplog.set_level(logging.DEBUG, "qiskit_ibm_runtime")
    with stand_in(tmp_path) as service:
        yield service
    files = [path.read_text("latin-1") for path in service.records.rglob("*") if path.is_file()]
    logs = [each.getMessage() for each in caplog.get_records("call")]
    for text in [*files, *logs, *(str(each.message) for each in recwarn)]:
        assert TOKEN not in text
        assert BEARER not in text


@pytest.fixture
def circuits():
    """They read 001 and 110."""
    first, second = (
        QuantumCircuit(QuantumRegister(5, "q"), ClassicalRegister(3, "outcome")) for _ in range(2)
    )
    first.x([0, 1])
    first.reset(1)
    first.delay(160, 0)
    second.x(1)
    second.cx(1, 2)
    for circuit in (first, second):
        circuit.measure(range(3), range(3))
    return [first, second]


@pytest.fixture
def submit(circuits):
    def submit(backend=DEVICE, instance=None, **options):
        defaults = {"shots": 50, "request": {"beta": 1.0}, "details": {"layout": [0, 1]}}
        return send(open_backend(backend, instance), circuits, **defaults | options)

    return submit


@pytest.fixture
def refusal():
    """The message of a call that must fail: one line, without credentials."""

    def refusal(kind, call, *arguments, **options):
        with pytest.raises(kind) as caught:
            call(*arguments, **options)
        shown = str(caught.getrepr(style="native"))
        assert TOKEN not in shown
        assert BEARER not in shown
        assert "\n" not in str(caught.value)
        return str(caught.value)

    return refusal
