"""One name means one thing."""

import re
from collections import defaultdict
from pathlib import Path

import qgibbs

ROOT = Path(qgibbs.__file__).parent


def test_no_two_classes_have_one_name():
    homes = defaultdict(list)
    for path in sorted(ROOT.glob("**/*.py")):
        for name in re.findall(r"(?m)^ *class (\w+)[(:]", path.read_text(encoding="utf-8")):
            homes[name].append(str(path.relative_to(ROOT)))
    assert "Sampler" in homes
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}
