import csv
import json
import shutil
import subprocess
import sys
import threading
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import dask
import psutil
import pytest
from distributed import Client, LocalCluster

from qgibbs import __version__
from qgibbs.cli import main
from qgibbs.studies.cluster import on_cluster
from qgibbs.studies.runner import run_all
from qgibbs.studies.store import Store
from tests import dense

# Complex, asymmetric and sampled, so that any difference between two places would show.
SAMPLED = "0.7*X0*Y1-0.4*Z0+0.5*Y1 --beta 0.2:0.7:6 --method patch --shots 100 --epsilon 0.1"
STORED = Path(__file__).with_name("scan_version_1.json")
MIXED = STORED.with_name("scan_version_1_of_two_releases.json")
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "silence_logs": 60,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "dashboard": False},
}


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    path = tmp_path_factory.mktemp("scan") / "scan.json"
    assert main(["scan", *SAMPLED.split(), "--workers", "1", "-o", str(path)]) == 0
    return by_beta(json.loads(path.read_text()))


def by_beta(record):
    return {each["beta"]: each for each in record["points"]}


def saved(path):
    return by_beta(json.loads(path.read_text())) if path.exists() else {}


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def workers_of(process):
    found = []
    for each in process.children():
        with suppress(psutil.Error):
            found += [each] * ("spawn_main" in " ".join(each.cmdline()))
    return found


@pytest.mark.usefixtures("in_this_process", "without_processes")
def test_beta_size_and_method(command, tmp_path):
    line = "scan tfim --size 1,2 --temperature 2,1 --method patch,lcu --plot -o table.csv"
    status, text, _ = command(line)
    assert status == 0
    assert (tmp_path / "scan.png").read_bytes().startswith(b"\x89PNG")
    with (tmp_path / "table.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [(x["hamiltonian"], x["method"], x["beta"]) for x in rows] == [
        (f"tfim:{n}", method, beta)
        for n in "12"
        for method in ("patch", "lcu")
        for beta in ("0.5", "1.0")
    ]
    for row in rows:
        hamiltonian, beta = dense.tfim(int(row["system_qubits"])), float(row["beta"])
        state = dense.gibbs(beta * hamiltonian)
        energy, square = (
            (state @ x).trace().real for x in (hamiltonian, hamiltonian @ hamiltonian)
        )
        assert float(row["exact_energy"]) == pytest.approx(energy)
        assert float(row["exact_heat_capacity"]) == pytest.approx(beta**2 * (square - energy**2))
        assert float(row["heat_capacity"]) == pytest.approx(beta**2 * (square - energy**2), abs=0.1)
        assert float(row["distance"]) <= 0.02
        assert f"{float(row['energy']):.5f}" in text


@pytest.fixture
def in_this_process(monkeypatch):
    """Each worker takes seconds to start."""
    monkeypatch.setattr(
        "qgibbs.studies.runner.on_processes", lambda tasks, *_: ((x, x()) for x in tasks)
    )


@pytest.mark.usefixtures("in_this_process")
def test_a_point_notes_a_short_label(record):
    (point,) = record("scan ZZ+XI --beta 0.1 --method patch --observable Z --workers 1")["points"]
    assert "The label Z is shorter than the system" in point["notes"][0]


def test_a_point_is_the_run_with_its_seed(undisturbed, record):
    point = undisturbed[0.4]
    run = record(f"run {SAMPLED.replace('0.2:0.7:6', '0.4')} --seed {point['seed']}")
    for name in ("energy", "energy_error", "heat_capacity", "distance", "total_cx"):
        assert point[name] == pytest.approx(run[name])
    assert len({each["seed"] for each in undisturbed.values()}) == 6


