"""The assumptions about a fault-tolerant machine."""

from dataclasses import dataclass
from typing import NamedTuple

from qgibbs.errors import InputError, require_choice, require_integer, require_positive
from qgibbs.support.scalars import make_fields_native

_THRESHOLD = 0.01  # of the surface code
_SLOWEST = 10**9


class Factory(NamedTuple):
    """A way to make T states, by the name of its `model` in `qdk.qre.models`."""

    model: str
    worst_error_rate: float


FACTORIES = {
    "litinski": Factory("Litinski19Factory", 1e-3),
    "round-based": Factory("RoundBasedFactory", _THRESHOLD),
    "cultivation": Factory("GSJ24Factory", 1e-3),
}


@dataclass(frozen=True, kw_only=True)
class Hardware:
    """Physical qubits that run a surface code.

    Attributes:
        error_rate: Of every physical gate and measurement.
        gate_ns: The time of a physical gate, in nanoseconds.
        measurement_ns: The time of a physical measurement.
        failure_probability: The most that is allowed for a logical fault anywhere in the run.
        minimise: ``"qubits"`` or ``"runtime"``, among the layouts that meet it.
        factory: What may make the T states: ``"any"``, or only ``"litinski"``, ``"round-based"``
            or ``"cultivation"``.
    """

    error_rate: float = 1e-3
    gate_ns: int = 50
    measurement_ns: int = 100
    failure_probability: float = 0.01
    minimise: str = "qubits"
    factory: str = "any"

    def __post_init__(self) -> None:
        make_fields_native(self)
        require_positive("error_rate", self.error_rate)
        if self.error_rate >= _THRESHOLD:
            raise InputError(
                f"error_rate={self.error_rate:g} is not below the surface code's threshold of "
                f"{_THRESHOLD:g}, so no code helps; try 0.001"
            )
        for name, time in ("gate_ns", self.gate_ns), ("measurement_ns", self.measurement_ns):
            require_integer(name, time, least=1)
            if time > _SLOWEST:
                raise InputError(f"{name}={time} is over a second; give it in nanoseconds")
        require_positive("failure_probability", self.failure_probability)
        if self.failure_probability >= 1:
            raise InputError(
                f"failure_probability must be below 1, not {self.failure_probability:g}; try 0.01"
            )
        require_choice("minimise", self.minimise, ("qubits", "runtime"))
        require_choice("factory", self.factory, ("any", *FACTORIES))
