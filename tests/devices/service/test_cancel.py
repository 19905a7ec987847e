import math

import pytest

from qgibbs.devices.service.client import ServiceError
from qgibbs.devices.service.jobs import cancel, collect
from qgibbs.devices.service.records import all_records
from tests.devices.service.conftest import COUNTS

CANCEL = "POST /jobs/.*/cancel"


@pytest.fixture
def job(ibm, submit):
    ibm.statuses = ["queued"]
    return submit()[0].job_id


def test_a_cancelled_job_stays_cancelled_until_again(ibm, submit, job):
    record = cancel(job)
    assert (record.status, ibm.state(job), all_records()) == ("cancelled", "cancelled", [record])
    ibm.requests.clear()
    assert (cancel(job), ibm.requests) == (record, [])
    assert submit() == (record, False)
    assert (submit(again=True)[1], ibm.paid) == (True, 2)


@pytest.mark.parametrize("acknowledged", [False, True])
def test_a_job_that_completes_first_keeps_its_result(ibm, job, acknowledged):
    if acknowledged:
        ibm.statuses = ["running", "running", "done"]
        ibm.fail(CANCEL, 204, times=math.inf)
    else:
        ibm.fail(CANCEL, lambda: ibm.states.update({job: "done"}))
    assert cancel(job).counts == all_records()[0].counts == COUNTS


@pytest.mark.parametrize("how", ["lost reply", "offline", 404, 429, 500])
def test_a_cancel_outlasts_a_passing_fault(ibm, job, how):
    ibm.fail(CANCEL, how, times=2)
    assert cancel(job).status == ibm.state(job) == "cancelled"


@pytest.mark.parametrize(
    ("how", "message"), [(204, "still queued"), (500, "may still run"), (403, "the job goes on")]
)
def test_a_job_that_goes_on_is_not_called_cancelled(ibm, job, refusal, how, message):
    ibm.fail(CANCEL, how, times=math.inf)
    assert message in refusal(ServiceError, cancel, job)
    ibm.statuses = ["done"]
    assert collect(job).counts == COUNTS


@pytest.mark.parametrize("accepted", [False, True])
def test_a_job_whose_id_never_came_back_is_found_first(ibm, submit, refusal, accepted):
    ibm.statuses, ibm.unlisted_until = ["queued"], 20
    ibm.fail("POST /jobs", "ctrl-c", accepted=accepted)
    refusal(KeyboardInterrupt, submit)
    handle = all_records()[0].handle
    if accepted:
        assert cancel(handle).status == ibm.state(ibm.jobs[0]["id"]) == "cancelled"
    else:
        assert "nothing to cancel" in refusal(ServiceError, cancel, handle)
