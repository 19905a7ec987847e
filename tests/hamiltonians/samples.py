"""One complex Hamiltonian with no symmetry, as each tool and habit would write it."""

import re
import warnings

from qgibbs import InputWarning
from qgibbs.hamiltonians import load

TERMS = {"III": -0.25, "YIX": 0.5, "IZI": -1.5, "IYZ": 0.002}

WITH_NUMBERED_QUBITS = {
    "openfermion": "QubitOperator:\n(-0.25+0j) [] +\n0.5 [X0 Y2] +\n-1.5 [Z1] +\n0.002 [Z0 Y1]",
    "old pennylane": "  (-0.25) [I0]\n+ (0.5) [X0 Y2]\n+ (-1.5) [Z1]\n+ (0.002) [Z0 Y1]",
    "pennylane": "-0.25 * I([0, 1]) + 0.5 * (X(0) @ Y(2)) + -1.5 * Z(1) + 0.002 * (Z(0) @ Y(1))",
    "wrapped pennylane": (
        "(\n    -0.25 * I()\n  + 0.5 * (X(0) @ Y(2))\n  + -1.5 * Z(1)\n  + 0.002 * (Z(0) @ Y(1))\n)"
    ),
    "long pennylane": (
        "(-0.25*(Identity(wires=[0]))) + (0.5*(PauliX(wires=[0]) @ PauliY(wires=[2])))\n"
        "+ (-1.5*(PauliZ(wires=[1]))) + (0.002*(PauliZ(wires=[0]) @ PauliY(wires=[1])))"
    ),
    "groups": "H = -0.5*(0.5 - X0*Y2 + 3*Z1) + 0.002 * (Z0) * (Y1)",
    "factors": "-0.25 I0 I1 I2\n0.5 X0 I1 Y2\n-1.5 I0 Z1 I2\n0.002 Z0 Y1 I2",
    "factors first": "I -0.25\nX0 Y2 0.5\nZ1 -1.5\nZ0 Y1 0.002",
    "csv of qubits": 'term,qubits,coeff\nI,,-0.25\nXY,"0, 2",0.5\nZ,1,-1.5\nZY,0 1,0.002',
    "csv of sites": "pauli,j,i,value\nI,,0,-0.25\nXY,2.0,0,0.5\nZ,,1,-1.5\nZY,1,0,0.002",
    "json of qubits": (
        '[[{}, -0.25], [{"0": "X", "2": "Y"}, 0.5],\n[{"1": "Z"}, -1.5], '
        '[{"0": "Z", "1": "Y"}, 0.002]]'
    ),
    "json of factors": '{"": -0.25, "X0 Y2": 0.5,\n"Z1": -1.5, "Z0 Y1": 0.002}',
    "sparse list": (
        "[('', [], -0.25), ('XY', [0, 2], np.complex128(0.5+0j)),\n('Z', [1], -1.5), "
        "('ZY', [0, 1], 0.002)]"
    ),
    "spaced": "-0.25 I\n0.5 X 0 Y 2\n-1.5 Z 1\n0.002 Z 0 Y 1",
    "spaced sum": "-0.25 + 0.5 X 0 Y 2\n- 1.5 * Z 1 + 0.002 [Z 0 Y 1];",
    "pmrqmc": "-0.25\n0.5 1 X 3 Y\n-1.5 2 Z\n0.002 1 Z 2 Y",
    "pmrqmc in digits": "0.5 1 1 3 2\n-0.25\n-1.5 2 3\n0.002 1 3 2 2",
    "pmrqmc from a sheet": "0,5;1;X;3;Y\n-0,25;;;;\n-1,5;2;Z;;\n0,002;1;Z;2;Y",
    "cuda-q": "[0.002+0j] ZYI\n[-1.5+0j] IZI\n[0.5+0j] XIY\n[-0.25+0j] III",
    "cirq": "0.500*X(q(0))*Y(q(2))-0.250*I\n-1.500*Z(q(1))+0.002*Z(q(0))*Y(q(1))",
    "cirq on a grid": (
        "0.500*X(q(0, 3))*Y(q(1, 0))-0.250*I\n-1.500*Z(q(0, 10))+0.002*Z(q(0, 3))*Y(q(0, 10))"
    ),
    "pytket": (
        "{(): -0.250000000000000, (Xq[0], Yq[2]): 1/2,\n(Zq[1]): -1.5 + 0*I, "
        "(Zq[0], Yq[1], Iq[2]): 0.00200000000000000}"
    ),
    "pytket's json": (
        '[{"string": [], "coefficient": [-0.25, 0.0]},\n'
        '{"string": [[["q", [0]], "X"], [["q", [2]], "Y"]], "coefficient": [0.5, 0.0]},\n'
        '{"string": [[["q", [1]], "Z"]], "coefficient": [-1.5, 0.0]},\n'
        '{"string": [[["q", [0]], "Z"], [["q", [1]], "Y"]], "coefficient": [0.002, 0.0]}]'
    ),
    "quspin": (
        'static = [["I", [[-0.25, 0]]], ["xy", [[0.5, 0, 2]]],\n'
        '["z", [[-1, 1], [-0.5, 1]]], ["yz", [[0.002, 1, 0]]]]'
    ),
    "latex": "H = -\\frac{1}{4} + \\tfrac12 X_{0} Y_{2}\n- 1.5\\,Z_1 + 0.002 \\cdot Z_{0}Y_{1}",
    "latex with sigmas": (
        "\\begin{align}\n\\hat{H} &= \\frac{1}{2}"
        "\\left(\\sigma_0^x \\sigma^{y}_{2} - \\frac12\\right)"
        " \\\\\n&\\quad - 3 S^z_1 + 2 \\times 10^{-3} \\hat\\sigma_z^{(0)} \\hat\\sigma_y^{(1)}.\n"
        "\\end{align}"
    ),
    "products": "(X0 + Z1)(Y2 - X0)/2 + (Z0)^2/4 - Z1 (Y2 - X0 + 3)/2\n+ 0.002 Z0 Y1",
}
WITH_DENSE_LABELS = {
    "label first": "III -0.25\nYIX 0.5\nIZI -1.5\nIYZ 0.002",
    "coefficient first": "-0.25 III\n0.5 YIX\n-1.5 IZI\n0.002 IYZ",
    "either first": "III -0.25\n0.5 YIX\n-1.5 IZI\nIYZ: 0.002",
    "label above": "III\n-0.25\nYIX\n0.5\nIZI\n-1.5\nIYZ\n0.002",
    "coefficient above": "-0.25\nIII\n0.5\nYIX\n-1.5\nIZI\n0.002\nIYZ",
    "tabs": "III\t(-0.25+0j)\nYIX\t0.5+0j\nIZI\t(-1.5-0j)\nIYZ\t(0.002,0)",
    "opflow": "- 0.25 * III\n+ 0.5 * YIX\n- 1.5 * IZI\n+ 0.002 * IYZ",
    "repeated": "III -0.25\nYIX 0.75\nIZI -1.5\nIYZ 0.002\nYIX -0.25",
    "fortran": "-2.5D-01 III\n5.0d-1 YIX\n-1.5E+00 IZI\n0.2D-02 IYZ",
    "decimal commas": "III -0,25\nYIX 0,5\nIZI -1,5\nIYZ 2,0E-03",
    "csv": "label,coefficient\nIII,-0.25\nYIX,0.5\nIZI,-1.5\nIYZ,0.002",
    "bare csv": '-0.25,III\n0.5,"YIX"\n-1.5, IZI,\n,,\n0.002,IYZ',
    "semicolons": "sep=;\nPauli;Coefficient (Ha)\nIII;-0,25\nYIX;0,5\nIZI;-1,5\nIYZ;0,002",
    "pandas": ",pauli,re,im\n0,III,-0.25,0\n1,YIX,0.5,0\n2,IZI,-1.5,0\n3,IYZ,0.002,0",
    "pandas with tabs": "\tlabel\tcoeff\n0\tIII\t-0.25\n1\tYIX\t0.5\n2\tIZI\t-1.5\n3\tIYZ\t0.002",
    "headed": "label  coefficient\nIII -0.25\nYIX 0.5\nIZI -1.5\nIYZ 0.002",
    "markdown": "| term | weight |\n|---|--:|\n| III | -0.25 |\n|YIX|.5|\n|IZI|-1.5|\n|IYZ|2e-3|",
    "dataframe": "  pauli  coeff\n0   III -0.250\n1   YIX  0.500\n2   IZI -1.500\n3   IYZ  0.002",
    "bare dataframe": "     0      1\n0  III  -0.25\n1  YIX    0.5\n2  IZI   -1.5\n3  IYZ  0.002",
    "series": "III   -0.250\nYIX    0.500\nIZI   -1.500\nIYZ    0.002\ndtype: float64",
    "tensors": "-0.25 I⊗I⊗I + 0.5 Y ⊗ I ⊗ X\n+ I⊗(0.002 Y⊗Z - 1.5 Z⊗I)",
    "latex tensors": (
        "$-0.25 I^{\\otimes 3} + 0.5\\,\\sigma_y \\otimes \\mathbb{1} \\otimes \\sigma_x\n"
        "- 1.5 I \\otimes Z \\otimes I + 0.002 I \\otimes Y \\otimes Z$"
    ),
    "json with coordinates": (
        '{"z": [0.0, 0.7], "geometry": [{"atom": "H", "x": 0, "z": 0.7}], "jw_hamiltonian":\n'
        '{"III": -0.25, "YIX": 0.5, "IZI": -1.5, "IYZ": 0.002}}'
    ),
    "qiskit": (
        "SparsePauliOp(['III', 'YIX', 'IZI', 'IYZ'],\n"
        "              coeffs=[-0.25 +0.j,  0.5  +0.j, -1.5  +0.j,\n  0.002+0.j])"
    ),
    "to_list": "[('III', (-0.25+0j)), ('YIX', (0.5+0j)),\n('IZI', (-1.5+0j)), ('IYZ', 2e-3),]",
    "opflow's repr": (
        "PauliSumOp(SparsePauliOp(['III', 'YIX', 'IZI', 'IYZ'],\n"
        "coeffs=[0.5, -1, 3, -0.004]), coeff=-0.5)"
    ),
    "json": '{"III": -0.25, "YIX": 0.25, "IZI": "-1.5",\n"IYZ": [0.002, 0], "YIX": 0.25}',
    "json of two lists": (
        '{"num_qubits": 3, "num_terms": 4, "paulis": ["III", "YIX", "IZI", "IYZ"],\n'
        '"coeffs": [-0.25, 0.5, -1.5, 0.002]}'
    ),
    "json among settings": (
        '{"a": {"b": 1}, "a": [], "input": {"aux_ops": [{"paulis": [["ZZZ", 1]]}],\n"qubitop": '
        '{"paulis": [{"label": "III", "coeff": {"real": -0.25, "imag": 0}},\n'
        '{"coeff": {"imag": 0, "real": 0.5}, "label": "YIX"}, {"label": "IZI", "coeff": -1.5},\n'
        '{"label": "IYZ", "coeff": {"real": 0.002}}]}}}'
    ),
    "json beside others": (
        '{"data": {"others": {"spin": {"ZZZ": [1, 0]}}}, "hamiltonian":\n'
        '{"III": [-0.25, 0], "YIX": [0.5, 0], "IZI": [-1.5, 0], "IYZ": [0.002, 0]}}'
    ),
}
SAMPLES = WITH_NUMBERED_QUBITS | WITH_DENSE_LABELS
RESAVED = {
    "as it is": lambda text: text,
    "marked": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "unmarked utf-16": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n") + "\r\n",
    "cr": lambda text: text.replace("\n", "\r"),
    "blank lines": lambda text: "\n \n" + text.replace("\n", " \n\n  \n") + "\n\n",
    "comments": lambda text: "# by me\n" + text.replace("\n", "  # 0.5 XXX\n// more\n"),
    "code page": lambda text: "# é\n".encode("cp1252") + text.encode(),
    "fenced": lambda text: f"```text\n{text}\n```\n",
    "in one column": lambda text: "\n".join(
        '"' + x.replace('"', '""') + '"' for x in text.split("\n")
    ),
    "curly quotes": lambda text: re.sub('"([^"]*)"', r"“\1”", text),
    "unicode": lambda text: text.replace("-", "−").replace(" ", "\u00a0").replace("5", "５"),
    "lower case": lambda text: re.sub(r"\b[IXYZ]+(?=[0-9]|\b(?!\())", lambda x: x[0].lower(), text),
}


def read(path, data, **options):
    """The terms of a file with this content, and the warnings."""
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    with warnings.catch_warnings(record=True, action="always", category=InputWarning) as caught:
        terms = dict(load(path, **options).to_list())
    return terms, [str(each.message).removeprefix(f"{path}: ") for each in caught]
