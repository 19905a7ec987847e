"""How far a user's circuit for a jump is from one that can be balanced exactly."""

import math

import numpy as np
from scipy.linalg import orthogonal_procrustes

from qgibbs.oracles.jump_oracle import Placed
from qgibbs.oracles.jumps import Jump, coefficients


def oracle_error(jump: Jump) -> float:
    """From its Hermitian operators, mixed by the unitary that brings them nearest.

    Such mixing changes no channel. Jumps that are only nearly self-adjoint leave a difference.
    """
    if jump.oracle is None:
        return 0.0
    _, rows = coefficients([*jump.parts, jump])
    is_given = np.arange(len(rows))[:, None] < len(rows) - len(jump.local)
    given, hermitian = rows * is_given, rows * ~is_given
    mixing, _ = orthogonal_procrustes(hermitian.T, given.T)
    apart = np.abs(given - mixing.T @ hermitian).sum(axis=1)
    slips = [x.oracle.slip for x in jump.parts if isinstance(x.oracle, Placed)]
    return math.hypot(*apart) + math.hypot(*slips)
