import math

import pytest
from qiskit_ibm_runtime.fake_provider.fake_backend import FakeBackendV2

from qgibbs.devices.service.backends import is_fake, open_backend, payer
from qgibbs.devices.service.client import ServiceError
from qgibbs.errors import InputError
from tests.stand_in import DEVICE, INSTANCE, OTHER, TOKEN


def test_a_fake_needs_no_account_no_network_and_no_other_fake(ibm, monkeypatch):
    made, make = [], FakeBackendV2.__init__
    monkeypatch.setattr(FakeBackendV2, "__init__", lambda self: made.append(make(self)))
    ibm.account.unlink()
    backend = open_backend("Fake_Manila")
    assert (backend.name, is_fake(backend), len(made)) == ("fake_manila", True, 1)
    assert not ibm.requests
    assert not ibm.account.exists()


def test_a_device_comes_with_its_calibration(ibm):
    backend = open_backend(DEVICE)
    ibm.fail(".*", "offline", times=math.inf)
    assert not is_fake(backend)
    assert backend.target["cx"][0, 1].error == open_backend("fake_manila").target["cx"][0, 1].error


def test_a_simulator_of_the_service_is_refused(ibm, refusal):
    ibm.simulators = {DEVICE}
    assert "has no calibration" in refusal(InputError, open_backend, DEVICE)


def test_the_token_may_come_from_the_environment(ibm, monkeypatch, refusal):
    ibm.account.unlink()
    monkeypatch.setenv("QISKIT_IBM_TOKEN", TOKEN)
    assert open_backend(DEVICE).name == DEVICE
    ibm.fail("GET .*/properties", 400)
    assert "Not today. key ***" in refusal(ServiceError, open_backend, DEVICE)


@pytest.mark.parametrize(
    ("name", "hint"),
    [
        ("fake_bostn", "did you mean fake_boston"),
        ("fake_", "choose from fake_aachen, fake_algiers"),
        ("ibm_standing", "did you mean ibm_standin?"),
        ("aer", "choose from ibm_standin"),
    ],
)
def test_an_unknown_name_gets_suggestions(refusal, name, hint):
    assert hint in refusal(InputError, open_backend, name)


@pytest.mark.parametrize(
    ("saved", "message"),
    [
        ("{}", "no IBM Quantum account is saved; call QiskitRuntimeService.save_account"),
        (f'{{"default": {{"token": "{TOKEN}"', "cannot read the accounts"),
        (
            f'{{"a": {{"channel": "ibm_quantum_platform", "token": ["{TOKEN}"]}}}}',
            "not valid",
        ),
    ],
    ids=["missing", "cut short", "malformed"],
)
def test_an_unusable_account_is_explained(ibm, refusal, saved, message):
    ibm.account.write_text(saved)
    assert message in refusal(ServiceError, open_backend, DEVICE)
    assert not ibm.requests


def test_a_wrong_token_is_named_but_not_shown(ibm, refusal):
    ibm.save_account(token="a-revoked-key")
    message = refusal(ServiceError, open_backend, DEVICE)
    assert "does not accept your API key" in message
    assert "a-revoked-key" not in message


@pytest.mark.parametrize(
    ("request_", "how", "message"),
    [
        (".*", "offline", "cannot reach IBM Quantum"),
        ("POST /identity/token", 500, "IBM Quantum failed (500"),
        ("GET /backends", "offline", "check the connection"),
        ("GET .*/configuration", 403, "gave no description of ibm_standin"),
        ("GET .*/properties", 503, "cannot reach IBM Quantum"),
    ],
)
def test_an_outage_is_not_blamed_on_the_token_or_the_name(ibm, refusal, request_, how, message):
    ibm.fail(request_, how, times=math.inf)
    assert message in refusal(ServiceError, open_backend, DEVICE)


@pytest.mark.parametrize("saved", [INSTANCE, None])
@pytest.mark.parametrize("chosen", ["research", OTHER])
def test_an_instance_is_chosen_by_name_or_crn(ibm, saved, chosen):
    ibm.instances[OTHER] = [DEVICE]
    ibm.save_account(instance=saved)
    assert payer(open_backend(DEVICE))["crn"] == INSTANCE
    assert payer(open_backend(DEVICE, chosen)) == {"crn": OTHER, "name": "research", "plan": "open"}


def test_a_chosen_instance_is_never_replaced_by_another(ibm, refusal):
    ibm.instances[OTHER] = ["ibm_else"]
    assert "in this instance, which --instance" in refusal(InputError, open_backend, DEVICE, OTHER)
    assert "only teaching, research" in refusal(InputError, open_backend, DEVICE, f"{OTHER}x")
    ibm.names[OTHER] = "teaching"
    assert f"{INSTANCE} or {OTHER}" in refusal(InputError, open_backend, DEVICE, "teaching")


@pytest.mark.parametrize("route", ["GET /backends", "GET .*/configuration"])
def test_a_failed_request_does_not_make_the_next_instance_pay(ibm, refusal, route):
    ibm.instances[OTHER] = [DEVICE]
    ibm.save_account(instance=None)
    ibm.fail(route, 400)
    assert f"for the instance {INSTANCE}" in refusal(ServiceError, open_backend, DEVICE)
    assert payer(open_backend(DEVICE))["crn"] == INSTANCE


def test_the_clients_warnings_are_passed_on_without_the_token(ibm, recwarn):
    ibm.fail("POST /identity/token", lambda: None)
    ibm.fail("POST /identity/token", 500)
    open_backend(DEVICE)
    assert any("Not today. key ***" in str(each.message) for each in recwarn)
