"""Physical qubits and run time on a surface code, from Microsoft's `qdk.qre`."""

import contextlib
import io
import math
import os
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from operator import add
from pathlib import Path
from typing import Any, NamedTuple

from qgibbs.errors import how_to_install
from qgibbs.resources.hardware import FACTORIES, Hardware
from qgibbs.support.display import Displayed

_DISTANCES = list(range(3, 52, 2))
_MORE_DISTANCES = 5  # than the least; a run that is slow enough to need more gains nothing by it
_SLOWING = 2**0.25  # from one slow-down to the next
_SLOWEST_FACTORY = 64  # logical cycles for a T state; with that many for each, one factory will do
_WORST_CODE = 1e-3  # the logical error rate at which up to half of the rounds of distillation fail
_MOST_NANOSECONDS = 2**62  # the estimator's clock has 64 bits, and wraps around silently
# A round of error correction is five gates and a measurement. The estimator is given these times,
# and its run time is scaled to the hardware's round, so that its rounding favours no hardware.
_ROUND_GATES, _GATE_NS, _MEASUREMENT_NS = 5, 50, 100
_ROUND_NS = _ROUND_GATES * _GATE_NS + _MEASUREMENT_NS


class Schedule(NamedTuple):
    """One way to run a circuit: on so many logical qubits, in at least so many logical cycles."""

    qubits: int
    cycles: int


@dataclass(frozen=True)
class Machine:
    """One point of the frontier. Its fields are as in `Physical`."""

    physical_qubits: int
    runtime_seconds: float
    code_distance: int
    logical_qubits: int
    factory_qubits: int
    failure_probability: float
    factory: str | None
    circuit_qubits: int
    t_depth: int


@dataclass(frozen=True)
class Physical(Displayed):
    """A model of the run on a surface code. Where there is none, `reason` says why.

    Attributes:
        physical_qubits: All of them, with the `factory_qubits` that make T states.
        runtime_seconds: For one copy of the state.
        logical_qubits: The circuit's, and those that route between them.
        failure_probability: Of a logical fault anywhere in the run. It is on top of epsilon.
        factory: The kind that makes the T states, or None if none needs to be distilled.
        circuit_qubits, t_depth: Of the circuit as this machine runs it. They are those of
            `CliffordT`, unless its rotations take turns at one ancilla to save qubits.
        frontier: The machines that no other beats in both qubits and time, the smallest first.
            The other fields are those of the end that the hardware's `minimise` asks for.
    """

    hardware: Hardware
    physical_qubits: int | None = None
    runtime_seconds: float | None = None
    code_distance: int | None = None
    logical_qubits: int | None = None
    factory_qubits: int | None = None
    failure_probability: float | None = None
    reason: str | None = None
    factory: str | None = None
    circuit_qubits: int | None = None
    t_depth: int | None = None
    frontier: tuple[Machine, ...] = ()


def on_surface_code(schedules: Sequence[Schedule], t_gates: int, hardware: Hardware) -> Physical:
    """Any schedule may be slowed down, so that fewer factories keep up with it."""
    try:
        _import_estimator()
    except ImportError:
        return Physical(hardware, reason=f"it needs {how_to_install('qre')}")
    if t_gates and not _allowed(hardware):
        limit = FACTORIES[hardware.factory].worst_error_rate
        reason = f"the {hardware.factory} factories are known for error rates up to {limit:g}"
        return Physical(hardware, reason=f"{reason}; lower error_rate, or leave out factory")
    if not (frontier := _frontier(frozenset(schedules), t_gates, hardware)):
        return Physical(
            hardware,
            reason=f"no factory and code up to distance {_DISTANCES[-1]} can carry {t_gates:.2g} T "
            "gates through the run; lower error_rate, or raise failure_probability or epsilon",
        )
    best = frontier[0 if hardware.minimise == "qubits" else -1]
    return Physical(hardware, **vars(best), frontier=frontier)


def _import_estimator() -> Any:
    os.environ["QDK_PYTHON_TELEMETRY"] = "none"  # qdk reports from its import on
    import qdk.qre.instruction_ids
    import qdk.qre.models
    import qdk.qre.property_keys
    import qdk.telemetry

    qdk.telemetry.TELEMETRY_ENABLED = False  # in case that it had been imported before
    return qdk.qre


