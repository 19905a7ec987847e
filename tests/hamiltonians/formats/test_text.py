import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qgibbs import InputError, TooLargeError
from qgibbs.hamiltonians import load
from tests.hamiltonians.samples import RESAVED, SAMPLES, TERMS, WITH_DENSE_LABELS
from tests.strategies import hamiltonians


@pytest.mark.parametrize("name", SAMPLES)
def test_every_format_saved_in_every_way(read, name):
    for way, resave in RESAVED.items():
        assert read(resave(SAMPLES[name])) == (TERMS, []), way


@pytest.mark.parametrize(
    "title",
    [
        "h2 bk 3",
        "XXZ chain, 3 sites",
        "H2 at 0.74 Angstrom",
        "2026-01-05",
        "qubits: 3",
        "Spin chain, Sz=0",
        "The $S_z = 0$ sector",
        "3-qubit example on a 1 x 3 grid",
        "Гамильтониан",
        "H = -J sum_i Z_i Z_{i+1}",
    ],
)
def test_a_title_is_skipped_with_a_warning(read, title):
    for name, text in SAMPLES.items():
        terms, (warning,) = read(f"{title}\n{text}")
        assert terms == TERMS, name
        assert warning.startswith("line 1 was skipped as a title")


@pytest.mark.parametrize("name", SAMPLES)
def test_the_qubit_order_reverses_dense_labels_only(read, name):
    terms, warnings = read(SAMPLES[name], qubit_order="reversed")
    if name in WITH_DENSE_LABELS:
        assert (terms, warnings) == ({label[::-1]: x for label, x in TERMS.items()}, [])
    else:
        assert terms == TERMS
        assert "changes nothing" in warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.5 XQZ\n1 ZZI", "line 1, "),
        ("XQZ 0.5\nZZI 1", "line 1, "),
        ("XYZ n/a\nZZI 1", "line 1, "),
        ("about 0.5 XYZ\n1 ZZI", "line 1, "),
        ("constant: 0.7\n1 ZZI", "line 1, "),
        ("1 ZZI\nsome words\n1 IZZ", "line 2, .* expected a term"),
        ("1 ZZ\n2 XX\n3\n4 YY", "line 3, .* has no label"),
        ("ZZ 1\nXX\nYY 3", "line 2, .* has no coefficient"),
        ("ZZ\n1\nXX\nYY\n2", "line 4, .* expected a coefficient"),
        ("ZZ\n1\nXX", "line 3, .* no coefficient follows"),
        ("1 [Z0] +\n2 [X0] +", "line 2, .* cut short"),
        ("ZZ 1\n\nXXX 2", "line 3, .* have 2 letters"),
        ("ZZ 1\nXX nan", "line 2, .* NaN"),
        ("ZZ 1\niX 2", "line 2, "),
        ("ZZ 1\nXX 2×10⁻³", "line 2, "),
        ("1.5×10−3 XX\n-1.0 ZZ", "line 1, .* power of ten"),
        ("Z0 +\n1.5x10-3 X0", "line 2, .* power of ten"),
        ("1.5×103 XX - ZZ", "power of ten"),
        ("(1j+2j) ZZ", "line 1, .* not a number"),
        ("1+1e-6j*ZZ + XI", "not Hermitian"),
        ("Ising model: -Z0 Z1 - Z1 Z2\n- 0.5 X0", "line 1, "),
        ("coeff;pauli\n1;ZZ\n#WERT!;XX\n2;YY", "line 3, .* not a number"),
        ("1,Z0 Z1\n######,X0 X1\n2,Y0", "line 2, .* not a number"),
        ("('ZZ', 1)\n\n('XQ', 2)", "line 3, term 2"),
        ('{"h": {"Z0": 0.5}, "J": {"Z0 Z1": -1}}', "2 datasets; .* from h, J"),
        ("ZZ 1\nXX 0.5i", "not Hermitian"),
        ("ZZ 1\nXX 1,234", "line 2, .* decimals or thousands"),
        ("ZZ;1.234\nXX;0,5", "line 1, .* one decimal mark"),
        ("ZZ;1.234\nXX;2", "line 1, .* decimals or thousands"),
        ("-,0.5,XX", "line 1, .* expected a label and a number"),
        ("two words,0.5\nXX,1", "line 1, .* not a Pauli label"),
        ("ZZ,1\nXX,0,5", "line 2, .* no comma in a number"),
        ("label,coeff\nZZ,0,5", "line 2, .* more cells than names"),
        ("label,coeff\nZZ,(1.5)", "line 2, .* stand for a minus"),
        ("label,coeff\nZZ,\nXX,1", "line 2, .* coefficient is missing"),
        ("label,coeff\nZZ,1\n,2", "line 3, .* label is missing"),
        ("label,coeff\nZZ,1\nTotal,1", "line 3, .* not a Pauli label"),
        ("coeff,label\n#N/A,ZZ\n1,XX", "line 2, .* not a number"),
        ('label,coeff\n"ZZ,1\nXX,2"', "line 2, .* quote is not closed"),
        ("pauli,qubits,coeff\nZZ,0,1", "line 2, .* for each of its qubits"),
        ("label,coeff", "no terms"),
        ("2 * (X('a') @ Z('b'))", "wires must be numbers"),
        ("(X0 +\nZ1", "line 1, .* never closed"),
        ("X0 + Z1)", "closes nothing"),
        ("0.5*i*X0", "only Paulis with their qubits multiply"),
        ("1 [0^ 0] +\n1 [Z0]", "line 2, .* cannot be mixed"),
        ('{"ZZ": 1,\n"XX": null}', "line 2, term 2: null is not a number"),
        ('{"ZZ": 1,\n"XX": true}', "line 2, term 2: True is not a number"),
        ('{"ZZ": 1,\n"QQ": 2}', "line 2, term 2: 'QQ' is not a Pauli label"),
        ('{"ZZ": 1\n"XX": 2}', "line 1, .* broken JSON"),
        ('{"paulis": ["ZZ", "XX"], "coeffs": [1]}', "2 labels, but 1 values"),
        ('{"num_qubits": 3, "terms": [["ZZ", 1]]}', "states 3 qubits"),
        ('{"a": {"ZZ": 1}, "b": {"XX": 1}}', "2 datasets; .* from a, b"),
        ('{"hamiltonian": {"ZZ": null}, "spin": {"XX": 1}}', "null is not a number"),
        ('[[{"0": "X", "0": "Z"}, 1]]', "each qubit only once"),
        ('[[{"-1": "X"}, 1]]', "numbered from 0"),
        ("SparsePauliOp(['X', 'Y', 'Z'],\n coeffs=[1, ..., 1])", "line 2, .* left terms out"),
        ("1 1 Z 2 Z\n0.5 1", "line 2, .* pairs of a site and a Pauli"),
        ("0;5 X\n1", "line 1, "),
        ("0,5,X\n1,5,Z", "line 1, .* no comma in a number"),
        ("[1+0j] ZZ\n0.5 XI", "line 2, .* as CUDA-Q prints it"),
        ("1*Z(q(0, 1)) + 2*X(0)", "has a number, and others have names"),
        ("{(Zq[0]): 1, (Xq[0]): 0.5", "cut short"),
        ("{(Zq[0]): 1, (Xq[0]): a}", "expected a term"),
        ('[{"string": [[["q", [0]], "Z"]], "coefficient": "a"}]', "term 1: 'a' is not a number"),
        ("[['n', [[1, 0]]]]", "not of spins 1/2"),
        ("[['z', [[1, 0]]], ['zz', [[1, 0]]]]", "string 2: each coupling needs a site"),
        ('{"J": [[0, 0, 1]]}', "coupled to itself"),
        ("1 0 0\n0 1 0\n0 0 1", "2.n by 2.n"),
        ("1 0 0 0\n0 1 0\n0 0 1 0\n0 0 0 1", "line 2, .* has 3 numbers"),
        ("(1) 0\n0 1", "line 1, .* stand for a minus"),
        ("(1) 1 Z 2 Z", "line 1, .* stand for a minus"),
        ("J = [[-1.0, 0, 1], [-1.0, 1, 2]]", "looks like a weight"),
        ('{"J": [[-1, 0, 1]]}', "a site is negative"),
        ('{"S": "1", "static": [["z", [[1, 0]]]]}', "only spins 1/2"),
        ("-0.8105(2) Z0 + 0.17(1) Z1", "may be an uncertainty"),
        ("0 1\n2 3", "a graph needs a model"),
        ("[('X', 1),\n ('Z', open('made', 'w'))]", "line 2, .* never run"),
    ],
)
def test_what_is_broken_or_ambiguous_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "terms", "warning"),
    [
        ("ZZ -1", {"ZZ": -1}, "for a sum, put a space"),
        ("2\n-1 ZZ\n+1 XX", {"II": 2, "ZZ": -1, "XX": 1}, "line 1 has a number and no label"),
        ("label,coeff,note\nZZ,1,bond", {"ZZ": 1}, "column 'note' was not read"),
        ("ZZ,1,bond", {"ZZ": 1}, "column 'bond' was not read"),
        ("version,1.2\nlabel,coeff\nZZ,1", {"ZZ": 1}, "line 1 was skipped"),
        ('{"terms": {"ZZ": 1}, "offset": 2}', {"ZZ": 1}, "'offset' was not added"),
        ('{"terms": {"ZZ": 1}, "num_terms": 2}', {"ZZ": 1}, "states 2 terms but lists 1"),
        ('{"offset": 2, "data": {"H": {"ZZ": 1}}}', {"ZZ": 1}, "'offset' was not added"),
        ('{"terms": {"ZZ": 1}, "prefactor": -1}', {"ZZ": 1}, "'prefactor' was not applied"),
        ('{"terms": {"ZZ": 1}, "fields": {"XI": 2}}', {"ZZ": 1}, "under 'fields' were not added"),
        ('[{"pauli": "ZZ", "coeff": 1, "sign": -1}]', {"ZZ": 1}, "key 'sign' was not read"),
        ('{"ops": ["ZZ"], "coeffs": [1], "signs": [-1]}', {"ZZ": 1}, "key 'signs' was not read"),
        ("pauli,coeff (x10^-3)\nZZ,5", {"ZZ": 5}, "was not applied"),
        ("#,pauli,coeff\n1,ZZ,5", {"ZZ": 5}, "column '#' was not read"),
        ("0.1000-100 ZZ\n-1 XX", {"II": 0.1, "ZZ": -100, "XX": -1}, "for an exponent, put E"),
        ('{"terms": {"ZZ": 1}, "metadata": {"offset": 2}}', {"ZZ": 1}, "'offset' was not added"),
        ('{"H": {"ZZ": 1}, "a": [{"b": {"scale": 2}}]}', {"ZZ": 1}, "'scale' was not applied"),
        ('{"paulis": ["ZZ"], "coeffs": [1], "m": {"shift": 2, "a": 1}}', {"ZZ": 1}, "'shift' was"),
        ('[{"label": "", "coeff": 2}, ["ZZ", 1]]', {"II": 2, "ZZ": 1}, "term 1 has an empty label"),
        ('{"ZZ": 1, " ": 2}', {"II": 2, "ZZ": 1}, "term 2 has an empty label"),
        ('{"z": 0.7, "terms": {"ZZ": 1}}', {"ZZ": 1}, "'z' was taken for a coordinate"),
        ('{"J": [[0, 1], [1, 0]]}', {"ZZ": 2}, "in both orders"),
        ('{"J": [[0, 1, 1]], "gamma": 2}', {"ZZ": 1}, "key 'gamma' was not read"),
        ('{"h": [0], "J": [[0, 1, 1]]}', {"ZZ": 1}, "h has 1 fields for 2 sites"),
        ('{"quadratic": {"0,1": 1}}', {"ZZ": 1}, "taken to be spins"),
        ("[['+', [[1, 0]]], ['-', [[1, 0]]]]", {"X": 2}, "--convention pauli=0"),
        ("static = [['z', [[1, 0]]]]\ndynamic = [['x', [[1, 0]], 'f', []]]", {"Z": 1}, "dynamic"),
        ("{(Za[0], Xb[0]): 1}", {"XZ": 1}, "registers were put one after another: a, b"),
        ('{"H": {"Z": 1}, "m": {"E_nn": {"value": 2}}}', {"Z": 1}, "'enn' was not added"),
        ('{"H": {"J": [[0, 1, 1]]}, "Gamma": 2}', {"ZZ": 1}, "key 'gamma' was not read"),
        ('{"J": [[2, 1, 0], [1, 2, 1], [0, 1, 2]]}', {"IZZ": 2, "ZZI": 1}, "as three pairs"),
        ('{"z": 0.5, "Z0": 1}', {"Z": 1.5}, "'z' was read as a term"),
        ("Z_{0} - \\\\\n- 2 X_{0}", {"Z": 1, "X": 2}, "line 2 starts with a minus"),
        ("0 1\n1 0", {"X": 1}, "if it is an edge list"),
        ('{"mine": {"ZZ": 1}}', {"ZZ": 1}, "under 'mine' were taken"),
    ],
)
def test_what_may_be_meant_otherwise_is_warned_of(read, text, terms, warning):
    found, (message,) = read(text)
    assert found == terms
    assert warning in message


