"""IBM Quantum as its client sees it, in this process.

It takes the place of urllib3's socket, so all of the client runs, its retries included.

    with stand_in(tmp_path) as ibm:
        ibm.statuses = ["queued", "running", "done"]
        ibm.fail("POST /jobs", "lost reply")
        ...
        assert ibm.paid == 1
"""

import base64
import io
import json
import os
import re
import secrets
import signal
import socket
import ssl
import subprocess
import sys
import time
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
import urllib3
from ibm_cloud_sdk_core.token_managers.token_manager import TokenManager
from ibm_quantum_schemas.common import CompressedTensorModel
from ibm_quantum_schemas.executor.version_2_0 import ParamsModel, QuantumProgramResultModel
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import QiskitRuntimeService
from qiskit_ibm_runtime.accounts import management

from qgibbs.devices.service import clock
from qgibbs.devices.service.backends import open_backend
from qgibbs.gates.resets import with_plain_resets
from qgibbs.support.files import written_whole

DEVICE = "ibm_standin"
TOKEN = "the-api-key-that-must-never-be-shown"
INSTANCE = "crn:v1:bluemix:public:quantum-computing:us-east:a/account:instance::"
OTHER = INSTANCE.replace("instance", "other")
USAGE_SECONDS = 3
_CLAIMS = [{"alg": "RS256"}, {"iat": 0, "exp": 2**40}, "signature"]
BEARER = ".".join(
    base64.urlsafe_b64encode(json.dumps(part).encode()).decode().rstrip("=") for part in _CLAIMS
)
_STATES = {
    "queued": {"status": "Queued"},
    "running": {"status": "Running"},
    "done": {"status": "Completed"},
    "failed": {"status": "Failed", "reason": "The control system\nis down.", "reason_code": 1517},
    "cancelled": {"status": "Cancelled"},
    "too long": {"status": "Cancelled", "reason": "Ran too long", "reason_code": 1305},
}


