"""The room that limits leave. Every cgroup here is a directory of plain files."""

import subprocess
import sys
from types import SimpleNamespace

import psutil
import pytest

from qgibbs import TooLargeError
from qgibbs.support import memory
from qgibbs.support.limits import available_memory, require_memory

MB = 10**6
MACHINE = 64_000 * MB
UNLIMITED_V1 = 2**63 - 4096


@pytest.fixture
def system(tmp_path, monkeypatch):
    """Describe the process's groups, and mount one hierarchy whose groups have the given files."""
    monkeypatch.setattr(memory, "_PROCESS", tmp_path)
    monkeypatch.setattr(memory, "_ULIMITS", ())
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=MACHINE))

    def describe(membership, kind, groups, root="/"):
        top = tmp_path / "with space"
        escaped = top.as_posix().replace(" ", r"\040")
        (tmp_path / "cgroup").write_text(f"9:name=systemd:/other\n{membership}\n")
        (tmp_path / "mountinfo").write_text(
            "22 1 8:1 / / rw - ext4 /dev/root rw\n"
            f"36 22 0:33 {root} {escaped} rw,relatime shared:9 - {kind} cgroup rw,memory\n"
        )
        for group, files in groups.items():
            (top / group).mkdir(parents=True, exist_ok=True)
            for name, value in files.items():
                (top / group / f"memory.{name}").write_text(f"{value}\n")

    return describe


def statistics(**megabytes):
    return "\n".join(f"{name} {value * MB}" for name, value in megabytes.items())


def version_2(limit, used, **megabytes):
    return {
        "max": limit * MB if limit else "max",
        "current": used * MB,
        "stat": statistics(**megabytes),
    }


def version_1(limit, used, **megabytes):
    return {
        "limit_in_bytes": limit * MB if limit else UNLIMITED_V1,
        "usage_in_bytes": used * MB,
        "stat": statistics(**megabytes),
    }


def test_version_2_counts_what_is_used_but_not_the_cache(system):
    cache = {"active_file": 100, "inactive_file": 200, "slab_reclaimable": 10}
    system("0::/", "cgroup2", {".": version_2(1000, 900, file=350, shmem=50, **cache)})
    assert available_memory() == 410 * MB


def test_version_1_counts_what_is_used_but_not_the_cache(system):
    cache = {"total_active_file": 100, "total_inactive_file": 200, "inactive_file": 7}
    groups = {".": version_1(None, 5000), "job": version_1(1000, 900, total_cache=350, **cache)}
    system("4:cpu,memory:/job\n0::/", "cgroup", groups)
    assert available_memory() == 400 * MB


@pytest.mark.parametrize(
    ("membership", "kind", "group"),
    [("0::/job/step/task", "cgroup2", version_2), ("4:memory:/job/step/task", "cgroup", version_1)],
)
@pytest.mark.parametrize(("job_uses", "left"), [(1900, 100), (300, 800), (2100, 0)])
def test_the_fullest_enclosing_group_decides(system, membership, kind, group, job_uses, left):
    groups = {
        "job": group(2000, job_uses),
        "job/step": group(1000, 200),
        "job/step/task": group(None, 150),
        "job/sibling": group(10, 9),
    }
    system(membership, kind, groups)
    assert available_memory() == left * MB


@pytest.mark.parametrize(("own", "left"), [("/docker/a/inner", 200), ("/elsewhere", 700)])
def test_a_container_has_its_own_group_at_the_top(system, own, left):
    groups = {".": version_1(1000, 300), "inner": version_1(250, 50)}
    system(f"4:memory:{own}", "cgroup", groups, root="/docker/a")
    assert available_memory() == left * MB


@pytest.mark.parametrize(
    ("membership", "kind", "files", "left"),
    [
        ("4:memory:/", "cgroup", version_1(None, 100, hierarchical_memory_limit=500), 400 * MB),
        ("0::/", "cgroup2", version_2(1000, 100) | {"high": 600 * MB}, 500 * MB),
        ("0::/", "cgroup2", {"max": 1000 * MB}, 1000 * MB),
        ("0::/", "cgroup2", version_2(None, 100), MACHINE),
        ("4:memory:/", "cgroup", version_1(None, 100), MACHINE),
        ("0::/", "cgroup2", {"max": "", "current": "?", "stat": "anon"}, MACHINE),
    ],
)
def test_other_limits_and_missing_ones(system, membership, kind, files, left):
    system(membership, kind, {".": files})
    assert available_memory() == left


def test_a_refusal_suggests_raising_the_limit_only_if_that_would_help(system):
    system("0::/", "cgroup2", {".": version_2(1000, 900)})
    refusal = "0.1 GB is free under the cgroup's memory limit; "
    with pytest.raises(TooLargeError, match=f"{refusal}raise that limit, or ask for less"):
        require_memory(200 * MB, "this", "ask for less")
    with pytest.raises(TooLargeError, match=f"{refusal}ask for less"):
        require_memory(2 * MACHINE, "this", "ask for less")


def test_a_system_with_neither_cgroups_nor_ulimits(tmp_path, monkeypatch):
    machine = SimpleNamespace(virtual_memory=lambda: SimpleNamespace(available=MACHINE))
    monkeypatch.setattr(memory, "psutil", machine)
    monkeypatch.setattr(memory, "_PROCESS", tmp_path / "missing")
    assert memory.least_room() == (MACHINE, None)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce these limits")
@pytest.mark.parametrize(("name", "flag"), [("RLIMIT_AS", "-v"), ("RLIMIT_DATA", "-d")])
def test_under_a_ulimit_the_room_is_what_can_be_allocated(name, flag):
    code = f"""
import mmap, resource
from qgibbs.support.limits import available_memory, require_memory

def fits(size):
    try:
        mmap.mmap(-1, size, mmap.MAP_PRIVATE).close()
    except OSError:
        return False
    return True

resource.setrlimit(resource.{name}, (400 * {MB}, 400 * {MB}))
taken = mmap.mmap(-1, 200 * {MB}, mmap.MAP_PRIVATE)
print(fits(available_memory() - 5 * {MB}), fits(available_memory() + 5 * {MB}))
require_memory(250 * {MB}, "this", "ask for less")
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert done.stdout == "True False\n"
    assert f"is free under ulimit {flag}; raise that limit, or ask for less" in done.stderr
