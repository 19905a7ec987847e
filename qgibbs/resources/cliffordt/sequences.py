"""One rotation about Z as Clifford and T gates, by Ross and Selinger's gridsynth."""

import math
from functools import lru_cache

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import RZGate
from qiskit.transpiler.passes import SynthesizeRZRotations

from qgibbs.errors import InputError

FINEST = 1e-13  # a smaller error is lost in the rounding of the angle
_ROUNDING = 3e-14  # of a product of some hundred gates


@lru_cache(maxsize=4096)
def sequence(angle: float, error: float) -> QuantumCircuit:
    """Rz(angle) within the error in operator norm, phase included. It is checked, and shared.

    Qiskit's `gridsynth_rz` does not serve. It keeps constants at the precision of its first call,
    and after a rough one it misses a fine error without saying so. This pass clears them.
    """
    if error < FINEST:
        raise InputError(
            f"each rotation would have to be within {error:.2g}, which double precision cannot "
            "confirm; raise epsilon, or ask for fewer sweeps"
        )
    rotation = QuantumCircuit(1)
    rotation.rz(2 * math.atan2(math.sin(angle / 2), math.cos(angle / 2)), 0)  # no digit is lost
    found = SynthesizeRZRotations(synthesis_error=2 * error, cache_error=0.0)(rotation)
    product = np.exp(1j * found.global_phase) * np.eye(2)
    for each in found.data:
        product = each.matrix @ product
    miss = np.linalg.norm(product - RZGate(angle).to_matrix(), 2)
    if not miss <= 1.01 * error + _ROUNDING:
        raise InputError(
            f"Qiskit synthesised Rz({angle!r}) to {miss:.2g} and not to {error:.2g}; upgrade it, "
            "or use a mixed synthesis"
        )
    return found


def t_gates(circuit: QuantumCircuit) -> int:
    uses = circuit.count_ops()
    return int(uses.get("t", 0) + uses.get("tdg", 0))
