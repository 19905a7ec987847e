"""Merged unitaries and sums against Qiskit's matrices of the same gates and strings."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from qiskit.quantum_info import Operator, SparsePauliOp

from qgibbs.errors import InputError
from qgibbs.gates.circuits import to_circuit
from qgibbs.gates.paulis import rotations
from qgibbs.gates.routine import FIXED_GATES, ROTATIONS, Routine, gate
from qgibbs.simulation.vectors import tables
from qgibbs.simulation.vectors.batch import Batch
from qgibbs.simulation.vectors.kinds import Diagonal
from qgibbs.simulation.vectors.machine import LINE
from qgibbs.simulation.vectors.merging import merged_gates
from qgibbs.simulation.vectors.program import MergedSum, MergedUnitary
from tests.acting import applied

# Strings that commute, with one or more of each kind that the loops tell apart.
TURNS = [
    *(["X"], ["Y"], ["Z"], ["ZZ"], ["ZZ"], ["ZZ"], ["XZ"], ["XX", "YY"], ["XY", "YX", "ZZ"]),
    *(["XX", "YY", "ZZ"], ["XZX", "YZY"], ["ZYZ"], ["ZXIY"], ["ZZZ"], ["XYX"], ["XXYY", "YYXX"]),
]


@pytest.fixture(params=[False, True], ids=["whole", "in blocks"])
def _blocks(request, monkeypatch):
    """Caches so small that a few qubits take every level of blocks."""
    if request.param:
        monkeypatch.setattr(tables, "_BLOCKS", (6, 5, 4))
        monkeypatch.setattr(tables, "_CONTIGUOUS", 3 * LINE)


def turning(strings, angle):
    return rotations(tuple((each, angle) for each in strings))


def random_routine(random, width, length):
    body = []
    for _ in range(length):
        qubits, angle = random.permutation(width).tolist(), random.normal()
        strings = TURNS[random.integers(len(TURNS))]
        name = random.choice(sorted(FIXED_GATES | ROTATIONS))
        if random.random() < 0.8 and len(strings[0]) <= width:
            body.append(turning(strings, angle)(*qubits[: len(strings[0])]))
        elif name != "cx":
            body.append(gate(name, qubits[0], angle=angle if name in ROTATIONS else None))
        elif width > 1:
            body.append(gate(name, *qubits[:2]))
    return Routine(width, body, phase=random.normal())


def random_sum(random, size, count, letters, is_complex):
    labels = ["".join(random.choice(list(letters), size)) for _ in range(count)]
    return SparsePauliOp(labels, random.normal(size=(count, 2)) @ [1, 1j * is_complex])


def assert_is_the_unitary(routine, sites, size, random):
    matrix, unitary = Operator(to_circuit(routine)).data, MergedUnitary.of(routine, sites, size)
    batch = Batch.random(size, random)
    before, tolerance = batch.columns, 1e-5 * 2 ** (-size / 2)
    assert_allclose(unitary(batch).columns, applied(matrix, sites, before), atol=tolerance)
    assert_allclose(unitary.inverse(batch).columns, before, atol=tolerance)


@pytest.mark.usefixtures("_blocks")
@pytest.mark.parametrize(("width", "size"), [(1, 1), (2, 2), (2, 7), (4, 4), (5, 9), (6, 8)])
def test_a_random_routine_on_scattered_sites_is_its_circuit_with_the_phase(width, size):
    random = np.random.default_rng(10 * width + size)
    inner = random_routine(random, width, 6)(*random.permutation(width).tolist())
    body = [inner.repeated(2), *random_routine(random, width, 12).body, inner.inverse()]
    routine = Routine(width, body, phase=0.3)
    assert_is_the_unitary(routine, random.permutation(size)[:width].tolist(), size, random)


@pytest.mark.parametrize("strings", TURNS[5:], ids="+".join)
def test_each_kind_of_rotation_is_its_circuit_at_unequal_angles(strings):
    random = np.random.default_rng(0)
    routine = rotations(tuple((each, random.normal()) for each in strings))
    sites = [4, 0, 5, 2][: routine.width]
    assert_is_the_unitary(Routine(routine.width, [routine(*range(len(sites)))]), sites, 6, random)


@pytest.mark.parametrize("size", [13, pytest.param(18, marks=pytest.mark.large)])
def test_a_system_beyond_the_real_blocks_agrees_with_one_gate_at_a_time(size):
    random = np.random.default_rng(size)
    batch, body = Batch.random(size, random), []
    wanted = batch.columns
    for strings in TURNS * 2:
        routine = turning(strings, random.normal())
        body.append(routine(*random.permutation(size)[: routine.width].tolist()))
        wanted = applied(Operator(to_circuit(routine)).data, body[-1].qubits, wanted)
    MergedUnitary.of(Routine(size, body), range(size), size)(batch)
    assert_allclose(batch.columns, wanted, atol=1e-5 * 2 ** (-size / 2))


def test_a_layer_of_diagonal_gates_takes_one_pass_and_one_qubit_gates_pair_up():
    random, pairs = np.random.default_rng(0), [(i, j) for i in range(6) for j in range(i)]
    body = [turning(["ZZ"], random.normal())(*each) for each in pairs]
    body += [turning(["X"], random.normal())(each) for each in range(6)]
    gates, _ = merged_gates(routine := Routine(6, body))
    assert isinstance(gates[0], Diagonal)
    assert [len(each.qubits) for each in gates] == [6, 2, 2, 2]
    assert_is_the_unitary(routine, [7, 2, 0, 5, 4, 3], 8, random)


def test_gates_cancel_against_their_inverses_and_leave_their_phase():
    call = random_routine(np.random.default_rng(0), 2, 8)(0, 1)
    exchange = turning(["XX", "YY", "ZZ"], 0.3)
    there = Routine(4, [call, exchange(1, 2), turning(["XZX", "YZY"], 0.2)(1, 2, 3)])
    gates, phase = merged_gates(there, Routine(4, [there(*range(4)).inverse()], phase=0.5))
    assert not gates
    assert phase == pytest.approx(np.exp(0.5j))


def test_a_unitary_without_its_phase_is_still_undone_by_its_inverse():
    random = np.random.default_rng(1)
    routine, batch = random_routine(random, 4, 12), Batch.random(4, random)
    unitary, before = MergedUnitary(merged_gates(routine)[0], None, range(4), 4), batch.columns
    wanted, found = Operator(to_circuit(routine)).data @ before, unitary(batch).columns
    assert_allclose(found * np.vdot(found[:, 0], wanted[:, 0]), wanted, atol=1e-5)
    assert_allclose(unitary.inverse(batch).columns, before, atol=1e-5)


def test_an_opaque_gate_is_refused():
    with pytest.raises(InputError, match="'mine' is opaque"):
        MergedUnitary.of(Routine(1, [gate("mine", 0)]), [0], 1)


@pytest.mark.usefixtures("_blocks")
@pytest.mark.parametrize(
    ("width", "size", "count", "letters", "is_complex"),
    [
        (1, 1, 7, "IXYZ", True),
        (1, 8, 1, "Y", False),
        (2, 2, 9, "IXZ", False),
        (5, 8, 12, "IZ", False),
        (7, 9, 150, "IIXZZZ", False),
        (6, 8, 200, "IXYZZ", True),
    ],
)
def test_a_random_sum_on_scattered_sites_is_its_matrix(width, size, count, letters, is_complex):
    random = np.random.default_rng(count)
    terms = random_sum(random, width, count, letters, is_complex)
    sites = random.permutation(size)[:width].tolist()
    merged, batch = MergedSum(terms, sites, size), Batch.random(size, random)
    onto, before = Batch.random(size, random), batch.columns
    wanted, so_far = applied(terms.to_matrix(), sites, before), onto.columns
    assert_allclose(merged(batch).columns, wanted, atol=1e-5)
    assert_allclose(merged(batch, onto).columns, so_far + wanted, atol=1e-5)
    assert_array_equal(batch.columns, before)
    strings = terms.paulis[:10].to_matrix(array=True)
    means = [(before.conj() * applied(each, sites, before)).sum(axis=0) for each in strings]
    assert_allclose(merged.means(batch)[:10], np.real(means), atol=1e-6)


def test_a_sum_of_nothing_gives_zero():
    batch = Batch.random(2, np.random.default_rng(0))
    assert not MergedSum(SparsePauliOp("XY", 0))(batch).parts.any()


def test_copies_work_without_their_originals_and_refuse_other_sizes():
    random = np.random.default_rng(2)
    batch = Batch.random(4, random)
    for build in (
        lambda: MergedUnitary.of(random_routine(random, 4, 12), range(4), 4),
        lambda: MergedSum(random_sum(random, 4, 30, "IXZZ", True)),
    ):
        wanted = (original := build())(batch.copy()).columns
        stored = pickle.dumps(original)
        del original
        build()(batch.copy())  # which may take over the original's memory
        assert_array_equal(pickle.loads(stored)(batch.copy()).columns, wanted)
        with pytest.raises(ValueError, match="over 4 qubits was given 3"):
            pickle.loads(stored)(Batch.zero(3))
