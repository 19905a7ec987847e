"""Gates for a small isometry, found by fitting the angles of a fixed pattern of CX.

An isometry from n qubits to n + 1 has 3·4ⁿ real parameters and each CX brings four angles, so few
need less than 10, 45 and 189 CX for n = 2, 3 and 4. A little above that, on any connected wiring,
Levenberg-Marquardt reaches machine precision from a random start within some tens of iterations.
"""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from qgibbs.gates.layers import in_layers
from qgibbs.gates.routine import Gate, Routine, gate
from qgibbs.support.arrays import Matrix, Reals, dagger, embedded
from qgibbs.support.deadline import check_time

Wiring = Sequence[tuple[int, int]]

# By the number of inputs: the CX of each attempt.
ATTEMPTS = {
    1: (1, 2, 2, 3, 3, 4),
    2: (6, 8, 10, 10, 10, 11, 11, 11, 12, 12, 12, 13, 14, 15, 15, 16, 16, 16),
    3: (51, 51, 54, 57, 60, 66, 70),
    4: (212, 228, 260),
}
_PRECISION = 1e-12  # in the Frobenius norm
_PATIENCE = 15  # iterations within which the error must halve
_AXES = {"ry": np.array([[0, -1j], [1j, 0]]), "rz": np.diag([1 + 0j, -1])}


def fit(isometry: Matrix, wiring: Wiring) -> Routine | None:
    """A unitary whose first columns are the isometry, with CX only on the wiring; or None."""
    inputs, random = isometry.shape[1].bit_length() - 1, np.random.default_rng(0)
    pairs = in_layers(wiring, lambda pair: pair)
    for count in ATTEMPTS.get(inputs, ()):
        pattern = _Pattern(inputs + 1, list(itertools.islice(itertools.cycle(pairs), count)))
        start = random.uniform(-np.pi, np.pi, 1 + len(pattern.generators))
        if (angles := _descend(pattern, isometry, start)) is not None:
            return pattern.routine(angles)
    return None


class _Pattern:
    """Any gate on each qubit, then two rotations on each qubit of each CX.

    A third would commute backwards through the CX. The first of the angles is the global phase.
    """

    def __init__(self, width: int, pairs: Wiring) -> None:
        self.width = width
        self.gates = [gate(axis, q, angle=0) for q in range(width) for axis in ("rz", "ry", "rz")]
        for pair in pairs:
            self.gates.append(gate("cx", *pair))
            self.gates += [gate(axis, q, angle=0) for q in pair for axis in ("ry", "rz")]
        self.generators = np.concatenate(
            [
                embedded(_AXES[each.name][None], each.qubits, width)
                for each in self.gates
                if each.name in _AXES
            ]
        )

    def products(self, angles: Reals) -> Matrix:
        """The unitary so far, after each rotation."""
        states = np.arange(2**self.width)
        halves, identity = angles[1:, None, None] / 2, np.eye(len(states))
        matrices = (np.cos(halves) * identity - 1j * np.sin(halves) * self.generators).astype(
            complex, copy=False
        )
        product, rotations = np.exp(1j * angles[0]) * identity, iter(matrices)
        for each in self.gates:
            if each.name == "cx":
                control, target = each.qubits
                product = product[states ^ (states >> control & 1) << target]
            else:
                rotation = next(rotations)
                product = rotation[:] = rotation @ product
        return matrices

    def routine(self, angles: Reals) -> Routine:
        turns = iter(angles[1:].tolist())

        def filled(each: Gate) -> Gate:
            return each if each.angle is None else each._replace(angle=next(turns))

        return Routine(self.width, [filled(each) for each in self.gates], phase=float(angles[0]))


def _descend(pattern: _Pattern, isometry: Matrix, angles: Reals) -> Reals | None:
    """Both the residual and its derivatives are multiplied by U†, which saves a backward pass."""
    columns = np.eye(*isometry.shape)

    def attempt(angles: Reals) -> tuple[Reals, Matrix, Reals]:
        products = pattern.products(angles)
        return angles, products, (dagger(products[-1]) @ isometry - columns).ravel().view(float)

    angles, products, residual = attempt(angles)
    errors, damping = [float(np.linalg.norm(residual))], 1.0
    while errors[-1] > _PRECISION:
        check_time()
        if len(errors) > _PATIENCE and errors[-1] > errors[-_PATIENCE] / 2:
            return None
        slopes = dagger(products) @ (pattern.generators @ products[:, :, : isometry.shape[1]])
        jacobian = np.concatenate([[1j * columns], -0.5j * slopes])
        rows = jacobian.reshape(len(angles), -1).view(float)
        normal, downhill = rows @ rows.T, rows @ residual
        while True:
            factor = cho_factor(normal + damping * np.eye(len(angles)), check_finite=False)
            moved = attempt(angles + cho_solve(factor, downhill, check_finite=False))
            if (error := float(np.linalg.norm(moved[2]))) < errors[-1]:
                break
            if (damping := 4 * damping) > 1e4:
                return None
        angles, products, residual = moved
        errors.append(error)
        damping = max(damping / 3, 1e-10)
    return angles
