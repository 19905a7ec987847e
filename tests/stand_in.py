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
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
import urllib3
from ibm_quantum_schemas.common import CompressedTensorModel
from ibm_quantum_schemas.executor.version_2_0 import ParamsModel, QuantumProgramResultModel
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import QiskitRuntimeService
from qiskit_ibm_runtime.accounts import management

from qgibbs.files import written_whole
from qgibbs.service import jobs
from qgibbs.service.backends import open_backend

DEVICE = "ibm_standin"
TOKEN = "the-api-key-that-must-never-be-shown"
INSTANCE = "crn:v1:bluemix:public:quantum-computing:us-east:a/account:instance::"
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
    """`statuses` is what every job reports: the first one, which is dropped when qgibbs sleeps."""

    def __init__(self, folder, device):
        self.folder = folder
        self.records = folder / "records"
        self.account = folder / "account.json"
        self.device = device
        self.statuses = ["done"]
        self.instances = {INSTANCE: [DEVICE]}
        self.requests = []
        self.now = 0.0
        self.unlisted_until = 0.0  # on that clock, which only sleeping advances
        self._faults = []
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

    def save_account(self, token=TOKEN, instance=INSTANCE):
        QiskitRuntimeService.save_account(token=token, instance=instance, overwrite=True)

    def fail(self, request, how, *, times=1, accepted=False):
        """Spoil the next requests that match a pattern such as "GET /jobs/.*/results".

        `how` is an HTTP status, "offline", "lost reply", "broken tls", "ctrl-c", "kill", or a
        function to call first. With `accepted` the service acts before the fault, as it always
        does for a lost reply.
        """
        accepted |= how == "lost reply"
        self._faults.append(SimpleNamespace(on=request, how=how, left=times, accepted=accepted))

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

    def respond(self, method, url, body, headers):
        target = urlsplit(url)
        request = f"{method} {target.path.removeprefix('/api/v1')}"
        self.requests.append(request)

        def serve():
            return self._serve(request, parse_qs(target.query), body, headers)

        fault = next((f for f in self._faults if f.left and re.fullmatch(f.on, request)), None)
        if fault is None:
            return serve()
        fault.left -= 1
        if fault.accepted:
            serve()
        # Like a careless proxy, the faults quote the credentials.
        echo = f"key {TOKEN}, Authorization: {headers.get('Authorization')}"
        match fault.how:
            case int(status):
                return status, {"errors": [{"message": f"Not today. {echo}"}]}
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
                return 200, {"items": [{"crn": c, "name": c, **entry} for c in self.instances]}
            case "GET", "plan":
                names = {"en": {"display_name": "Open"}}
                return 200, {"overview_ui": names, "metadata": {"pricing": {"type": "Free"}}}
        if (instance := headers.get("Service-CRN")) not in self.instances:
            return 403, {"errors": [{"message": "This instance is not yours."}]}
        own = {job["id"]: job for job in self.jobs if job["instance"] == instance}
        match method, *path:
            case "GET", "backends":
                return 200, {"devices": [{"name": name} for name in self.instances[instance]]}
            case "GET", "backends", _, "status":
                return 200, {"state": True, "status": "active", "length_queue": 0}
            case "GET", "backends", name, "configuration" | "properties" as part:
                fake = open_backend(self.device)
                file = fake.conf_filename if part == "configuration" else fake.props_filename
                return 200, json.loads(Path(fake.dirname, file).read_text()) | {
                    "backend_name": name
                }
            case "GET", "instances", "usage":
                return 200, {"usage_consumed_seconds": 0, "usage_limit_seconds": 600}
            case "POST", "jobs":
                return 200, self._accept(json.loads(body), instance)
            case "GET", "jobs":
                listed = own.values() if self.now >= self.unlisted_until else ()
                found = [self._summary(j) for j in listed if {*query["tags"]} <= {*j["tags"]}]
                return 200, {"jobs": found, "count": len(found)}
            case "GET", "jobs", job_id if job_id in own:
                return 200, self._summary(own[job_id])
            case "GET", "jobs", job_id, "results" if job_id in own:
                return (200, self._result(job_id)) if self.statuses[0] == "done" else (204, None)
            case "GET", "jobs", job_id, "metrics" if job_id in own:
                usage = {"status": "complete", "qpu_charge_time_seconds": USAGE_SECONDS}
                return 200, {"usage": usage}
        return 404, {"errors": [{"message": "Not found"}]}

    def _accept(self, job, instance):
        job |= {"id": secrets.token_hex(10), "instance": instance}
        with written_whole(self.folder / "service" / f"{time.time_ns()}-{job['id']}.json") as file:
            file.write(json.dumps(job).encode())
        return {"id": job["id"], "backend": job["backend"]}

    def _summary(self, job):
        known = {key: job[key] for key in ("id", "backend", "tags")}
        return known | {"program": {"id": job["program_id"]}, "state": _STATES[self.statuses[0]]}

    def _result(self, job_id):
        program, data = self.program(job_id), []
        simulator = AerSimulator()
        simulator.set_max_qubits(10_000)  # Aer drops the idle ones
        for index, circuit in enumerate(program.circuits.to_python()):
            run = simulator.run(
                circuit, shots=program.shots, memory=True, seed_simulator=index << 32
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


@contextmanager
def stand_in(folder, device="fake_manila"):
    """Serve a fake device as `ibm_standin`, with the account and the job records in `folder`."""
    ibm = StandIn(Path(folder), device)

    def make_request(pool, connection, method, url, body=None, headers=None, **options):
        status, answer = ibm.respond(method, url, body, headers)
        return urllib3.HTTPResponse(
            io.BytesIO(b"" if answer is None else json.dumps(answer).encode()),
            headers={"Content-Type": "application/json"},
            status=status,
            preload_content=False,
        )

    def no_network(*arguments, **options):
        pytest.fail("a request got past the stand-in")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(urllib3.HTTPConnectionPool, "_make_request", make_request)
        patch.setattr(socket, "getaddrinfo", no_network)
        patch.setattr(socket.socket, "connect", no_network)
        patch.setattr(urllib3.Retry, "sleep", lambda *arguments: None)
        patch.setattr(jobs, "time", SimpleNamespace(sleep=ibm.sleep, monotonic=lambda: ibm.now))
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
