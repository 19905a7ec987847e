"""Run tests with the lowest versions that pyproject.toml allows, in a scratch environment.

    make lowest                                    the tests that lean most on other packages
    .venv/bin/python benchmarks/lowest.py tests    or any arguments for pytest

Each dependency, and each package of the extras for users, is installed at its lower bound. What
those packages need in turn, and the tools of the tests, get the newest versions that fit. The job
fails if a test fails, or if a bound cannot be reached because another package asks for more.
"""

import os
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
EXTRAS = ("dask", "hdf5", "qre", "qutip")
TESTS = (
    "qgibbs",  # the examples in the docstrings
    "tests/cli",
    "tests/devices",
    "tests/encodings",
    "tests/execution",
    "tests/gates",
    "tests/hamiltonians",
    "tests/patches",
    "tests/polynomials",
    "tests/reference",
    "tests/reports",
    "tests/resources",
    "tests/service",
    "tests/studies",
)


def lowest_versions() -> list[str]:
    """Each requirement held at its lower bound: `numpy>=2.0,<3` becomes `numpy==2.0,<3`."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = (each for extra in EXTRAS for each in project["optional-dependencies"][extra])
    return [each.replace(">=", "==") for each in (*project["dependencies"], *extras)]


def main(arguments: list[str]) -> int:
    versions, uv = lowest_versions(), [sys.executable, "-m", "uv", "--quiet"]
    print("Installing", *versions, sep="\n  ", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        python = Path(scratch, "bin", "python")
        for command in (
            [*uv, "venv", "--python", sys.executable, scratch],
            [*uv, "pip", "install", "--python", python, "--editable", ".[dev]", *versions],
        ):
            if status := subprocess.call(command, cwd=ROOT):
                return status
        return subprocess.call(
            [python, "-m", "pytest", "--quiet", *(arguments or TESTS)],
            cwd=ROOT,
            env=os.environ | {"OMP_NUM_THREADS": "1"},
        )


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
