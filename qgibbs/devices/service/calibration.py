"""The errors and times that a device's calibration lists, or implies."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qgibbs.gates.resets import FAST_RESET, quickest_reset

Pair = tuple[int, int]

_HERTZ = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}


@dataclass(frozen=True, eq=False)
class Calibration:
    """`properties` are the client's `BackendProperties`, which list more than the `target`."""

    name: str
    target: Target
    properties: Any = None

    @classmethod
    def of(cls, backend: BackendV2) -> Self:
        return cls(backend.name, backend.target, backend.properties())

    def error(self, name: str, *qubits: int) -> float:
        """The average infidelity that is listed, or 0."""
        return getattr(self.target.get(name, {}).get(qubits), "error", None) or 0.0

    def seconds(self, name: str, *qubits: int) -> float:
        return getattr(self.target.get(name, {}).get(qubits), "duration", None) or 0.0

    def lifetimes(self, qubit: int) -> tuple[float, float]:
        """T₁ and T₂ in seconds. One that is not listed is infinite, and T₂ is at most 2T₁."""
        listed = self.target.qubit_properties
        t1, t2 = ((listed and getattr(listed[qubit], x, None)) or math.inf for x in ("t1", "t2"))
        return t1, min(t2, 2 * t1)

    def misreading(self, qubit: int) -> tuple[float, float]:
        """The chance that a 0 is read as 1, and that a 1 is read as 0. Or else their mean."""
        qubits = self.properties.qubits if self.properties else []
        listed = {each.name: each.value for each in qubits[qubit]} if qubit < len(qubits) else {}
        up, down = listed.get("prob_meas1_prep0"), listed.get("prob_meas0_prep1")
        mean = self.error("measure", qubit)
        return (mean, mean) if up is None or down is None else (up, down)

    def reset_seconds(self, qubit: int) -> float:
        """Of the faster reset, if it has two."""
        return self.seconds(quickest_reset(self.target, qubit), qubit)

    def reset_error(self, qubit: int) -> float:
        """The chance that this reset leaves |1>.

        A reset is a measurement and an X if that reads 1. So where no error is listed for it, it
        fails as often as its measurement does.
        """
        name = quickest_reset(self.target, qubit)
        own = self.error("measure_2", qubit) if name == FAST_RESET else 0.0
        return self.error(name, qubit) or own or self.error("measure", qubit)

    @cached_property
    def crosstalk(self) -> dict[Pair, float]:
        """For each link that has any, E₁₁ − E₁₀ − E₀₁ + E₀₀ in hertz. The lower qubit is first.

        A name such as zz_1112 does not say where one qubit ends, so the links are looked up. One
        that was not measured is listed with 0. It gets the median, lest layouts seek it out.
        """
        general = self.properties.general if self.properties else []
        listed = {x.name: x.value * _HERTZ[x.unit] for x in general if x.unit in _HERTZ and x.value}
        links = sorted({(min(x), max(x)) for x in self.target.qargs or () if x and len(x) == 2})
        found = np.nan_to_num([listed.get(f"zz_{a}{b}", 0.0) for a, b in links])
        usual = float(np.median(found)) if links else 0.0
        return {x: float(y or usual) for x, y in zip(links, found, strict=True) if y or usual}
