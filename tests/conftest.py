import gc
import inspect
import json
import pickle
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from qgibbs import api, thresholds
from qgibbs.cli import main
from qgibbs.recipes.bath import tuning
from qgibbs.recipes.patches import fitting, patch
from qgibbs.studies import local, runner
from qgibbs.support import deadline
from qgibbs.verify import imbalance, pieces, train

USE_PLANS = {"cli", "devices", "execution", "reports", "resources", "studies", "test_docs.py"}
PATCH_PLANS = {"briefly_measured", "briefly_tuned", "only_probes", "without_long_fits"}  # fixtures

pytest.register_assert_rewrite("tests.readings")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")

# With every toolkit imported, a full collection of garbage is slow, so they are made rarer.
gc.set_threshold(20_000, 10, 10)


@pytest.fixture(scope="session", autouse=True)
def fits_are_shared():
    """Many tests synthesise the same patches. A fit is seeded, so each is needed only once."""
    fits = {}

    def fit(isometry, wiring):
        key = (isometry.tobytes(), isometry.shape, tuple(wiring), tuple(fitting.ATTEMPTS))
        if key not in fits:
            fits[key] = fitting.fit(isometry, wiring)
        return fits[key]

    with pytest.MonkeyPatch.context() as monkeypatch:
        monkeypatch.setattr(patch, "fit", fit)
        yield


@pytest.fixture(scope="session", autouse=True)
def tunings_are_shared():
    """The package keeps the cycles of the last system that it tuned. Tests return to a few."""

    class Kept(dict):
        def clear(self):
            pass

    with pytest.MonkeyPatch.context() as monkeypatch:
        monkeypatch.setattr(tuning, "_latest", Kept())
        yield


@pytest.fixture(scope="session")
def plans_so_far():
    return {}


@pytest.fixture(autouse=True)
def plans_are_shared(request, plans_so_far, monkeypatch):
    """Tests that only use plans get the same one for the same arguments, unless they patch."""
    own = {*inspect.signature(request.function).parameters}
    is_patched = own & {"monkeypatch", "time_limit_clock"} or PATCH_PLANS & {*request.fixturenames}
    if is_patched or request.path.relative_to(Path(__file__).parent).parts[0] not in USE_PLANS:
        return
    problem_of, choose, keys = api.problem_of, api.choose, {}

    def keyed_problem(terms, beta, arguments):
        problem = problem_of(terms, beta, arguments)
        given = {x: y for x, y in arguments.items() if x not in ("hamiltonian", "progress")}
        is_plain = all(isinstance(each, str | float | int | None) for each in given.values())
        keys[id(problem)] = (pickle.dumps(terms), repr(given)) if is_plain else object()
        return problem

    def chosen_once(problem, options):
        if (key := keys[id(problem)]) not in plans_so_far:
            plans_so_far[key] = choose(problem, options)
        return plans_so_far[key]

    monkeypatch.setattr(api, "problem_of", keyed_problem)
    monkeypatch.setattr(api, "choose", chosen_once)


@pytest.fixture
def briefly_tuned(monkeypatch):
    """Bath cycles get a quarter of the effort, for tests that need no particularly good ones."""
    monkeypatch.setattr(tuning, "_latest", {})
    monkeypatch.setattr(tuning, "PULSES", 8)
    monkeypatch.setattr(tuning, "STARTS", 1)
    for name in ("QUICK_PARTS", "MIDDLE_PARTS", "SLOW_PARTS"):
        usual = getattr(tuning, name)
        brief = usual._replace(calls=usual.calls // 4, seconds=usual.seconds / 4)
        monkeypatch.setattr(tuning, name, brief)


@pytest.fixture
def briefly_measured(monkeypatch):
    """Imbalance and trajectories get less effort, for tests that need neither to be precise."""
    monkeypatch.setattr(imbalance, "_SECONDS", 0.4)
    monkeypatch.setattr(pieces, "_MOST_BATCHES", (2, 2))
    monkeypatch.setattr(thresholds, "SMALLEST_PIECE", 9)


@pytest.fixture
def without_processes(monkeypatch):
    """Tasks and their outcomes are still pickled, but no new process has to import Qiskit."""

    def sent(value):
        return pickle.loads(pickle.dumps(value))

    def on_processes(tasks, workers, time_limit, tick):
        copies = {sent(task): task for task in tasks}
        for copy, outcome in local.in_this_process(list(copies), time_limit):
            yield copies[copy], sent(outcome)

    monkeypatch.setattr(runner, "on_processes", on_processes)


@pytest.fixture
def one_design(monkeypatch):
    """For a device only one length of bath cycle is tuned, and not four."""
    monkeypatch.setattr("qgibbs.devices.cycles._DESIGNS", ((3, 5),))


@pytest.fixture(autouse=True)
def time_limit_clock(monkeypatch):
    """It stands still until its `now` is set, so that no time limit depends on the machine."""
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(deadline, "monotonic", lambda: clock.now)
    return clock


@pytest.fixture
def without_long_fits(monkeypatch):
    """Patches of four qubits are split like larger ones, which is as exact and much quicker."""
    monkeypatch.delitem(fitting.ATTEMPTS, 4)


@pytest.fixture
def only_probes(monkeypatch):
    """As if the whole system were too large to follow."""
    monkeypatch.setattr(thresholds, "LARGEST_DENSE", 0)
    monkeypatch.setattr(train, "obstacle", lambda *_: "too large")


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run a line in an empty directory: its exit status, standard output and standard error."""
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(line.split()), *capsys.readouterr())


@pytest.fixture
def record(command):
    return lambda line: json.loads(command(f"{line} --json")[1])
