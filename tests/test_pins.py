"""requirements.lock pins what pyproject.toml asks for, and works with any package index."""

import re
import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
LOCK = (ROOT / "requirements.lock").read_text(encoding="utf-8")
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
PIN = re.compile(r"(?m)^([a-z0-9-]+)==([\w.]+)(?: ; .*)?$")


def requirements():
    groups = (
        SETTINGS["build-system"]["requires"],
        SETTINGS["project"]["dependencies"],
        *SETTINGS["project"]["optional-dependencies"].values(),
        *SETTINGS["dependency-groups"].values(),
    )
    parsed = (Requirement(line) for group in groups for line in group)
    return [each for each in parsed if each.name != "qgibbs"]


def test_the_pins_satisfy_every_requirement():
    pins = PIN.findall(LOCK)
    for each in requirements():
        versions = [version for name, version in pins if name == canonicalize_name(each.name)]
        assert versions, f"{each.name} has no pin: run `make lock UPGRADE=`"
        assert all(version in each.specifier for version in versions), f"{each} has {versions}"


def test_the_lock_has_only_pins_and_names_no_index_or_path():
    assert not re.search(r"[/\\@]|--", LOCK)
    assert [x for x in LOCK.splitlines() if not (x.startswith("#") or PIN.fullmatch(x))] == []


def test_every_requirement_has_a_lower_bound_for_make_lowest_to_try():
    for each in requirements():
        assert ">=" in {bound.operator for bound in each.specifier}, str(each)
