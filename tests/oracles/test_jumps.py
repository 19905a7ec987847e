import pytest
from qiskit.quantum_info import Pauli

from qgibbs import InputError
from qgibbs.oracles.jumps import read_jumps


@pytest.mark.parametrize(
    ("jumps", "labels"),
    [
        ("XZ", ["IX", "IZ", "XI", "ZI"]),
        ("y", ["IY", "YI"]),
        ("X0,Z0 Y1", ["IX", "YZ"]),
        (["XZ", Pauli("YI")], ["XZ", "YI"]),
    ],
)
def test_forms(jumps, labels):
    assert read_jumps(jumps, 2).to_labels() == labels


@pytest.mark.parametrize(
    ("jumps", "message"),
    [
        ([], "at least one jump"),
        ("X2", "does not fit a system of 2"),
        ("XQ", "cannot use the jump"),
        ("X0 + Z0", "not one Pauli string"),
        ("0.5*X0", "not one Pauli string"),
        ("II", "other than I"),
    ],
)
def test_refusals(jumps, message):
    with pytest.raises(InputError, match=message):
        read_jumps(jumps, 2)
