"""The shapes that an operator can have in a JSON or printed document."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from qgibbs.hamiltonians.formats.entries import Context, coefficient, is_operator, read_terms
from qgibbs.hamiltonians.formats.ising import is_dimod, is_ising, read_dimod, read_ising
from qgibbs.hamiltonians.formats.literals import Pairs
from qgibbs.hamiltonians.formats.matrices import from_matrix, require_matrix
from qgibbs.hamiltonians.formats.quspin import is_static_list, read_static_list
from qgibbs.hamiltonians.formats.toolkits import is_cirq, is_pytket, read_cirq, read_pytket
from qgibbs.hamiltonians.reading import Reading


class Shape(NamedTuple):
    """`fits` tells whether a list or an object was meant as one. It may still be broken.

    Attributes:
        needs_name: Whether other data look alike, so that it counts only under a name for H.
    """

    fits: Callable[[list[Any]], bool]
    read: Callable[[list[Any], Context], Reading]
    needs_name: bool = False


def _is_matrix(node: list[Any]) -> bool:
    if isinstance(node, Pairs) or len(node) < 2:
        return False
    are_rows = all(isinstance(row, list) and len(row) == len(node) for row in node)
    return are_rows and all(type(each) in (int, float, complex) for each in node[0])


def _read_matrix(node: list[Any], context: Context) -> Reading:
    require_matrix((len(node), len(node)), np.dtype(complex))
    return from_matrix(np.array([list(map(coefficient, row)) for row in node]), "a matrix")


TERMS = Shape(is_operator, read_terms)
MATRIX = Shape(_is_matrix, _read_matrix, needs_name=True)
OF_PAULIS = (
    Shape(is_cirq, read_cirq),
    Shape(is_dimod, read_dimod),
    Shape(is_pytket, read_pytket),
    TERMS,
    Shape(is_static_list, read_static_list),
)
# These count only in a document that has none of those: beside its terms, h and J are parameters.
OF_NUMBERS = (Shape(is_ising, read_ising), MATRIX)