@lru_cache(maxsize=8)
def _frontier(schedules: frozenset[Schedule], t: int, hardware: Hardware) -> tuple[Machine, ...]:
    qre, quickest = _import_estimator(), max(1, min(each.cycles for each in schedules))
    steps = math.log(max(1, _SLOWEST_FACTORY * t / quickest), _SLOWING)
    slowings = [_SLOWING**power for power in range(math.ceil(steps) + 1)]
    # A run that would overflow the clock is cut into equal slices, which need the same machine.
    cycle = _DISTANCES[-1] * _ROUND_NS
    longest = math.ceil(max(each.cycles for each in schedules) * slowings[-1]) * cycle
    run = _Run(qre, sorted(schedules), hardware, 1 + longest // _MOST_NANOSECONDS)

    machines = run.machines(qre.models.SurfaceCode.q(distance=_DISTANCES), 0, [1.0])
    if not (t and machines):
        return machines
    least = _DISTANCES.index(min(each.code_distance for each in machines))
    distances = _DISTANCES[: least + 1 + _MORE_DISTANCES]
    with tempfile.TemporaryDirectory() as folder:  # it makes its cache's folder even if unused
        factories = reduce(add, _factories(qre, hardware, distances, Path(folder)))
        codes = qre.models.SurfaceCode.q(distance=distances[least:])
        return run.machines(codes * factories, t, slowings)


def _allowed(hardware: Hardware) -> list[str]:
    named = (name for name in FACTORIES if hardware.factory in ("any", name))
    return [name for name in named if hardware.error_rate <= FACTORIES[name].worst_error_rate]


def _factories(qre: Any, hardware: Hardware, distances: list[int], folder: Path) -> Iterator[Any]:
    for name in _allowed(hardware):
        model = getattr(qre.models, FACTORIES[name].model)
        if model is qre.models.RoundBasedFactory:
            yield _round_based(qre, hardware, distances, folder)
        elif model is qre.models.GSJ24Factory:  # by itself it takes a round for four gates
            yield model.q(syndrome_extraction_depth=_ROUND_NS // _GATE_NS)
        else:
            yield model.q()


def _round_based(qre: Any, hardware: Hardware, distances: list[int], folder: Path) -> Any:
    """Its search never ends if a round of distillation always fails, so no round may come near."""

    class RoundBasedFactory(qre.models.RoundBasedFactory):  # type: ignore[misc]
        def _physical_units(self, *_: object) -> list[Any]:
            return []  # on bare qubits a round puts out worse T states than it takes in

    code = qre.models.SurfaceCode()
    ratio = hardware.error_rate / code.error_correction_threshold
    sound = [x for x in distances if code.crossing_prefactor * ratio ** (x // 2 + 1) <= _WORST_CODE]
    codes = qre.models.SurfaceCode.q(distance=sound)
    return RoundBasedFactory.q(code_query=codes, use_cache=False, cache_dir=folder)


class _Run(NamedTuple):
    """It is estimated as one of so many equal `slices`."""

    qre: Any
    schedules: list[Schedule]
    hardware: Hardware
    slices: int

    def machines(self, parts: Any, t_gates: int, slowings: list[float]) -> tuple[Machine, ...]:
        """Those of these codes and factories that no other beats in both qubits and time."""
        qre, hardware = self.qre, self.hardware
        traces = [self._trace(each, t_gates) for each in self.schedules]

        class Traced(qre.Application):  # type: ignore[misc, name-defined]
            def get_trace(self, parameters: None) -> Any:
                return traces[0]

            def enumerate_traces(self) -> Iterator[Any]:
                return iter(traces)

        qubits = qre.models.GateBased(
            error_rate=float(hardware.error_rate),
            gate_time=_GATE_NS,
            measurement_time=_MEASUREMENT_NS,
        )
        # The rotations are T gates already, so there is no number of them to search over.
        layout = qre.PSSPC.q(num_ts_per_rotation=20)
        layout *= qre.LatticeSurgery.q(slow_down_factor=slowings)
        allowed = hardware.failure_probability / self.slices
        with contextlib.redirect_stdout(io.StringIO()):  # it prints when it finds nothing
            found = qre.estimate(Traced(), qubits, parts, layout, max_error=allowed)
        return tuple(sorted(map(self._machine, found), key=lambda each: each.physical_qubits))

    def _trace(self, schedule: Schedule, t_gates: int) -> Any:
        """A measurement takes one logical cycle, and so stands for a layer."""
        trace, names = self.qre.Trace(schedule.qubits), self.qre.instruction_ids
        trace.set_property(self.qre.property_keys.ALGORITHM_COMPUTE_QUBITS, schedule.qubits)
        cycles = max(1, -(-schedule.cycles // self.slices))
        trace.add_block(repetitions=cycles).add_operation(names.MEAS_Z, [0])
        if t_gates:
            trace.increment_resource_state(names.T, -(-t_gates // self.slices))
        return trace

    def _machine(self, entry: Any) -> Machine:
        keys, names = self.qre.property_keys, self.qre.instruction_ids
        model = type(entry.source[names.T].transform).__name__ if entry.factories else None
        qubits = entry.properties[keys.ALGORITHM_COMPUTE_QUBITS]
        round_ns = _ROUND_GATES * self.hardware.gate_ns + self.hardware.measurement_ns
        return Machine(
            physical_qubits=entry.qubits,
            runtime_seconds=self.slices * entry.runtime / _ROUND_NS * round_ns / 1e9,
            code_distance=entry.source[names.LATTICE_SURGERY].transform.distance,
            logical_qubits=entry.properties[keys.LOGICAL_COMPUTE_QUBITS],
            factory_qubits=entry.properties.get(keys.PHYSICAL_FACTORY_QUBITS, 0),
            failure_probability=self.slices * entry.error,
            factory=next((name for name, x in FACTORIES.items() if x.model == model), None),
            circuit_qubits=qubits,
            t_depth=min(each.cycles for each in self.schedules if each.qubits == qubits),
        )
