"""Physical qubits and run time on a surface code, from Microsoft's `qdk.qre`."""

import contextlib
import io
import os
from dataclasses import dataclass
from typing import Any

from qgibbs.resources.hardware import Hardware

_DISTANCES = list(range(3, 52, 2))
_WORST_FOR_FACTORIES = 1e-3
_MOST_NANOSECONDS = 2**62  # the estimator's clock has 64 bits, and wraps around silently


@dataclass(frozen=True)
class Physical:
    """A model of the run on a surface code. Where there is none, `reason` says why.

    Attributes:
        physical_qubits: All of them, with the `factory_qubits` that distil T states.
        logical_qubits: The circuit's, and those that route between them.
        failure_probability: Of a logical fault anywhere in the run. It is on top of epsilon.
    """

    hardware: Hardware
    physical_qubits: int | None = None
    runtime_seconds: float | None = None
    code_distance: int | None = None
    logical_qubits: int | None = None
    factory_qubits: int | None = None
    failure_probability: float | None = None
    reason: str | None = None


def on_surface_code(qubits: int, t_gates: int, resets: int, hardware: Hardware) -> Physical:
    """One T gate or reset in each logical cycle. Clifford gates are free, as they are tracked."""
    try:
        qre = _import_estimator()
    except ImportError:
        return Physical(hardware, reason="it needs the extra qre: pip install 'qgibbs[qre]'")
    if t_gates and hardware.error_rate > _WORST_FOR_FACTORIES:
        reason = f"the T factories are known for error rates up to {_WORST_FOR_FACTORIES:g}"
        return Physical(hardware, reason=f"{reason}; lower error_rate")

    # A run that would overflow the clock is cut into equal slices, which need the same machine.
    slowest_cycle = _DISTANCES[-1] * (5 * int(hardware.gate_ns) + int(hardware.measurement_ns))
    slices = 1 + (t_gates + resets) * slowest_cycle // _MOST_NANOSECONDS
    trace = qre.Trace(qubits)
    for name, uses in ("T", t_gates), ("MEAS_Z", resets):
        if uses:
            block = trace.add_block(repetitions=-(-uses // slices))
            block.add_operation(getattr(qre.instruction_ids, name), [0])
    layouts = _layouts(qre, trace, hardware, hardware.failure_probability / slices)
    if not layouts:
        return Physical(
            hardware,
            reason=f"no T factory and code up to distance {_DISTANCES[-1]} take {t_gates:.2g} T "
            "gates through the run; lower error_rate, or raise failure_probability or epsilon",
        )
    by_qubits, keys = hardware.minimise == "qubits", qre.property_keys
    best = min(layouts, key=lambda x: (x.qubits, x.runtime) if by_qubits else (x.runtime, x.qubits))
    return Physical(
        hardware,
        physical_qubits=best.qubits,
        runtime_seconds=slices * best.runtime / 1e9,
        code_distance=best.source[qre.instruction_ids.LATTICE_SURGERY].transform.distance,
        logical_qubits=best.properties[keys.LOGICAL_COMPUTE_QUBITS],
        factory_qubits=best.properties.get(keys.PHYSICAL_FACTORY_QUBITS, 0),
        failure_probability=slices * best.error,
    )


def _import_estimator() -> Any:
    os.environ["QDK_PYTHON_TELEMETRY"] = "none"  # qdk reports from its import on
    import qdk.qre.instruction_ids
    import qdk.qre.models
    import qdk.qre.property_keys
    import qdk.telemetry

    qdk.telemetry.TELEMETRY_ENABLED = False  # in case that it had been imported before
    return qdk.qre


def _layouts(qre: Any, trace: Any, hardware: Hardware, max_error: float) -> Any:
    """Those that no other beats in both qubits and time."""

    class Counted(qre.Application):  # type: ignore[misc]
        def get_trace(self, parameters: None) -> Any:
            return trace

    machine = qre.models.GateBased(
        error_rate=float(hardware.error_rate),
        gate_time=int(hardware.gate_ns),
        measurement_time=int(hardware.measurement_ns),
    )
    codes = qre.models.SurfaceCode.q(distance=_DISTANCES)
    if hardware.error_rate <= _WORST_FOR_FACTORIES:
        codes *= qre.models.Litinski19Factory.q()
    # The rotations are T gates already, so there is no number of them to search over.
    compilation = qre.PSSPC.q(num_ts_per_rotation=20) * qre.LatticeSurgery.q()
    with contextlib.redirect_stdout(io.StringIO()):  # it prints when it finds nothing
        return qre.estimate(
            Counted(), machine, codes, compilation, max_error=max_error, use_graph=False
        )
