"""A small plan of every kind. As a module, it writes those that are missing in `version_1`."""

from contextlib import nullcontext
from pathlib import Path
from unittest import mock

from qiskit import QuantumCircuit

import qgibbs
from qgibbs.planner.families.repair import RepairFamily

FOLDER = Path(__file__).parent / "version_1"
PAIR = "0.7*X0 Y1 + 0.4*Z0 - 0.3*Y1 + 2"


def _turned():
    circuit = QuantumCircuit(2)
    circuit.ry(0.3, 0)
    circuit.cx(0, 1)
    return circuit


KEYWORDS = {
    "fused": {"jumps": ["X0", "Z0 + 0.5*X1", "X1", "Z1"], "initial": _turned()},
    "two-level": {"order": 2, "filter": "gaussian"},
    "heun": {"time": "continuous", "construction": "fourier"},
    "recursive": {"closure": "balanced"},
    "taylor": {"reject": "taylor", "order": 2, "evolution": "qsvt"},
    "weak": {"time": "continuous", "construction": "phase-estimation", "plain": True},
    "polar": {"reject": "qsvt"},
    "repair": {"reject": "qsvt", "epsilon": 0.01},
    "proved": {"step_error": 1e-5, "sweeps": 200, "verify": True},
    "patch": {"method": "patch", "radius": 1},
    "bath": {"method": "bath"},
}


def compiled(kind):
    """A repair is cheaper than a polar factor, so it has to be kept out of that search."""
    only_polar = mock.patch.object(RepairFamily, "designs", return_value=[])
    with only_polar if kind == "polar" else nullcontext():
        return qgibbs.compile(PAIR, 1, **{"epsilon": 0.1, **KEYWORDS[kind]})


def continued():
    """It has all that the planner chooses beside recipes: a start, kinds of jump and a flip."""
    first = qgibbs.compile(
        "mfim:4,h=0.5,g=0.1", 1, jumps="auto", initial="mean-field", epsilon=0.05
    )
    return qgibbs.compile("mfim:4,h=0.5,g=0.1", 1.5, jumps="auto", initial=first, epsilon=0.05)


if __name__ == "__main__":
    for name in KEYWORDS:
        if not (path := FOLDER / f"{name}.json").exists():
            compiled(name).save(path)
    if not (path := FOLDER / "continued.json").exists():
        continued().save(path)
