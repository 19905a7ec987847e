"""The reject operator by QSVT: K = polar(G√ρ)†·G, for any G with G†G = I − D."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qgibbs.encodings import BlockEncoding, Identity, amplify_linearly, stack
from qgibbs.encodings.base import MatrixReader, Registers, split_qubits
from qgibbs.encodings.padding import ROUNDING
from qgibbs.encodings.qsvt import alternating_phases
from qgibbs.errors import InputError, TooLargeError, require_finite, require_positive
from qgibbs.gates.routine import Operation, Routine, gate, within
from qgibbs.gates.synthesis import controlled_x, flip_unless_zero, on_value, under_controls
from qgibbs.hamiltonians.structure import constant, width_bound
from qgibbs.oracles.base import Simulator
from qgibbs.polynomials import Polynomial, sign
from qgibbs.polynomials.families import sign_degree
from qgibbs.polynomials.laurent import MOST_DEGREE, SMALLEST_ERROR, require_error
from qgibbs.sampler.glue import Glued
from qgibbs.sampler.roots import single_window, windows
from qgibbs.support.arrays import Matrix, dagger
from qgibbs.support.scalars import native_arguments


@native_arguments
def qsvt_reject(
    accept: BlockEncoding,
    formula: Simulator,
    *,
    error: float,
    decay: float | None = None,
    spectrum: tuple[float, float] | None = None,
    period: float | None = None,
    centre: float = 0.0,
    root_error: float | None = None,
) -> BlockEncoding:
    """Encode the exact reject operator of Lemma 3 by QSVT, for any D = L†L of norm below 1:

        K = √(√ρ(I − D)√ρ)·ρ^{−1/2}, where ρ is the Gibbs state.

    By default one polynomial approximates √ρ on the whole spectrum. The result then has alpha 1,
    and uses L about ln(1/error)·e^{W/2}/√(1 − ‖D‖) times, where W is the width of the spectrum.

    A `period` cuts the spectrum into windows of that width, which then takes the place of W. The
    result is K₁P + K₂(I − P) of Lemma 12, with alpha √2: K₁ and K₂ belong to two sets of windows
    half a period apart, and P chooses between them by the energy. That is K only if D changes the
    energy by much less than a quarter of the period. No `error` covers this gluing.

    Args:
        accept: The accept operator L, from `reweigh`. An alpha above 1 is amplified away, at
            several times the cost.
        formula: The evolution that L was built with.
        error: A bound on all that this function adds, in operator norm. What L and the evolution
            bring along comes on top, and the result's `error` includes it. No polynomial gets
            finer than about 1e-12, so an `error` below 1e-8 may be missed.
        decay: A bound on ‖D‖ that is below 1; by default the square of L's alpha.
        spectrum: Bounds on the lowest and the highest energy; by default from H's coefficients.
        period: The width of the energy windows.
        centre: An energy in the middle of a window, where the result is most accurate.
        root_error: The relative error of √ρ, by default a share of `error`. It only shifts the
            state that K is balanced for, so a chain can afford more of it. If you give it, `error`
            no longer bounds the sum: half of it goes to the polynomial for the sign, and an eighth
            to any amplification of L. The result's `error` still includes all three.

    >>> from qgibbs import encodings, filters, oracles, sampler
    >>> formula = oracles.ProductFormula("Z0", max_step=1)
    >>> series = filters.fit_series(filters.glauber, bandwidth=2, nodes=8)
    >>> accept = 0.7 * sampler.reweigh(encodings.Pauli("X"), series, formula)
    >>> reject = sampler.qsvt_reject(accept, formula, error=1e-3)
    >>> print(abs(reject.matrix()).round(2))  # the lower state |1> is more likely to stay
    [[0.86 0.  ]
     [0.   0.98]]

    With an exact L, the result's `error` exceeds the request only by what the evolution brings.
    That is a worst case, in which the error of √ρ is divided by its lowest value:

    >>> accept = 0.5 * encodings.Pauli("IX")
    >>> for step in (1e-4, 1e-2):
    ...     formula = oracles.ProductFormula("tfim:2", max_step=step)
    ...     print(f"{sampler.qsvt_reject(accept, formula, error=1e-4).error:.0e}")
    7e-05
    6e-03
    """
    require_error(error)
    size, decay = accept.registers.inputs, checked_decay(accept, formula, decay)
    if root_error is None:
        # These fill the half that the sign leaves, as `_turning` is below 1.85 at any degree.
        root_error = max(SMALLEST_ERROR, error / (5 if period is None else 20))
        slip = max(10 * SMALLEST_ERROR, error * (1 - decay) / 50)
    else:
        slip = max(SMALLEST_ERROR, error / 8)
    require_error(root_error)
    error = max(SMALLEST_ERROR, error / 2)

    if period is None:
        middle, half = constant(formula.hamiltonian), width_bound(formula.hamiltonian) / 2
        spectrum = (middle - half, middle + half) if spectrum is None else spectrum
        if np.shape(spectrum) != (2,) or not -math.inf < spectrum[0] <= spectrum[1] < math.inf:
            raise InputError(f"spectrum must be a lowest and a highest energy, not {spectrum}")
        low, high = map(float, spectrum)
        _require_affordable(high - low, decay, error)
        root = single_window(low, high, root_error)
    else:
        require_positive("period", period)
        require_finite("centre", centre)
        _require_affordable(period, decay, error)
        root = windows(float(period), float(centre), root_error)
    weights = formula.periodic(root.polynomials, root.period)
    gap = root.floor * math.sqrt(1 - decay) / weights.alpha
    unit, polynomial = _at_alpha_one(accept, decay, slip), sign(gap=min(gap, 0.99), error=error)
    misfit = root.polynomial.error, root.relative_error
    reject = Rejection(accept, unit, weights, polynomial, gap, decay, misfit=misfit)
    if root.partition is None:
        return reject
    return Glued(reject, stack([Identity(size), formula.periodic(root.partition, root.period)]))


def checked_decay(accept: BlockEncoding, formula: Simulator, decay: float | None) -> float:
    """The bound on ‖D‖, for an L that suits the formula."""
    size = formula.hamiltonian.num_qubits
    if not size == accept.registers.inputs <= accept.registers.outputs:
        raise InputError(f"H acts on {size} qubits and L on {accept.registers.inputs}")
    decay = accept.alpha**2 if decay is None else decay
    require_finite("decay", decay)
    if not 0 <= decay < 1 - ROUNDING:
        raise InputError("K needs ‖D‖ below 1; lower the rate, or give a bound on it as decay=")
    return decay


def degree_of(reject: BlockEncoding) -> int:
    """Of the sign polynomial in what `qsvt_reject` returned."""
    core = reject.both if isinstance(reject, Glued) else reject
    assert isinstance(core, Rejection)
    return core.polynomial.degree


def _at_alpha_one(accept: BlockEncoding, decay: float, error: float) -> BlockEncoding:
    if accept.alpha > 1 + ROUNDING:
        norm = math.sqrt(max(decay, 0.01))
        return amplify_linearly(accept, 1, norm=norm, error=error)
    return accept if accept.alpha > 1 - ROUNDING else accept.padded(1)


def _require_affordable(width: float, decay: float, error: float) -> None:
    if (degree := sign_degree(math.exp(-width / 2) * math.sqrt(1 - decay), error)) > MOST_DEGREE:
        raise TooLargeError(
            f"K by QSVT over energies {width:.3g}/beta apart needs a degree of about {degree:.2g}, "
            f"and the limit is {MOST_DEGREE:,}; use narrower windows, or the recursive reject"
        )


def _turning(gap: float) -> float:
    """How fast the polar factor of A turns if A becomes A(I + E) or (I + E)A, for a Hermitian E.

    The turn is E weighed by tanh(x/2) = ∫2sin(xt)/sinh(πt)dt over t > 0, where x is the logarithm
    of a ratio of singular values. Weighing by sin(xt) has a norm of at most min(1, t·ln(1/gap)).
    """
    return 2 / math.pi * (1 - math.log(math.tanh(math.pi / 2 / math.log(1 / gap))))


@dataclass(frozen=True, eq=False, repr=False)
class Rejection(BlockEncoding):
    """sign(GM)†·G, where G is the part of L's unitary U that leaves its ancillas away from |0>.

    Qubits of M beyond the system select one of several M, and so one of several K.

    Attributes:
        unit: L at alpha 1, so that G†G = I − D.
        weights: M.
        gap: A bound below the singular values of GM.
        with_accept: Whether the branch in which U accepts is kept, so that this is the whole
            dilation |0> ⊗ L + |1> ⊗ K, with alpha 1.
        misfit: The part of M's error that its polynomial causes, and the same relative to M.
    """

    accept: BlockEncoding
    unit: BlockEncoding
    weights: BlockEncoding
    polynomial: Polynomial
    gap: float
    decay: float
    with_accept: bool = False
    misfit: tuple[float, float] = (0.0, 0.0)

    alpha = 1.0

    def dilation(self) -> BlockEncoding:
        return replace(self, with_accept=True)

    @property
    def _sizes(self) -> tuple[int, ...]:
        """System, selectors, L's label, the flag of rejection, U's ancillas, M's, the signal."""
        size, outputs, width = self.unit.registers
        both, _, wide = self.weights.registers
        return size, both - size, outputs - size, 1, width - outputs, wide - both, 1

    @cached_property
    def registers(self) -> Registers:
        inputs = self.weights.registers.inputs
        outputs = sum(self._sizes[:4]) if self.with_accept else inputs
        return Registers(inputs, outputs, sum(self._sizes))

    @cached_property
    def error(self) -> float:
        slip, (absolute, relative) = self.unit.error, self.misfit
        drift = (self.weights.error - absolute) / self.weights.alpha  # what the evolution brings
        norm = math.sqrt(self.decay) + slip  # of both the exact and the built L
        gap = self.gap * math.sqrt(max(0.0, 1 - norm**2) / (1 - self.decay))
        error = 2.0
        if drift < gap and relative < 1:
            # K depends on G only through G†G, so G may move by factors I + E with E = ½G⁻†·dD·G⁻¹.
            of_g = (1 + _turning(gap)) * slip * (norm - slip / 2) / (1 - norm**2)
            of_root = _turning(gap) * math.atanh(relative)  # a constant factor turns nothing
            of_drift = drift / (gap - drift / 2)  # R.-C. Li's bound for square polar factors
            # The polynomial rises all the way to its gap, and may be used a little below that.
            of_sign = max(self.polynomial.error, 1 - float(self.polynomial(gap - drift)))
            error = min(error, of_g + of_root + of_drift + of_sign)
        return math.hypot(error, self.with_accept * slip)

    def _decompose(self, controls: int) -> Routine:
        outer, system, selectors, label, (flag,), own, extra, (signal,) = split_qubits(
            controls, *self._sizes
        )
        judge = self.unit._routine(controls)(*outer, *system, *label, *own)
        accepted = within(on_value(own, 0), [controlled_x(controls + len(own))(*outer, *own, flag)])
        qubits = (*system, *selectors, *label, *own, *extra, signal)
        if self.with_accept:
            rejected = [*accepted, controlled_x(controls)(*outer, flag)]
            align = under_controls(self._alignment, controls + 1)(*outer, flag, *qubits)
            tidy = _spill(controls, len(label))(*outer, *label, flag, signal)
            return Routine(signal + 1, [judge, *rejected, align, tidy])
        # The flag sends the accepted branch out of the block, so the rest need not spare it.
        align = under_controls(self._alignment, controls)(*outer, *qubits)
        return Routine(signal + 1, [judge, *accepted, align])

    def _alignment(self, controlled: bool) -> Routine:
        """sign((GM)†), by QSVT on (UM)†."""
        size, selecting, labelling, _, of_u, of_m, _ = self._sizes

        def backward(controls: int) -> Routine:
            outer, system, selectors, own, extra = split_qubits(
                controls, size, selecting, labelling + of_u, of_m
            )
            body: list[Operation] = [
                self.unit._routine(controls)(*outer, *system, *own).inverse(),
                self.weights._routine(controls)(*outer, *system, *selectors, *extra).inverse(),
            ]
            return Routine(extra.stop, body)

        _, label, own, extra = split_qubits(size + selecting, labelling, of_u, of_m)
        rejected, fresh = [(1, extra), (-1, [*own, *extra])], [(1, [*label, *own, *extra])]
        return alternating_phases(backward, rejected, fresh, self.polynomial, controlled)

    def _matrix(self, read: MatrixReader) -> Matrix:
        accept, weights = read(self.unit), read(self.weights) / self.weights.alpha
        rest = np.eye(accept.shape[1]) - dagger(accept) @ accept
        values, vectors = np.linalg.eigh(rest)
        root = vectors * np.sqrt(np.abs(values)) @ dagger(vectors)
        g = np.kron(np.eye(len(weights) // len(root)), root)
        left, singular, right = np.linalg.svd(g @ weights)
        reject = dagger(left * self.polynomial(singular) @ right) @ g
        if not self.with_accept:
            return reject
        return np.vstack([accept, reject, np.zeros_like(accept[len(reject) :])])


def _spill(controls: int, labelling: int) -> Routine:
    """Swap the flag and the signal qubit unless the label is 0.

    What the alignment leaves at other labels is leak, and this moves it out of the block. Nothing
    moves in, since the signal qubit is untouched while the flag is 0.
    """
    outer, label, (flag, signal) = split_qubits(controls, labelling, 2)
    unless_zero = flip_unless_zero([*outer, *label, flag, signal], label)
    return Routine(signal + 1, within([gate("cx", signal, flag)], unless_zero) if label else [])