@pytest.mark.parametrize(
    "text",
    [
        "-1.00+0.00j*ZZI + 0.50-1e-17j*IIX",
        "-1.0000 + 0.0000i ZZI\n+0.5000 + 0.0000i IIX",
        "(-1.0 + 0.0im) ZZI\n(0.5 + 0.0im) IIX",
        "-1,ZZI\n#2,XXI\n\t% more\n0.5,IIX",
        "('ZZI', (-1+0j))\n('IIX', (0.5+0j))",
        '{"pauli": "ZZI", "coeff": -1}\n{"pauli": "IIX", "coeff": 0.5}',
        '{"pauli": {"0": "ZZI", "1": "IIX"}, "coeff": {"0": -1, "1": 0.5}}',
        ",0\nZZI,-1\nIIX,0.5",
        ",0,1\n0,ZZI,-1\n1,IIX,0.5",
        '{"paulis": ["ZZ", "X"], "qubits": [[1, 2], [0]], "coeffs": [-1, 0.5]}',
        '{"paulis": ["ZZI", "IIX"], "qubits": [0, 1, 2], "coeffs": [-1, 0.5]}',
        '[{"op": "ZZ", "c": -1, "support": [1, 2]}, {"op": "X", "c": 0.5, "qubit_indices": [0]}]',
        '{"params": {"h": [0.5, 1]}, "terms": [["ZZI", -1], ["IIX", 0.5]]}',
    ],
)
def test_what_other_programs_print(read, text):
    assert read(text) == ({"ZZI": -1, "IIX": 0.5}, [])