def test_a_killed_scan_leaves_no_process_and_resumes(undisturbed, command, tmp_path):
    line = [sys.executable, "-m", "qgibbs", "scan", *SAMPLED.split(), "--workers", "1"]
    with psutil.Popen(line, cwd=tmp_path) as process:
        wait_for(lambda: any(tmp_path.glob("scan-*.json")))
        (worker,) = workers_of(process)
        process.kill()
    with suppress(psutil.NoSuchProcess):
        wait_for(lambda: worker.status() == psutil.STATUS_ZOMBIE)
    (path,) = tmp_path.glob("scan-*.json")
    left = 6 - len(saved(path))
    assert 0 < left < 6
    status, text, errors = command(f"scan {SAMPLED} --json")
    assert (status, by_beta(json.loads(text)), saved(path)) == (0, undisturbed, undisturbed)
    assert f"with {left} points to run" in errors


def test_a_local_scan_survives_losing_a_worker(undisturbed, tmp_path):
    line = [sys.executable, "-m", "qgibbs", "scan", *SAMPLED.split(), "-o", "a.json"]
    with psutil.Popen(
        [*line, "--workers", "1"], cwd=tmp_path, stdout=subprocess.DEVNULL
    ) as process:
        wait_for(lambda: saved(tmp_path / "a.json"))
        workers_of(process)[0].kill()
        assert process.wait() == 0
    assert saved(tmp_path / "a.json") == undisturbed


class Fatal:
    def __reduce__(self):
        return sys.exit, ()


def test_a_point_that_kills_or_fails_stops_no_other():
    tasks = {
        "fatal": partial(repr, Fatal()),
        "faulty": partial(int, "x"),
        "sound": partial(abs, -2),
    }
    outcomes = run_all(tasks, "", keep=(kept := []).append)
    assert (outcomes["sound"], kept) == (2, [2])
    assert "kept dying" in outcomes["fatal"]
    assert outcomes["faulty"].startswith("failed: ValueError")


def test_a_point_that_outstays_its_share_of_the_time_stops_no_other(monkeypatch):
    monkeypatch.setattr("qgibbs.studies.local._SHARES", 0)
    monkeypatch.setattr("qgibbs.studies.local._LEAST_SECONDS", 1)
    tasks = {"endless": partial(time.sleep, 600), "quick": partial(abs, -2)}
    assert run_all(tasks, "", time_limit=300) == {
        "endless": "skipped: it took more than its share of the time limit",
        "quick": 2,
    }


