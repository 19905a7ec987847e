"""What neighbouring tools write, made by those tools and held against their own matrices."""

import io
import json
from functools import reduce

import cirq
import dimod
import numpy as np
import pandas as pd
import pytest
from dimod.serialization import coo
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytket import Qubit
from pytket.pauli import Pauli, QubitPauliString
from pytket.utils import QubitPauliOperator

import qgibbs
from qgibbs import InputError
from qgibbs.hamiltonians import load
from tests import dense
from tests.hamiltonians.molecules import matrix
from tests.hamiltonians.samples import TERMS

FIRST_LEFTMOST = matrix({label[::-1]: weight for label, weight in TERMS.items()})


def factors(label, qubits):
    return {qubit: x for qubit, x in zip(qubits, label[::-1], strict=True) if x != "I"}


@pytest.mark.parametrize(
    "qubits",
    [
        cirq.LineQubit.range(3),
        cirq.LineQubit.range(-2, 1),
        cirq.GridQubit.rect(2, 2)[1:],
        [cirq.NamedQubit(name) for name in ("a2", "a10", "b")],
    ],
    ids=["line", "negative", "grid", "named"],
)
def test_cirq(read, qubits):
    operator = sum(cirq.PauliString(x, factors(label, qubits)) for label, x in TERMS.items())
    assert_allclose(operator.matrix(), FIRST_LEFTMOST)
    for text in (str(operator), repr(operator), cirq.to_json(operator)):
        assert read(text) == (TERMS, [])
    assert dict(load(operator).to_list()) == TERMS


def test_one_cirq_string(read):
    string = -0.5 * cirq.X(cirq.q(0)) * cirq.Y(cirq.q(2))
    for text in (str(string), repr(string), cirq.to_json(string)):
        assert read(text) == ({"YIX": -0.5}, [])
    with pytest.raises(InputError, match="give a PauliSum"):
        load(cirq.H)


def test_names_are_not_numbered_apart_from_the_system():
    with pytest.raises(InputError, match="names 1 of the 3 qubits"):
        load(cirq.Z(cirq.GridQubit(1, 1)), num_qubits=3)
    assert load(cirq.Z(cirq.q(1)), num_qubits=3).to_list() == [("IZI", 1)]


@pytest.mark.parametrize(
    "qubits",
    [[Qubit(i) for i in range(3)], [Qubit("g", 0, 2), Qubit("g", 0, 10), Qubit("g", 1, 0)]],
    ids=["register", "grid"],
)
def test_pytket(read, qubits):
    def string(label):
        return QubitPauliString({q: getattr(Pauli, x) for q, x in factors(label, qubits).items()})

    operator = QubitPauliOperator({string(label): x for label, x in TERMS.items()})
    assert_allclose(operator.to_sparse_matrix(qubits).toarray(), FIRST_LEFTMOST)
    for text in (str(operator), str(operator.to_list()), json.dumps(operator.to_list(), indent=1)):
        assert read(text) == (TERMS, [])
    assert dict(load(operator).to_list()) == TERMS


@pytest.mark.parametrize("kind", ["SPIN", "BINARY"])
@pytest.mark.parametrize("labels", [(0, 1, 2), (7, 40, 4000), ("x0", "x1", "z")])
def test_dimod(read, kind, labels):
    a, b, c = labels
    model = dimod.BQM({c: -1, a: 0.5, b: 0}, {(a, b): 1, (c, b): -2}, 0, kind)
    values = (1, -1) if kind == "SPIN" else (0, 1)
    states = [{x: values[i >> q & 1] for q, x in enumerate(labels)} for i in range(8)]
    expected = np.diag(model.energies(states))
    if not isinstance(a, str):
        assert_allclose(matrix(read(coo.dumps(model, vartype_header=True))[0]), expected)
    model.offset, expected = 0.25, expected + np.eye(8) / 4
    for text in (json.dumps(model.to_serializable()), str(model)):
        terms, warnings = read(text)
        assert_allclose(matrix(terms), expected)
        assert not warnings
    assert_allclose(load(model).to_matrix(), expected)


