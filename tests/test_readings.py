"""Circuit, counts and matrix agree for every kind of node, and meet its error bound."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import Operator
from scipy.linalg import block_diag, expm, sqrtm

import qgibbs
from qgibbs import filters
from qgibbs.encodings import (
    BlockEncoding,
    Identity,
    Pauli,
    amplify,
    from_circuit,
    gqsp,
    gram,
    lcu,
    pauli_sum,
    qsvt,
    reflection,
    stack,
)
from qgibbs.encodings.amplification import Amplified
from qgibbs.encodings.embedding import Embedded, OnModes
from qgibbs.encodings.gqsp import Processed
from qgibbs.encodings.stack import Stack
from qgibbs.filters.kernel import KernelSeries
from qgibbs.oracles import JumpOracle, ProductFormula, Qubitization, Simulation
from qgibbs.oracles.jumps import Jump
from qgibbs.oracles.qubitization import _Counted
from qgibbs.oracles.trotter import Trotterised
from qgibbs.polynomials import Laurent, Polynomial
from qgibbs.sampler import (
    Step,
    qsvt_reject,
    recursive_reject,
    repaired_reject,
    reweigh,
    taylor_reject,
)
from qgibbs.sampler.complement import completed
from qgibbs.sampler.heun import heun_step
from qgibbs.sampler.readout import Interfered
from qgibbs.sampler.resolve import Timed, Transformed
from qgibbs.sampler.twirled import twirled_step
from qgibbs.sampler.weak import Weak
from tests import dense, fermions
from tests.circuits import product_formula, scrambler
from tests.cycles import defined, random_cycle
from tests.dense import COMPLEX_1, COMPLEX_2, pauli
from tests.fusing import corrected, fused, series
from tests.readings import assert_readings_agree
from tests.strategies import labels

# Each encoding in capitals stands beside its target in lower case.
A, a = 0.6 * Pauli("XY") - 0.3j * Pauli("IZ"), 0.6 * pauli("XY") - 0.3j * pauli("IZ")
B, b = Pauli("YI") + (0.2 + 0.5j) * Identity(2), pauli("YI") + (0.2 + 0.5j) * np.eye(4)
V, v = stack([A, B]), np.vstack([a, b])
eye, h = np.eye(4), dense.matrix(COMPLEX_2)
FORMULA = ProductFormula(COMPLEX_2, max_step=0.1)
SERIES = filters.fit_series(filters.s_minus, bandwidth=4.2, nodes=4)
L, accept = 0.7 * reweigh(Pauli("IX"), SERIES, FORMULA), 0.7 * dense.reweigh(h, pauli("IX"))
first = dense.reweigh(h, dense.gram(accept))
second = dense.reweigh(h, dense.gram(first))


QUBITIZED = Qubitization(COMPLEX_2, error=0.01)
CUBIC, SQUARE = Polynomial([0, 0.3, 0, 0.2]), Polynomial([0.1, 0, 0.4])  # 0.8x³ − 0.3x, 0.8x² − 0.3
WAVE = Laurent([0.2j, 0.3, -0.4 + 0.1j])
u = Operator(scrambler(3)).data


def integrated(formula, spacing, nodes, start=None, exponentials=27, f=filters.s_minus):
    label = "XY"[: formula.hamiltonian.num_qubits]
    encoding = reweigh(Pauli(label), KernelSeries(f, spacing, nodes, start, exponentials), formula)
    return encoding, dense.reweigh(dense.matrix(formula.hamiltonian), pauli(label), f)


def wave(unitary):
    return 0.2j * unitary.conj().T + 0.3 * np.eye(len(unitary)) + (0.1j - 0.4) * unitary


def square(block):
    return 0.8 * dense.gram(block) - 0.3 * np.eye(block.shape[1])


def polar(**options):
    """One qubit at high temperature, to keep the degree low."""
    small, jump = dense.matrix(dense.COMPLEX_1), np.vstack([0.6 * pauli("X"), 0.8 * pauli("Y")])
    formula = ProductFormula(dense.COMPLEX_1, max_step=0.2)
    series = filters.fit_series(filters.s_minus, bandwidth=1, nodes=2)
    built = reweigh(stack([0.6 * Pauli("X"), 0.8 * Pauli("Y")]), series, formula)
    exact = np.vstack([dense.reweigh(small, each) for each in np.vsplit(jump, 2)])
    reject = qsvt_reject(built, formula, error=0.05, **options)
    return built, reject, exact, dense.reject(small, dense.gram(exact))


P_ACCEPT, P_REJECT, p_accept, p_reject = polar()


def repaired():
    """One round on one qubit. Its exponent is S[D] times the square of a gain of 1/0.9."""
    small, formula = dense.matrix(dense.COMPLEX_1), ProductFormula(dense.COMPLEX_1, max_step=0.2)
    series = filters.fit_series(filters.s_minus, bandwidth=2, nodes=2)
    built, exact = (
        0.7 * reweigh(Pauli("X"), series, formula),
        0.7 * dense.reweigh(small, pauli("X")),
    )
    reject = repaired_reject(built, series, formula, rounds=1, error=1e-3, decay=0.36)
    root = sqrtm(np.eye(2) - dense.gram(exact))
    nearly = np.eye(2) + dense.reweigh(small, dense.gram(exact), filters.s) / 0.81
    turned = nearly @ (3 * np.eye(2) - dense.gram(nearly)) / 2 @ root
    return {
        "repaired K": (reject, turned),
        "repaired step": (reject.dilation(), np.vstack([exact, turned])),
        "L above a root": (completed(built, reject.polynomial).operand, np.vstack([exact, root])),
    }


CYCLE = random_cycle(COMPLEX_2, 2, 0)
PATCH = qgibbs.compile(COMPLEX_2, 1, method="patch", rate=0.49).steps[0].local


FUSED = fused(FORMULA, "IX", series(3), 0.49)
both = np.vstack([accept, eye - first])


def with_second_level():
    """K₂ is fitted, so its target is the reweighing of what the gates reflect about."""
    outer = filters.fit_series(filters.s_minus, bandwidth=4, nodes=2)
    whole = corrected(FORMULA, "IX", series(2), 0.3, 2, outer).dilation
    second, rough = whole.correction, whole.correction.rough.matrix()
    lowered = dense.reweigh(h, 2 * dense.gram(rough / second.rough.alpha) - eye)
    last = second.constant * eye + second.factor * lowered
    return whole, np.vstack([whole.fused.matrix(), last, 0 * eye])


def heun():
    once = fused(FORMULA, "IX", series(2), 0.49).dilation
    step = heun_step(once.passes, once.mixer, once.series, "")
    stays = eye - first
    jumps = [x @ y / 2**0.5 for x, y in [(accept, accept), (accept, stays), (stays, accept)]]
    return step.dilation, np.vstack([*jumps, (eye + stays @ stays) / 2])


def twirled():
    step = twirled_step(FUSED, FORMULA.under_register(0.6, 2), np.full(2, 0.5), two_sided=True)
    units = [expm(-1j * time * h) for time in (0.3, -0.3)]
    rows = [x @ accept @ x for x in units] + [x @ (eye - first) @ x.conj().T for x in units]
    return step.dilation, np.vstack(rows) / 2**0.5


def embedded_20(block):
    """Its qubit 0 on qubit 2, and its qubit 1 on qubit 0."""
    return Operator(np.eye(8)).compose(Operator(block), [2, 0]).data


def evolution(formula):
    return formula.under_register(0.2, 4), dense.evolutions(COMPLEX_2, 0.2, 4)


def reweighed(f):
    series = filters.fit_series(f, bandwidth=4.2, nodes=4)
    return reweigh(A, series, FORMULA), dense.reweigh(h, a, f)


AMPLITUDES, TIMES = np.array([0.1, 0.5j, -0.7, 0.3 + 0.4j]), [-0.3, -0.1, 0.1, 0.3]
WEIGHTS = np.linspace(0.9, 0.2, 8)


def timed(formula, *, two_sided=False):
    h = dense.matrix(formula.hamiltonian)
    rows = [
        amplitude * expm((-1j if two_sided else 1j) * time * h) @ a @ expm(-1j * time * h)
        for amplitude, time in zip(AMPLITUDES, TIMES, strict=True)
    ]
    built = Timed(A, formula.under_register(0.2, 4), AMPLITUDES, two_sided)
    return built, np.vstack(rows[::-1] if two_sided else rows)


def transformed():
    labels = ["XY", "IZ", "YI", "ZX", "XX", "YZ", "IY", "ZI"]
    rows = [
        WEIGHTS[k] * sum(np.exp(-2j * np.pi * j * k / 8) * pauli(x) for j, x in enumerate(labels))
        for k in (0, 4, 2, 6, 1, 5, 3, 7)
    ]
    return Transformed(stack(map(Pauli, labels)), WEIGHTS), np.vstack(rows) / 8**0.5


def weak(encoding, block):
    stays = eye - (1 - np.sqrt(1 - 0.1 * encoding.alpha**2)) * dense.gram(block / encoding.alpha)
    return Weak(encoding, 0.1), np.vstack([0.1**0.5 * block, stays, 0 * block[4:]])


TRIANGLE = fermions.hop(0.6 + 0.3j, 0, 2) + fermions.hop(-0.5, 0, 1) + fermions.hop(0.4j, 1, 2)
HOPPING = ProductFormula(
    fermions.text([*TRIANGLE, (0.7, [(0, 1), (0, 0), (1, 1), (1, 0)])]), max_step=0.05
)
SWAP = Jump.exchanging([(2, 0)], 3, on_modes=True).encoding
difference = (fermions.lowering(0, 3) - fermions.lowering(2, 3)) / np.sqrt(2)
EXAMPLES = {
    "exchange": (SWAP, np.eye(8) - 2 * dense.gram(difference)),
    "on modes": (OnModes(V, (0, 2), 3), np.vstack([fermions.lifted(x, (0, 2), 3) for x in (a, b)])),
    "identity": (Identity(2), eye),
    "pauli": (Pauli("YIZX"), pauli("YIZX")),
    "phase": (-2j * Pauli("YX"), -2j * pauli("YX")),
    "phase alone": (1j * Identity(1), 1j * np.eye(2)),
    "sum": (A - B / 2, a - b / 2),
    "sum of products": (A @ B + 1j * (B @ A) - A, a @ b + 1j * b @ a - a),
    "product": (A @ B, a @ b),
    "adjoint": (A.adjoint(), a.conj().T),
    "control": (A.controlled(), block_diag(0.9 * eye, a)),
    "padding": (A.padded(1.7), a),
    "reflection": (reflection(A), 2 * dense.gram(a) / 0.81 - eye),
    "reflection of a unitary": (reflection(Pauli("XY")), eye),
    "gram": (gram(B), dense.gram(b)),
    "stack": (V, v),
    "stack of three": (stack([A, B, Pauli("ZX")]), np.vstack([v, pauli("ZX"), 0 * eye])),
    "padded stack": (V.padded(3), v),
    "sum of stacks": (V + 1j * stack([B, A]), v + 1j * np.vstack([b, a])),
    "narrowing product": (V.adjoint() @ V, dense.gram(v)),
    "widening product": (V @ V.adjoint(), v @ v.conj().T),
    "amplified stack": (amplify(V), v @ (3 * eye - dense.gram(v)) / 2),
    "amplified twice": (amplify(Pauli("XY").padded(3)), pauli("XY")),
    "stack of unequal heights": (stack([V, A]), np.vstack([v, a, 0 * eye])),
    "pauli sum": (pauli_sum(COMPLEX_2), h),
    "given": (from_circuit(scrambler(3), 2, alpha=1.5), 1.5 * u[:4, :4]),
    "given dilation": (from_circuit(scrambler(3), 1, outputs=2), u[:4, :2]),
    "placed": (
        JumpOracle(from_circuit(scrambler(3), 1), sites=[1]).placed(2),
        np.kron(u[:2, :2], np.eye(2)),
    ),
    "embedded": (Embedded(V, (2, 0), 3), np.vstack([embedded_20(a), embedded_20(b)])),
    "patch": (PATCH.dilation, np.vstack([accept, dense.reject(h, dense.gram(accept))])),
    "a bath cycle": (CYCLE, defined(CYCLE)[:, :4]),
    "a patch's K": (PATCH.reject[0], dense.reject(h, dense.gram(accept))),
    "odd QSVT": (qsvt(A, CUBIC), a / 0.9 @ square(a / 0.9)),
    "even QSVT": (qsvt(A, SQUARE), square(a / 0.9)),
    "odd QSVT of a tall block": (qsvt(V, CUBIC), v / V.alpha @ square(v / V.alpha)),
    "even QSVT of a wide block": (qsvt(V.adjoint(), SQUARE), square(v.conj().T / V.alpha)),
    "GQSP": (gqsp(from_circuit(scrambler(3), 3), WAVE), wave(u)),
    "periodic function": (FORMULA.periodic(WAVE, 4 * np.pi), wave(expm(0.5j * h))),
    "qubitized periodic function": (QUBITIZED.periodic(WAVE, 4 * np.pi), wave(expm(0.5j * h))),
    "evolution": evolution(FORMULA),
    "fourth-order evolution": evolution(ProductFormula(COMPLEX_2, max_step=0.1, order=4)),
    "tiled evolution": (
        HOPPING.under_register(0.3, 2),
        dense.evolutions(HOPPING.hamiltonian, 0.3, 2),
    ),
    "qubitized evolution": evolution(QUBITIZED),
    "user's evolution": evolution(Simulation(COMPLEX_2, product_formula(COMPLEX_2), max_step=0.05)),
    "qubitized S": (reweigh(A, SERIES, QUBITIZED), dense.reweigh(h, a)),
    "S of a dilation": (
        reweigh(V, SERIES, FORMULA),
        np.vstack([dense.reweigh(h, a), dense.reweigh(h, b)]),
    ),
    "K by QSVT": (P_REJECT, p_reject),
    "step by QSVT": (
        Step(P_ACCEPT, [P_REJECT]).dilation,
        np.vstack([p_accept, p_reject, 0 * p_reject]),
    ),
    "K in windows": (polar(period=2.5)[1], p_reject),
    **repaired(),
    "midpoint rule": integrated(FORMULA, 0.3, 8),
    "qubitized midpoint rule": integrated(Qubitization(COMPLEX_2[:2], error=0.01), 0.5, 4),
    "midpoint rule by a user's evolution": integrated(
        Simulation(COMPLEX_2, product_formula(COMPLEX_2), max_step=0.3), 0.5, 4, f=filters.s_plus
    ),
    "mixture": integrated(ProductFormula(COMPLEX_1, max_step=1), 0.04, 64, exponentials=1),
    "integral": integrated(ProductFormula(COMPLEX_1, max_step=1), 0.04, 64, 0.05, 1, filters.s),
    "S": reweighed(filters.s),
    "S plus": reweighed(filters.s_plus),
    "S minus": reweighed(filters.s_minus),
    "metropolis": reweighed(filters.metropolis),
    "gaussian": reweighed(filters.gaussian(1.5)),
    "S with a constant": (reweigh(B, SERIES, FORMULA), dense.reweigh(h, b)),
    "K_1": (recursive_reject(L, SERIES, FORMULA, order=1)[0], eye - first),
    "K_2": (
        recursive_reject(L, SERIES, FORMULA, order=2, constants="paper")[1],
        (eye - 8 * second) / 2,
    ),
    "fused": (FUSED.dilation, both),
    "amplified fused": (FUSED.encoding, both @ (3 * eye - dense.gram(both)) / 2),
    "part": (FUSED.reject[0], eye - first),
    "corrected": with_second_level(),
    "interfered": (
        Interfered(Pauli("XY"), 0.36),
        np.vstack([0.8 * pauli("XY") + 0.6 * eye, 0.8 * pauli("XY") - 0.6 * eye]) / 2**0.5,
    ),
    "Heun": heun(),
    "twirled": twirled(),
    "timed": timed(FORMULA),
    "two-sided": timed(FORMULA, two_sided=True),
    "qubitized two-sided": timed(Qubitization(COMPLEX_2[:2], error=0.01), two_sided=True),
    "transformed": transformed(),
    "weak": weak(A, a),
    "weak measurement of a dilation": weak(V, v),
    "Taylor K": (taylor_reject(L, SERIES, FORMULA, order=2), eye - first - second),
}


def controlled(encoding, target, controls):
    """A rectangular block is squared first. That product hands its controls to both factors."""
    if target.shape[0] != target.shape[1]:
        encoding, target = encoding.adjoint() @ encoding, dense.gram(target)
    for _ in range(controls):
        encoding, target = (
            encoding.controlled(),
            block_diag(encoding.alpha * np.eye(len(target)), target),
        )
    return encoding, target


@pytest.mark.parametrize("name", EXAMPLES)
def test_node(name):
    assert_readings_agree(*EXAMPLES[name])


@pytest.mark.parametrize("name", EXAMPLES)
def test_controlled_node(name):
    assert_readings_agree(*controlled(*EXAMPLES[name], 1))


@pytest.mark.parametrize("controls", [2, 3, 4])
@pytest.mark.parametrize(
    "name",
    [
        "phase alone",
        "phase",
        "sum",
        "padding",
        "gram",
        "evolution",
        "pauli sum",
        "given",
        "odd QSVT",
        "GQSP",
        "user's evolution",
        "a patch's K",
        "transformed",
    ],
)
def test_node_under_many_controls(name, controls):
    assert_readings_agree(*controlled(*EXAMPLES[name], controls))


def test_every_kind_of_node_has_an_example():
    def kinds(base):
        return {kind for child in base.__subclasses__() for kind in kinds(child)} or {base}

    with_gates = kinds(BlockEncoding) - {_Counted}
    assert with_gates | {Amplified, Embedded, Processed, Stack, Trotterised} == {
        type(encoding) for encoding, _ in EXAMPLES.values()
    }


def _combined(operands):
    coefficients = st.complex_numbers(min_magnitude=0.1, max_magnitude=2)

    def summed(terms):
        return lcu((c, each[0]) for c, each in terms), sum(c * each[1] for c, each in terms)

    return st.one_of(
        st.lists(st.tuples(coefficients, operands), min_size=1, max_size=3).map(summed),
        st.tuples(operands, operands).map(lambda x: (x[0][0] @ x[1][0], x[0][1] @ x[1][1])),
        operands.map(lambda x: (x[0].adjoint(), x[1].conj().T)),
        operands.map(lambda x: (x[0].padded(1.3 * x[0].alpha), x[1])),
        operands.map(lambda x: (reflection(x[0]), 2 * dense.gram(x[1] / x[0].alpha) - eye)),
    )


_leaves = labels(2).map(lambda label: (Pauli(label), pauli(label)))


@given(_combined(_combined(_combined(_leaves) | _leaves) | _leaves))
def test_random_expression(expression):
    assert_readings_agree(*expression)