def test_a_typed_line_is_a_sum():
    assert dict(load("ZZ -1").to_list()) == {"ZZ": 1, "II": -1}
    assert dict(load("XXZ").to_list()) == {"XXZ": 1}


def test_json_states_idle_qubits_and_datasets(read):
    assert read('{"n_qubits": 3, "terms": {"Z0": 1}}') == ({"IIZ": 1}, [])
    assert read('[{"h": {"Z": 1}}, {"h": {"X": 1}}]', dataset="1.h") == ({"X": 1}, [])
    with pytest.raises(InputError, match="no datasets"):
        read("Z 1", dataset="h")


@pytest.mark.parametrize(
    "data",
    [
        "Dear Ann,\nhere it is.",
        "<a>\n<b/></a>",
        '{"a": {"b": 1}}',
        '[{"string": [[3]]}] ',
        b"\xff\0",
    ],
)
def test_what_is_not_recognised_is_told_what_is(read, data):
    with pytest.raises(InputError, match=r"no Hamiltonian was recognised .* FCIDUMP") as caught:
        read(data)
    assert "--dataset" not in str(caught.value)


def test_every_dataset_that_is_offered_can_be_read(read):
    text = '[{"op": {"Z": 1}, "offset": 0}, {"op": {"X": 1}, "offset": 2}, {"op": []}]'
    with pytest.raises(InputError, match=r"from 0\.op, 1\.op$"):
        read(text)
    assert read(text, dataset="0.op") == ({"Z": 1}, [])
    assert "'offset' was not added" in read(text, dataset="1.op")[1][0]
    with pytest.raises(InputError, match=r"3 datasets; .* from b$"):
        read('{"a": {"Z": 1, "X": null}, "b": {"Z": 1}, "c": {"Z": [0, 1]}}')
    with pytest.raises(InputError, match="leave dataset out"):
        read('{"Z": 1}', dataset="0")


