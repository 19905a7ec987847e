"""How much more memory this process may take, under each limit that holds for it."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import psutil

_PROCESS = Path("/proc/self")
# Each limit's name in psutil, the part of the process that counts against it, and its flag.
_ULIMITS = (("RLIMIT_AS", "vms", "-v"), ("RLIMIT_DATA", "data", "-d"))


class Room(NamedTuple):
    """`limit` names what the user could raise. It is None for the machine's own memory."""

    num_bytes: int
    limit: str | None


class _Controller(NamedTuple):
    """A cgroup's files for its limits and its use, and the entries of memory.stat for cache."""

    limits: tuple[str, ...]
    usage: str
    reclaimable: tuple[str, ...]


# By the type of the file system. Above memory.high a process is not killed, but all but stopped.
_CONTROLLERS = {
    "cgroup": _Controller(
        ("memory.limit_in_bytes",),
        "memory.usage_in_bytes",
        ("total_active_file", "total_inactive_file"),
    ),
    "cgroup2": _Controller(
        ("memory.max", "memory.high"),
        "memory.current",
        ("active_file", "inactive_file", "slab_reclaimable"),
    ),
}


def least_room() -> Room:
    """What is left of the machine's memory, of each ulimit and of each cgroup: the least."""
    rooms = [Room(psutil.virtual_memory().available, None), *_under_ulimits()]
    rooms += [Room(left, "the cgroup's memory limit") for left in _under_cgroups()]
    least = min(rooms, key=lambda room: room.num_bytes)
    return least._replace(num_bytes=max(0, least.num_bytes))


def _under_ulimits() -> Iterator[Room]:
    for name, part, flag in _ULIMITS:
        if hasattr(psutil, name):  # not on Windows and macOS
            process = psutil.Process()
            limit, _ = process.rlimit(getattr(psutil, name))
            if limit != psutil.RLIM_INFINITY:
                yield Room(limit - getattr(process.memory_info(), part), f"ulimit {flag}")


def _under_cgroups() -> Iterator[int]:
    for folder, controller in _cgroups():
        statistics = dict(re.findall(r"(?m)^(\w+) (\d+)$", _text(folder / "memory.stat")))
        cache = sum(int(statistics.get(name, 0)) for name in controller.reclaimable)
        usage = _text(folder / controller.usage)
        used = max(0, int(usage) - cache) if usage.isdecimal() else 0
        limits = [_text(folder / name) for name in controller.limits]
        # Version 1 also tells the limit of the groups above a container, which it cannot see.
        limits.append(statistics.get("hierarchical_memory_limit", ""))
        yield from (int(limit) - used for limit in limits if limit.isdecimal())  # else "max"


def _cgroups() -> Iterator[tuple[Path, _Controller]]:
    """The folders of this process's group and of the groups that it is nested in."""
    own = {}
    for controllers, path in re.findall(r"(?m)^\d+:([^:]*):(.*)$", _text(_PROCESS / "cgroup")):
        if not controllers or "memory" in controllers.split(","):
            own["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    mounts = r"(?m)^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S+ (\S+)$"
    for root, top, kind, options in re.findall(mounts, _text(_PROCESS / "mountinfo")):
        if kind in own and (kind == "cgroup2" or "memory" in options.split(",")):
            inside = PurePosixPath()
            with suppress(ValueError):  # a container may know its group by another path
                inside = own[kind].relative_to(_unescaped(root))
            for each in [inside, *inside.parents]:
                yield Path(_unescaped(top), each), _CONTROLLERS[kind]


def _unescaped(path: str) -> str:
    """The table of mounts writes a space or a backslash as three octal digits."""
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _text(path: Path) -> str:
    """Empty where the system has no such file."""
    try:
        return path.read_text(encoding="utf-8", errors="surrogateescape").strip()
    except OSError:
        return ""