class StandIn:
    """`statuses` is what every job reports: the first one, which is dropped when qgibbs sleeps.

    A job that has an entry in `states`, as a cancelled one does, reports that instead.
    """

    def __init__(self, folder, device):
        self.folder = folder
        self.records = folder / "records"
        self.account = folder / "account.json"
        self.device = device
        self.statuses = ["done"]
        self.states = {}
        self.instances = {INSTANCE: [DEVICE]}
        self.names = {INSTANCE: "teaching", OTHER: "research"}
        self.mocks, self.simulators = set(), set()
        self.usage = {"status": "complete", "qpu_charge_time_seconds": USAGE_SECONDS}
        self.requests = []
        self.proxied = 0  # requests that went through a proxy
        self.now = 0.0
        self.unlisted_until = 0.0  # on that clock, which only sleeping advances
        self._faults = []
        self._results = {}
        (folder / "service").mkdir(parents=True, exist_ok=True)

    @property
    def jobs(self):
        """Those that were accepted, by any process, oldest first."""
        return [json.loads(each.read_text()) for each in sorted(self.folder.glob("service/*.json"))]

    @property
    def paid(self):
        return len(self.jobs)

    def program(self, job_id):
        """What was sent: `.shots`, `.circuits.to_python()`, `.items`."""
        (job,) = (each for each in self.jobs if each["id"] == job_id)
        return ParamsModel.model_validate(job["params"]).quantum_program

    def save_account(self, token=TOKEN, instance=INSTANCE, **more):
        QiskitRuntimeService.save_account(token=token, instance=instance, overwrite=True, **more)

    def state(self, job_id):
        return self.states.get(job_id, self.statuses[0])

    def fail(self, request, how, *, times=1, accepted=False, retry_after=None):
        """Spoil the next requests that match a pattern such as "GET /jobs/.*/results".

        `how` is an HTTP status, the JSON of a reply, "offline", "lost reply", "silence", "broken
        tls", "ctrl-c", "kill", or a function to call first. With `accepted` the service acts before
        the fault, as it always does for a lost reply.
        """
        accepted |= how == "lost reply"
        headers = {} if retry_after is None else {"Retry-After": str(retry_after)}
        self._faults.append(
            SimpleNamespace(on=request, how=how, left=times, accepted=accepted, headers=headers)
        )

    def heal(self):
        self._faults.clear()

    def sleep(self, seconds):
        self.now += seconds
        self.statuses = self.statuses[1:] or self.statuses

    def python(self, code):
        """Run code in a new interpreter, in which this service is `ibm`."""
        program = (
            "from tests.stand_in import stand_in\n"
            f"with stand_in({str(self.folder)!r}, {self.device!r}) as ibm: exec({code!r})"
        )
        root = Path(__file__).parents[1]
        return subprocess.run(
            [sys.executable, "-c", program], cwd=root, capture_output=True, text=True, timeout=300
        )

    def respond(self, method, url, body, headers, timeout):
        """The reply's status, JSON and further headers."""
        target = urlsplit(url)
        request = f"{method} {target.path.removeprefix('/api/v1')}"
        self.requests.append(request)

        def serve():
            return *self._serve(request, parse_qs(target.query), body, headers), {}

        fault = next((f for f in self._faults if f.left and re.fullmatch(f.on, request)), None)
        if fault is None:
            return serve()
        fault.left -= 1
        if fault.accepted:
            serve()
        # Like a careless proxy, the faults quote the credentials.
        echo = f"key {TOKEN}, Authorization: {headers.get('Authorization')}"
        match fault.how:
            case 204:
                return 204, None, {}
            case int(status):
                return status, {"errors": [{"message": f"Not today. {echo}"}]}, fault.headers
            case dict(reply):
                return 200, reply, {}
            case "silence":
                if timeout.read_timeout is None:
                    pytest.fail(f"{request} would wait for ever")
                self.now += timeout.read_timeout
                raise urllib3.exceptions.ReadTimeoutError(None, url, "Read timed out")
            case "offline":
                raise urllib3.exceptions.NewConnectionError(None, "Network is unreachable")
            case "lost reply":
                raise ConnectionResetError(echo)
            case "broken tls":
                raise ssl.SSLError(echo)
            case "ctrl-c":
                raise KeyboardInterrupt
            case "kill":
                os.kill(os.getpid(), signal.SIGKILL)
        fault.how()
        return serve()

    def _serve(self, request, query, body, headers):
        if request == "POST /identity/token":
            if (key := parse_qs(body)["apikey"][0]) != TOKEN:
                return 400, {"errorMessage": f"The API key {key} could not be found."}
            return 200, {"access_token": BEARER}
        if headers.get("Authorization") not in (f"Bearer {BEARER}", f"apikey {TOKEN}"):
            return 401, {"errors": [{"message": "Unauthorized"}]}
        method, *path = re.split(" /|/", request)
        match method, *path:
            case "POST", "v3", "resources", "search":
                entry = {"service_plan_unique_id": "plan", "doc": {"extensions": [1]}, "tags": []}
                items = [{"crn": crn, "name": self.names[crn], **entry} for crn in self.instances]
                return 200, {"items": items}
            case "GET", "plan":
                names = {"en": {"display_name": "Open"}}
                return 200, {"overview_ui": names, "metadata": {"pricing": {"type": "Free"}}}
        if (instance := headers.get("Service-CRN")) not in self.instances:
            return 403, {"errors": [{"message": "This instance is not yours."}]}
        own = {job["id"]: job for job in self.jobs if job["instance"] == instance}
        match method, *path:
            case "GET", "backends":
                devices = [{"name": name} for name in self.instances[instance]]
                mocks = [{"name": name, "class": "mock"} for name in self.mocks]
                return 200, {"devices": devices + mocks * ("include_mocks" in query)}
            case "GET", "backends", _, "status":
                return 200, {"state": True, "status": "active", "length_queue": 0}
            case "GET", "backends", name, "configuration" | "properties" as part:
                changes = {"backend_name": name, "simulator": name in self.simulators}
                return 200, _description(self.device, part) | changes
            case "GET", "instances", "usage":
                return 200, {"usage_consumed_seconds": 0, "usage_limit_seconds": 600}
            case "POST", "jobs":
                return 200, self._accept(json.loads(body), instance)
            case "GET", "jobs":
                listed = own.values() if self.now >= self.unlisted_until else ()
                listed = [
                    j for j in listed if "include_mocks" in query or j["backend"] not in self.mocks
                ]
                found = [self._summary(j) for j in listed if {*query["tags"]} <= {*j["tags"]}]
                return 200, {"jobs": found, "count": len(found)}
            case "GET", "jobs", job_id if job_id in own:
                return 200, self._summary(own[job_id])
            case "GET", "jobs", job_id, "results" if job_id in own:
                return (200, self._result(job_id)) if self.state(job_id) == "done" else (204, None)
            case "GET", "jobs", job_id, "metrics" if job_id in own:
                return 200, {"usage": self.usage}
            case "POST", "jobs", job_id, "cancel" if job_id in own:
                if self.state(job_id) not in ("queued", "running"):
                    return 409, {"errors": [{"message": "The job has ended."}]}
                self.states[job_id] = "cancelled"
                return 204, None
        return 404, {"errors": [{"message": "Not found"}]}

    def _accept(self, job, instance):
        job |= {"id": secrets.token_hex(10), "instance": instance}
        with written_whole(self.folder / "service" / f"{time.time_ns()}-{job['id']}.json") as file:
            file.write(json.dumps(job).encode())
        return {"id": job["id"], "backend": job["backend"]}

    def _summary(self, job):
        known = {key: job[key] for key in ("id", "backend", "tags")}
        state = _STATES[self.state(job["id"])]
        return known | {"program": {"id": job["program_id"]}, "state": state}

    def _result(self, job_id):
        if job_id not in self._results:
            self._results[job_id] = self._run(self.program(job_id))
        return self._results[job_id]

    def _run(self, program):
        data = []
        simulator = AerSimulator()
        simulator.set_max_qubits(10_000)  # Aer drops the idle ones
        for index, circuit in enumerate(program.circuits.to_python()):
            run = simulator.run(
                with_plain_resets(circuit),
                shots=program.shots,
                memory=True,
                seed_simulator=index << 32,
            )
            bits = np.array(
                [[bit == "1" for bit in shot[::-1]] for shot in run.result().get_memory()]
            )
            results = {circuit.cregs[0].name: CompressedTensorModel.from_numpy(bits)}
            data.append({"results": results, "metadata": {}})
        return QuantumProgramResultModel(
            data=data,
            metadata={"chunk_timing": []},
            passthrough_data=program.passthrough_data,
            semantic_role=program.semantic_role,
        ).model_dump(mode="json")