def test_early_qiskit_printed_bits(read):
    text = "SparsePauliOp([[ True, False, True, True]],\n coeffs=[2.+0.j])"
    assert read(text) == ({"ZY": 2}, [])


@given(hamiltonians())
def test_what_qiskit_prints_is_read_back(hamiltonian):
    assert load(str(hamiltonian)).equiv(hamiltonian, atol=1e-7)
    assert load(str(hamiltonian.to_list())).equiv(hamiltonian, atol=0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lambda: "Z10000 1", "limit is 10,000"),
        (lambda: "Z 1\n" * 2_000_001, "over 2,000,000 terms"),
        (lambda: "Z0+" * 2_000_001 + "Z0", "over 2,000,000 terms"),
        (lambda: "*".join(f"(X{i}+Y{i}+Z{i})" for i in range(99)), "over 2,000,000 terms"),
        (lambda: "(" * 101 + "Z0 + X0" + ")" * 101, "100 deep"),
        (lambda: "[" * 102 + "]" * 102, "100 deep"),
        (lambda: "[" * 100_000, "100 deep"),
        (lambda: b" " * (10**8 + 1), "100 MB"),
    ],
)
def test_limits(read, text, message):
    with pytest.raises(TooLargeError, match=message):
        read(text())


@settings(max_examples=600)
@given(
    st.sampled_from(list(SAMPLES.values())),
    st.lists(
        st.tuples(
            st.floats(0, 1), st.integers(0, 4), st.text("XIz01.e+-*j()[]{}'\" \n:,;#", max_size=3)
        ),
        min_size=1,
        max_size=3,
    ),
)
def test_damaged_text_is_read_as_hermitian_or_refused(read, text, damages):
    for share, length, insert in damages:
        at = int(share * len(text))
        text = text[:at] + insert + text[at + length :]
    try:
        terms, _ = read(text)
    except InputError:
        return
    assert all(abs(each) < 1e100 and not each.imag for each in terms.values())


@pytest.mark.parametrize("name", SAMPLES)
def test_no_damaged_term_is_dropped_in_silence(read, name):
    """A stray letter at any place gives a refusal, a warning, or changes nothing."""
    text = SAMPLES[name]
    for at in range(len(text) + 1):
        try:
            terms, warnings = read(f"{text[:at]}Q{text[at:]}")
        except InputError:
            continue
        assert warnings or terms == TERMS, text[:at]
