"""Small dense matrices, and NumPy's .npy files of them."""

import io

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.errors import InputError, TooLargeError
from qgibbs.hamiltonians.reading import Reading
from qgibbs.hamiltonians.terms import LARGEST_COEFFICIENT

LARGEST_MATRIX = 10  # qubits, which may give a million terms
BAD_ENTRY = "the entry in row {}, column {} is NaN, infinite or above 1e100"


def read_npy(data: bytes) -> Reading:
    """The header is checked first, as it could ask for any amount of memory, or for pickle."""
    file, npy = io.BytesIO(data), np.lib.format
    try:
        is_first = npy.read_magic(file) == (1, 0)
        shape, _, kind = (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(
            file
        )
        require_matrix(shape, kind)
        file.seek(0)
        matrix = np.load(file, allow_pickle=False)
    except InputError:
        raise
    except Exception as error:  # the header is Python's syntax, which fails in many ways
        raise InputError(f"the .npy file is damaged ({str(error)[:80]}); save it again") from None
    doubts = ["more follows its first array, and was not read"] * (file.tell() < len(data))
    return from_matrix(matrix, "a .npy matrix").doubting(doubts)


def require_matrix(shape: tuple[int, ...], kind: np.dtype, most: int = LARGEST_MATRIX) -> None:
    """`most` is a number of qubits."""
    if kind.kind not in "iufc":
        raise InputError(f"it holds {kind}, not numbers; objects are never unpickled")
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] < 2 or shape[0].bit_count() != 1:
        raise InputError(f"its shape is {shape}, but a Hamiltonian on n qubits is 2^n by 2^n")
    if shape[0] > 2**most:
        raise TooLargeError(f"such a matrix may have up to {most} qubits; give H as a Pauli sum")


def from_matrix(matrix: np.ndarray, format: str) -> Reading:
    with np.errstate(all="ignore"):
        matrix = np.ascontiguousarray(matrix, dtype=complex)
        bad = np.argwhere(~(np.abs(matrix) < LARGEST_COEFFICIENT))
    if len(bad):
        raise InputError(BAD_ENTRY.format(*bad[0]))
    # Qiskit drops what is below its tolerance as a square, which underflows in small units.
    scale = 2.0 ** max(-1000, int(np.frexp(np.abs(matrix).max())[1]))
    operator = SparsePauliOp.from_operator(matrix / scale, atol=0, rtol=0) * scale
    return Reading(operator, format, dense=True).without_noise()