@cache
def _description(device, part):
    fake = open_backend(device)
    file = fake.conf_filename if part == "configuration" else fake.props_filename
    return json.loads(Path(fake.dirname, file).read_text())


@contextmanager
def stand_in(folder, device="fake_manila"):
    """Serve a fake device as `ibm_standin`, with the account and the job records in `folder`."""
    ibm = StandIn(Path(folder), device)

    def make_request(pool, connection, method, url, body=None, headers=None, **options):
        timeout = pool._get_timeout(options["timeout"])
        status, answer, more = ibm.respond(method, url, body, headers, timeout)
        return urllib3.HTTPResponse(
            io.BytesIO(b"" if answer is None else json.dumps(answer).encode()),
            headers={"Content-Type": "application/json", **more},
            status=status,
            preload_content=False,
        )

    def tunnel(pool, connection):
        ibm.proxied += 1
        connection._has_connected_to_proxy = True

    def log_in(manager):  # after a failure the real one sleeps for a minute first
        manager._save_token_info(manager.request_token())

    def no_network(*arguments, **options):
        pytest.fail("a request got past the stand-in")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(urllib3.HTTPConnectionPool, "_make_request", make_request)
        patch.setattr(urllib3.HTTPSConnectionPool, "_prepare_proxy", tunnel)
        patch.setattr(TokenManager, "paced_request_token", log_in)
        for slow in ("load_default_certs", "load_verify_locations"):  # no handshake is ever made
            patch.setattr(ssl.SSLContext, slow, lambda *arguments, **options: None)
        patch.setattr(socket, "getaddrinfo", no_network)
        patch.setattr(socket.socket, "connect", no_network)
        patch.setattr(urllib3.Retry, "sleep", lambda *arguments: None)
        patch.setattr(clock, "time", SimpleNamespace(sleep=ibm.sleep, monotonic=lambda: ibm.now))
        patch.setattr(management, "_DEFAULT_ACCOUNT_CONFIG_JSON_FILE", str(ibm.account))
        for name in list(os.environ):
            if re.match("QISKIT_IBM_|QISKIT_FUNCTIONS_|IAM_URL|.*_proxy$", name, re.I):
                patch.delenv(name)
        patch.setenv("no_proxy", "*")
        patch.setenv("IBM_CREDENTIALS_FILE", os.devnull)
        patch.setenv("USAGE_DATA_OPT_OUT", "True")  # else each request inspects the whole stack
        patch.setenv("QGIBBS_JOBS", str(ibm.records))
        if not ibm.account.exists():
            ibm.save_account()
        yield ibm