def test_dask_gives_the_same_numbers_although_a_busy_worker_is_lost(undisturbed, command, tmp_path):
    with (
        LocalCluster(n_workers=2, threads_per_worker=2, **LOOPBACK) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        killed = []

        def kill_one():
            wait_for(lambda: any(client.processing().values()))
            busy = next(address for address, tasks in client.processing().items() if tasks)
            (nanny,) = (each for each in cluster.workers.values() if each.worker_address == busy)
            psutil.Process(nanny.pid).kill()
            killed.append(len(saved(tmp_path / "a.json")))

        (killer := threading.Thread(target=kill_one)).start()
        status, text, _ = command(
            f"scan {SAMPLED} --scheduler {cluster.scheduler_address} -o a.json --json"
        )
        killer.join()
    assert killed[0] < 6
    assert (status, by_beta(json.loads(text))) == (0, undisturbed)


@pytest.mark.filterwarnings("ignore:the cluster has no workers")
def test_a_point_that_kills_dask_workers_fails_no_other(tmp_path, monkeypatch):
    """Points are expressions here. Two are still running when the third kills their workers."""
    monkeypatch.setattr("qgibbs.studies.cluster.ATTEMPTS", 2)
    (deaths := tmp_path / "deaths").touch()
    fatal = f"open({str(deaths)!r}, 'ab', 0).write(b'x'), __import__('os')._exit(1)"
    is_early = f"len(open({str(deaths)!r}).read()) < 2"
    sound = [f"__import__('time').sleep(600 if {is_early} else 0.2) or {x!r}" for x in "ab"]
    settings = {"scheduler.allowed-failures": 1, "deploy.lost-worker-timeout": "1h"}
    with (
        dask.config.set({f"distributed.{name}": value for name, value in settings.items()}),
        LocalCluster(n_workers=1, threads_per_worker=3, **LOOPBACK) as cluster,
    ):
        tasks = [partial(eval, each, {}) for each in [fatal, *sound]]
        *first, last = on_cluster(tasks, cluster.scheduler_address)
    assert dict(first) == dict(zip(tasks[1:], "ab", strict=True))
    assert (last[0], "kept dying" in last[1], deaths.read_text()) == (tasks[0], True, "xxxx")


def test_workers_open_no_files(command, tmp_path, monkeypatch):
    (tmp_path / "seen.txt").write_text("ZZ 1")
    (tmp_path / "jump.txt").write_text("X0 1")

    def without_files(tasks, _):
        for name in ("seen.txt", "jump.txt"):
            (tmp_path / name).unlink()
        yield from ((task, task()) for task in tasks)

    monkeypatch.setattr("qgibbs.studies.runner.on_cluster", without_files)
    files = "--observable seen.txt --observable ZZ --jumps jump.txt,X1,Z0"
    status, text, _ = command(f"scan tfim:2 --beta 0.5 --method patch {files} --scheduler a --json")
    measured = json.loads(text)["points"][0]["observables"]
    assert (status, measured["seen.txt"]) == (0, measured["ZZ"])


def test_another_table_is_not_overwritten(command, tmp_path):
    (tmp_path / "mine.csv").write_text("a,b\n1,2")
    status, _, errors = command("scan tfim:2 --beta 1 -o mine.csv")
    assert (status, (tmp_path / "mine.csv").read_text()) == (2, "a,b\n1,2")
    assert "does not hold a scan's table" in errors


@pytest.mark.usefixtures("in_this_process")
def test_a_refused_point_stops_no_other_and_is_not_saved(command, tmp_path):
    line = "scan tfim:2,h=2 --size 1,5x5 --beta 0.3 --engine aer -o a.json --plot a.svg"
    status, text, _ = command(line)
    assert status == 1
    assert "At tfim:5x5,h=2, lcu, beta 0.3, refused: a density matrix of 25 qubits" in text
    assert [each["hamiltonian"] for each in saved(tmp_path / "a.json").values()] == ["tfim:1,h=2"]


def test_a_stored_scan_of_version_1_opens_whole(command, tmp_path):
    path = shutil.copy(STORED, tmp_path / "a.json")
    line = "scan hubbard:1 --beta 0.5,1 --chemical-potential 2 --epsilon 0.02 -o a.json"
    status, text, _ = command(f"{line} --json --plot")
    credited = [x | {"qgibbs_version": "0.1.0"} for x in json.loads(STORED.read_text())["points"]]
    assert (status, json.loads(text)["points"]) == (0, credited)
    assert "spans all particle numbers" in command(line)[1]
    assert path.read_bytes() == STORED.read_bytes()


@pytest.mark.usefixtures("in_this_process", "without_processes")
def test_a_resumed_scan_says_which_release_made_each_point(command, tmp_path):
    (path := tmp_path / "a.scan.json").write_text(STORED.read_text().replace("0.1.0", "0.0.9"))
    line = "scan hubbard:1 --chemical-potential 2 -o a.csv --beta"
    assert "The last column" not in command(f"{line} 0.1")[1]
    _, text, _ = command(f"{line} 0.1,0.2,0.5,1 --plot a.svg")
    meant = {0.1: __version__, 0.2: __version__, 0.5: "0.0.9", 1: "0.0.9"}
    assert {beta: each["qgibbs_version"] for beta, each in saved(path).items()} == meant
    with (tmp_path / "a.csv").open() as file:
        assert {float(x["beta"]): x["qgibbs_version"] for x in csv.DictReader(file)} == meant
    rows = [row.split() for row in text.splitlines() if row.split()[:1] == ["lcu"]]
    assert {float(row[1]): row[-1] for row in rows} == meant
    assert f"by qgibbs 0.0.9 and {__version__}" in (tmp_path / "a.svg").read_text()


def test_a_stored_scan_of_two_releases_opens_whole():
    points = Store(MIXED, {"chemical_potential": 2.0}).points
    assert list(points.values()) == json.loads(MIXED.read_text())["points"]
    assert len({each["qgibbs_version"] for each in points.values()}) == 2


def test_two_scans_share_a_file(tmp_path):
    first, second, _ = json.loads(MIXED.read_text())["points"]
    stores = Store(tmp_path / "a.json", {}), Store(tmp_path / "a.json", {})
    stores[0].add(first)
    stores[1].add(second)
    stores[1].add(first | {"energy": 0})
    assert list(saved(tmp_path / "a.json").values()) == [first, second]


def test_a_scan_waits_while_another_is_between_reading_and_writing(tmp_path, monkeypatch):
    first, second, _ = json.loads(MIXED.read_text())["points"]
    (link := tmp_path / "link.json").symlink_to(path := tmp_path / "a.json")
    other = threading.Thread(target=Store(link, {}).add, args=[second])
    store, record = Store(path, {}), Store.record
    monkeypatch.setattr("qgibbs.support.files._SECONDS_IN_SILENCE", 0)

    def interrupted(points):
        other.start()
        wait_for(lambda: len(warned) or not other.is_alive())
        return record(store, points)

    store.record = interrupted
    with pytest.warns(UserWarning, match="waiting for another process") as warned:  # noqa: PT031
        store.add(first)
        other.join()
    assert list(saved(path).values()) == [first, second]


def test_a_point_is_saved_where_no_lock_can_be_had(tmp_path):
    (tmp_path / ".a.json.lock").mkdir()
    point = json.loads(MIXED.read_text())["points"][0]
    with pytest.warns(UserWarning, match="only one command write it"):
        Store(tmp_path / "a.json", {}).add(point)
    assert list(saved(tmp_path / "a.json").values()) == [point]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            '"chemical_potential": 2.0',
            '"chemical_potential": 1',
            "with chemical_potential 1; resume",
        ),
        ('"format_version": 1', '"format_version": 2', "from a later qgibbs"),
        ("qgibbs-scan", "qgibbs-run", "is not a scan"),
        ('"energy":', '"energy": "high", "was":', "is damaged"),
        ('"qgibbs_version": "0.1.0"', '"qgibbs_version": 1', "is damaged"),
        ("]\n}", "", "is damaged"),
    ],
)
def test_a_file_that_does_not_fit_is_left_alone(command, tmp_path, old, new, message):
    (tmp_path / "a.json").write_text(text := STORED.read_text().replace(old, new))
    status, _, errors = command("scan hubbard:1 --beta 2 --chemical-potential 2 -o a.json")
    assert (status, (tmp_path / "a.json").read_text()) == (2, text)
    assert message in errors


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("tfim:2 --beta 1,,2", "is not a list"),
        ("tfim:2 --beta 0:1:1", "start:stop:count"),
        ("tfim:2 --beta 1,-1", "beta must be 0 or more"),
        ("tfim:2 --temperature 1,0", "not a number above 0"),
        ("tfim:2 --beta 0:1:2000 --size 2,3", "over the limit of 2,000"),
        ("Z0+X1 --beta 1 --size 2,3", "--size is for a model"),
        ("tfim:2 --beta 1 --size 2,two", "neither a size"),
        ("tfim:2 --beta 1 --method lcu,magic", "choose from lcu, patch"),
        ("tfim:2 --beta 1 --workers 0", "workers must be"),
        ("tfim:2 --beta 1 --workers 2 --scheduler x", "not allowed with"),
        ("tfim:2 --beta 1 -o a.txt", "end it with .json or .csv"),
        ("tfim:2 --beta 1 --reject never", "choose from recursive"),
    ],
)
@pytest.mark.usefixtures("without_processes")
def test_refusals_write_nothing(command, tmp_path, line, message):
    status, text, errors = command(f"scan {line}")
    assert (status, text, list(tmp_path.iterdir())) == (2, "", [])
    assert message in errors


def test_without_dask_the_message_names_the_extra(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    status, _, errors = command("scan tfim:2 --beta 1 --scheduler tcp://127.0.0.1:8786")
    assert status == 2
    assert "qgibbs[dask]" in errors
