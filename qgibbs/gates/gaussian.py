"""Gaussian states of fermions, which are prepared by Givens rotations.

Such a state is given by its covariance, the real antisymmetric matrix of all −i<γₐγᵦ>. The Majorana
operators of mode p are γ₂ₚ = Z⋯Z·Xₚ and γ₂ₚ₊₁ = Z⋯Z·Yₚ, so the entry (2p, 2p + 1) is <Zₚ>.
"""

import math

import numpy as np
from qiskit import QuantumCircuit
from scipy.linalg import schur

from qgibbs.support.arrays import Reals
from qgibbs.support.deadline import check_time

_ROUNDING = 1e-12  # of an entry of the covariance or of a rotation


def gaussian_state(covariance: Reals) -> tuple[Reals, QuantumCircuit]:
    """Each mode's chance to begin in |1>, and the gates that turn the modes into its own."""
    size = len(covariance) // 2
    basis = _normal_modes(covariance)
    turned, turns = basis.copy(), []
    for column in range(2 * size - 1):
        check_time()
        for row in range(2 * size - 1, column, -1):
            if abs(turned[row, column]) > _ROUNDING:
                angle = math.atan2(turned[row, column], turned[row - 1, column])
                cos, sin = math.cos(angle), math.sin(angle)
                pair = turned[row - 1 : row + 1]
                pair[:] = np.array([[cos, sin], [-sin, cos]]) @ pair
                turns.append((row - 1, angle))
    basis = basis * np.sign(turned.diagonal())
    circuit = QuantumCircuit(size)
    for first, angle in reversed(turns):
        _add_rotation(circuit, first, angle)
    means = (basis.T @ covariance @ basis).diagonal(1)[::2]
    return (1 - means.clip(-1, 1)) / 2, circuit


def _normal_modes(covariance: Reals) -> Reals:
    """An orthogonal matrix, each two columns of which are the Majorana operators of one."""
    blocks, basis = schur(covariance)
    opens = np.append(blocks.diagonal(-1) != 0, False)
    is_paired = opens | np.roll(opens, 1)  # the others have no covariance, and pair in any way
    return np.asarray(basis[:, np.argsort(~is_paired, kind="stable")])


def _add_rotation(circuit: QuantumCircuit, first: int, angle: float) -> None:
    """Of one Majorana operator into the next. Their product is a Z, or XX on two modes."""
    mode, is_between = divmod(first, 2)
    if is_between:
        circuit.cx(mode, mode + 1)
        circuit.u(angle, -math.pi / 2, math.pi / 2, mode)
        circuit.cx(mode, mode + 1)
    else:
        circuit.u(0, 0, angle, mode)