def test_dimods_two_forms_differ_in_the_sign_of_z_and_say_so():
    spins = dimod.BQM({0: 0.5}, {(0, 1): 1}, 0, "SPIN")
    for model, field in [(spins, 0.5), (spins.change_vartype("BINARY", inplace=False), -0.5)]:
        assert dict(load(model).to_list()) == {"ZZ": 1, "IZ": field}
        assert "every Z changes sign" in qgibbs.analyze(model, 1.0).notes[-1]


@pytest.mark.parametrize(
    "text",
    [
        '{"h": {"0": 0.5}, "J": [[0, 1, 1.0], [1, 2, -2]]}',
        '{"h": [0.5, 0, 0], "J": [[[0, 1], 1.0], [[2, 1], -2]]}',
        '{"h": [[0, 0.5]], "J": {"0,1": 1, "(1, 2)": -2}}',
        '{"h": [0.5, 0, 0], "J": [[0, 1, 0], [0, 0, -2], [0, 0, 0]]}',
        '{"h": [0.5, 0, 0], "J": [[1, 2, 1.0], [2, 3, -2]]}',
        '{"n": 3, "h": {"1": 0.5}, "J": {"1-2": 1, "2-3": -2}, "name": "chain"}',
        '{"hamiltonian": {"h": {"a": 0.5}, "J": {"b": {"a": 1, "c": -2}}}}',
        '{"h": {"x0": 0.5}, "J": [["x0", "x1", 1], ["x1", "x2", -2]]}',
        '{"grid": {"x": 3, "y": 1}, "H": {"h": [0.5, 0, 0], "J": {"0,1": 1, "1,2": -2}}}',
        "  n = 3\n  h = [0.5, 0, 0]\n  J = {(0, 1): 1,\n       (1, 2): -2}",
        "h = {0: 0.5}\nJ = {(0, 1): 1.0, (1, 2): -2}",
    ],
)
def test_fields_and_couplings(read, text):
    assert read(text) == ({"IIZ": 0.5, "IZZ": 1, "ZZI": -2}, [])


def test_an_ising_model_has_its_own_offset_and_may_have_one_field(read):
    text = '{"h": 0.5, "J": [[0, 1, 1]], "offset": 2}'
    assert read(text) == ({"II": 2, "IZ": 0.5, "ZI": 0.5, "ZZ": 1}, [])


def test_keys_beside_a_model_say_what_it_is(read):
    binary = '{"hamiltonian": {"J": [[0, 1, 4]]}, "vartype": "BINARY", "num_qubits": 3}'
    assert read(binary) == ({"III": 1, "IIZ": -1, "IZI": -1, "IZZ": 1}, [])
    assert read('{"pauli": false, "L": 3, "static": [["zz", [[1, 0, 1]]]]}') == ({"IZZ": 0.25}, [])


SPIN = {x.lower(): dense.pauli(x) for x in "XYZ"} | {"I": np.eye(2)}
SPIN |= {"+": np.array([[0, 2], [0, 0]]), "-": np.array([[0, 0], [2, 0]])}


@given(
    st.lists(st.tuples(st.sampled_from([*SPIN]), st.integers(0, 2)), min_size=1, max_size=4),
    st.sampled_from([("pauli=1", 1, 1), ("pauli=0", 0.5, 0.5), ("pauli=-1", 1, 0.5)]),
)
def test_any_quspin_string(read, string, convention):
    name, spin, ladder = convention
    scales = dict.fromkeys("xyz", spin) | dict.fromkeys("+-", ladder) | {"I": 1}
    on_site = (
        scales[x] * np.kron(np.kron(np.eye(2 ** (2 - site)), SPIN[x]), np.eye(2**site))
        for x, site in string
    )
    expected = (0.3 + 0.4j) * reduce(np.matmul, on_site)
    letters, sites = "".join(x for x, _ in string), [site for _, site in string]
    adjoint = letters[::-1].translate(str.maketrans("+-", "-+"))
    static = [[letters, [[0.3 + 0.4j, *sites]]], [adjoint, [[0.3 - 0.4j, *sites[::-1]]]]]
    terms, warnings = read(str([*static, ["I", [[0, 2]]]]), convention=name)
    assert_allclose(matrix(terms), expected + expected.conj().T, atol=1e-12)
    assert not warnings


