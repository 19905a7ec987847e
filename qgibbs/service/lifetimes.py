"""How long a device's qubits keep their state."""

import math

from qiskit.transpiler import Target


def lifetimes(target: Target, qubit: int) -> tuple[float, float]:
    """T₁ and T₂ in seconds. One that is not listed is infinite, and T₂ is at most 2T₁."""
    listed = target.qubit_properties
    t1, t2 = ((listed and getattr(listed[qubit], name, None)) or math.inf for name in ("t1", "t2"))
    return t1, min(t2, 2 * t1)
