import json

import pytest
from hypothesis import settings

from qgibbs.cli import main

pytest.register_assert_rewrite("tests.readings")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run a line in an empty directory: its exit status, standard output and standard error."""
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(line.split()), *capsys.readouterr())


@pytest.fixture
def record(command):
    return lambda line: json.loads(command(f"{line} --json")[1])