def test_printed_dataframes(read):
    frame = pd.DataFrame({"pauli": list(TERMS), "coeff": list(TERMS.values())})
    qubits = [[], [0, 2], [1], [0, 1]]
    for each in (
        frame,
        frame[["coeff", "pauli"]].set_axis([5, 3, 8, 13]),
        frame.assign(coeff=frame.coeff + 0j),
        frame.assign(pauli=["I", "X0 Y2", "Z1", "Z0 Y1"]),
        frame.assign(pauli=["I", "XY", "Z", "ZY"], qubits=qubits),
        frame.assign(pauli=["I", "XY", "Z", "ZY"], qubits=qubits).to_string(index=False),
        pd.Series(TERMS, name="energy"),
    ):
        assert read(str(each)) == (TERMS, [])
    long = pd.concat([frame] * 20, ignore_index=True)
    for cut in (long, long.set_index("pauli").coeff, frame.assign(pauli="XZ" * 40)):
        with pytest.raises(InputError, match="left cells out; save it with to_csv"):
            read(str(cut))
    assert read(long.to_csv())[0] == pytest.approx({k: 20 * x for k, x in TERMS.items()})


@pytest.mark.parametrize(
    "options", [{}, {"delimiter": ",", "fmt": "%g"}, {"delimiter": "\t", "header": "my H"}]
)
def test_a_matrix_as_text(read, options):
    for terms in (TERMS, {"ZZ": 1, "IX": 0.5}):
        np.savetxt(file := io.StringIO(), np.real_if_close(matrix(terms)), **options)
        found, warnings = read(file.getvalue())
        assert (found, warnings) == (pytest.approx(terms), [])
        for printed in (str, repr):
            assert read(printed(np.real_if_close(matrix(terms))))[0] == pytest.approx(terms)
    turned = read(file.getvalue(), qubit_order="reversed")[0]
    assert turned == {"ZZ": 1, "XI": 0.5}


@pytest.mark.parametrize(
    "text", ["1;0,5\n0,5;-1", '"1"\t"0,5"\n"0,5"\t"-1"', "[[1, 0.5],\n[0.5, -1]]"]
)
def test_a_matrix_from_a_sheet_or_as_lists(read, text):
    assert read(text) == ({"Z": 1, "X": 0.5}, [])


@pytest.mark.parametrize(
    ("text", "stated"),
    [
        ("1 1 Z 2 Z", "count from 1, so its site 1 is qubit 0"),
        ("1 0 Z 1 Z", "count from 0"),
        ("1 Z 0 Z 1", "count from 0"),
        ("[1+0j] ZX", "CUDA-Q prints qubit 0 first"),
        ("1.000*Z(q(0))", "three decimals"),
        ("1*Z(q(0, 1))*X(q(1, 0))", "order of their names: (0, 1), (1, 0)"),
        ("[['z', [[1, 0]]]]", "x, y and z are Pauli matrices"),
        ("S^z_0", "S is a spin 1/2"),
        ("Z ⊗ X", "the last factor is qubit 0"),
        ("Z_{1} Z_{2}", "add --convention from-1"),
        ('{"J": [[0, 1, 1]]}', "with a plus sign"),
    ],
)
def test_show_states_each_convention(command, tmp_path, text, stated):
    (tmp_path / "h").write_text(text, encoding="utf-8")
    assert stated in command("show h")[1]


def test_conventions_are_chosen_only_where_they_apply():
    assert load("Z1 Z2 + 2*X1", convention="from-1").to_list() == [("ZZ", 1), ("IX", 2)]
    with pytest.raises(InputError, match="does not apply to this input; leave it out"):
        load("Z0 Z1", convention="from-1")
    with pytest.raises(InputError, match="choose from pauli=1, pauli=0, pauli=-1"):
        load("[['z', [[1, 0]]]]", convention="4-fold")


def test_a_result_carries_the_convention(tmp_path):
    (path := tmp_path / "H.txt").write_text("1 1 Z 2 Z\n0.5 1 X")
    found = qgibbs.analyze(path, 1.0)
    assert found.energy == pytest.approx(-0.9021237230, abs=1e-9)
    assert any("site 1 is qubit 0" in note for note in found.notes)
