"""A mark by which a `SparsePauliOp` that qgibbs made from fermions is read as fermions again.

It holds for the operator's Pauli strings as they were, with any coefficients. Qiskit's arithmetic
makes new operators, which have no mark. It is plain data, so a pickle loads without qgibbs.
"""

import copy
import hashlib
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.hamiltonians.modes import Modes

_ATTRIBUTE = "_qgibbs_fermions"


class FermionMark(NamedTuple):
    modes: Modes | None
    electrons: tuple[int, int] | None


def marked(operator: SparsePauliOp, mark: FermionMark) -> SparsePauliOp:
    modes = mark.modes and (mark.modes.sites, mark.modes.spins)
    setattr(own := copy.copy(operator), _ATTRIBUTE, (_digest(operator), modes, mark.electrons))
    return own


def mark_of(operator: object) -> FermionMark | None:
    """None also if its strings were edited since it was marked."""
    digest, modes, electrons = getattr(operator, _ATTRIBUTE, (None, None, None))
    if digest is None or digest != _digest(operator):
        return None
    return FermionMark(modes and Modes(*modes), electrons)


def _digest(operator: SparsePauliOp) -> str:
    x, z = operator.paulis.x, operator.paulis.z
    bits = np.packbits(x).tobytes() + np.packbits(z).tobytes()
    return f"{x.shape} {hashlib.sha256(bits).hexdigest()}"
