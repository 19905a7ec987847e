"""Random commands under random faults: no job is lost, and none is paid for twice."""

import math
import random
import warnings
from contextlib import suppress

import pytest

from qgibbs.devices.service.jobs import cancel, collect
from qgibbs.devices.service.records import all_records
from qgibbs.errors import InputError
from tests.stand_in import DEVICE, INSTANCE, OTHER, USAGE_SECONDS

STEPS = 25
UPLOAD, STATUS, RESULT = "POST /jobs", "GET /jobs/[^/]+", "GET /jobs/.*/results"
ANYWHERE = [429, 429, 500, 503, 408, "offline", "lost reply", "silence", "broken tls", "ctrl-c"]
FAULTS = {
    UPLOAD: [*ANYWHERE, *[429] * 4],
    STATUS: [*ANYWHERE, *[404] * 8],
    RESULT: [*ANYWHERE, *[204, 404, {"not": "a result"}] * 4],
    "GET /jobs": ANYWHERE,
    "GET /jobs/.*/metrics": [*ANYWHERE, 404],
    "POST /jobs/.*/cancel": [*ANYWHERE, 204, 404],
    "GET /(backends|instances).*": [*ANYWHERE, 403],
    "POST /(identity|v3)/.*": ANYWHERE,
}
CHANCES = {UPLOAD: 0.7, STATUS: 0.45, RESULT: 0.45}  # of a fault there during a command
NEXT_STATES = {"queued": ["running", "done"], "running": ["done", "done", "failed", "too long"]}


class History:
    """A user and a service that act at random. Each request has its own number of shots."""

    def __init__(self, ibm, submit, seed):
        self.ibm, self.submit, self.random = ibm, submit, random.Random(seed)
        self.collected = set()  # the jobs whose counts were stored before the present command
        self.is_withholding = False
        self.bill = ibm.usage
        ibm.instances[OTHER], ibm.statuses = [DEVICE], ["queued"]
        accept = ibm._accept

        def accept_and_list_late(*job):
            ibm.unlisted_until = ibm.now + self.random.choice([0, 25])
            return accept(*job)

        ibm._accept = accept_and_list_late

    def step(self):
        self._let_time_pass()
        self._arm_faults()
        choose, known = self.random.choice, all_records()
        with warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always")
            if not known or self.random.random() < 0.6:
                self._send(choose([10, 20, 30]), choose([False, True]), warned)
            else:
                paid, job = self.ibm.paid, choose(known).handle
                with suppress(InputError, KeyboardInterrupt):
                    cancel(job) if self.random.random() < 0.3 else collect(job, wait=choose([0, 9]))
                assert self.ibm.paid == paid
        self._check_records()

    def finish(self):
        """Once the service has recovered, every job that was paid for can be fetched whole."""
        ibm = self.ibm
        ibm.heal()
        ibm.statuses, ibm.usage, ibm.unlisted_until = ["done"], self.bill, 0
        handles = {each.tag: each.handle for each in all_records()}
        for job in ibm.jobs:
            ibm.states[job["id"]] = state = self._state(job, default="done")
            record, shots = collect(handles[job["tags"][0]]), self._shots(job)
            assert (record.job_id, record.status) == (
                job["id"],
                state.replace("too long", "failed"),
            )
            assert record.counts == ([{"001": shots}, {"110": shots}] if state == "done" else None)
            assert (record.instance, record.usage_seconds) == (job["instance"], USAGE_SECONDS)

    def _let_time_pass(self):
        ibm, choose = self.ibm, self.random.choice
        for job in ibm.jobs:
            if (state := ibm.state(job["id"])) in NEXT_STATES and self.random.random() < 0.3:
                ibm.states[job["id"]] = choose(NEXT_STATES[state])
        ibm.usage = choose([self.bill, {"status": "pending"}])
        ibm.save_account(instance=choose([INSTANCE, OTHER, None]))

    def _arm_faults(self):
        self.ibm.heal()
        self.is_withholding = False
        for route, faults in FAULTS.items():
            if self.random.random() < CHANCES.get(route, 0.08):
                how, times = self.random.choice(faults), self.random.choice([1, 1, 3, math.inf])
                accepted = route.startswith("POST /jobs") and self.random.random() < 0.7
                self.ibm.fail(route, how, times=times, accepted=accepted and how != "offline")
                if route in (STATUS, RESULT) and how not in ANYWHERE and times == math.inf:
                    self.is_withholding = True

    def _send(self, shots, again, warned):
        ibm, choose = self.ibm, self.random.choice
        paid, before = ibm.paid, [job for job in ibm.jobs if self._shots(job) == shots]
        options = {
            "instance": choose([None, INSTANCE, OTHER]),
            "max_qpu_seconds": choose([None, 9]),
        }
        with suppress(InputError, KeyboardInterrupt):
            self.submit(shots=shots, request={"shots": shots}, again=again, **options)
        assert ibm.paid - paid <= (again or not before)
        if ibm.paid > paid and before:
            last = before[-1]["id"]
            is_spent = last in self.collected or ibm.state(last) not in (*NEXT_STATES, "done")
            was_warned = any(f"{last} may have been billed" in str(x.message) for x in warned)
            assert is_spent or (self.is_withholding and was_warned)

    def _check_records(self):
        records = {each.tag: each for each in all_records()}
        tags = [job["tags"][0] for job in self.ibm.jobs]
        assert len(set(tags)) == len(tags)
        assert set(tags) <= set(records)
        collected = {each.job_id for each in records.values() if each.counts}
        assert collected >= self.collected
        self.collected = collected

    def _state(self, job, default):
        state = self.ibm.state(job["id"])
        return default if state in NEXT_STATES else state

    @staticmethod
    def _shots(job):
        return job["params"]["quantum_program"]["shots"]


@pytest.mark.parametrize("seed", range(6))
def test_no_job_is_lost_or_paid_for_twice(ibm, submit, seed):
    history = History(ibm, submit, seed)
    for _ in range(STEPS):
        history.step()
    history.finish()
    assert ibm.paid >= 2
