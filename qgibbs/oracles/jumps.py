"""The jumps that propose moves."""

import re
from collections.abc import Iterable
from typing import TypeAlias

from qiskit.quantum_info import PauliList, SparsePauliOp

from qgibbs.errors import InputError
from qgibbs.hamiltonians import HamiltonianLike, load
from qgibbs.hamiltonians.structure import supports
from qgibbs.hamiltonians.terms import Term, pauli_sum

JumpsLike: TypeAlias = str | Iterable[HamiltonianLike]


def read_jumps(jumps: JumpsLike, num_qubits: int) -> PauliList:
    """Pauli strings in sweep order: letters for every site (``"XZ"``), or strings one by one."""
    if isinstance(jumps, str) and re.fullmatch("[XYZ]+", jumps.upper()):
        terms = [Term(each, (site,), 1) for site in range(num_qubits) for each in jumps.upper()]
        return pauli_sum(terms, num_qubits).paulis
    if isinstance(jumps, SparsePauliOp) or not isinstance(jumps, Iterable):
        jumps = [jumps]
    listed = jumps.split(",") if isinstance(jumps, str) else list(jumps)
    if not listed:
        raise InputError("there must be at least one jump; 'XZ' puts X and Z on every site")
    return PauliList([_pauli_string(each, num_qubits).paulis[0] for each in listed])


def _pauli_string(jump: HamiltonianLike, num_qubits: int) -> SparsePauliOp:
    remedy = "give letters for every site, as in XZ, or Pauli strings, as in 'X0,Z0 Z1'"
    try:
        operator = load(jump, num_qubits=num_qubits)
    except InputError as error:
        raise InputError(f"cannot use the jump {jump!r} ({error}); {remedy}") from None
    if len(operator) > 1 or abs(operator.coeffs[0]) != 1 or not supports(operator.paulis).any():
        raise InputError(f"the jump {jump!r} is not one Pauli string other than I; {remedy}")
    return operator
