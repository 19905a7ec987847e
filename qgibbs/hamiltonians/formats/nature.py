"""Qiskit Nature's fermions as text. ``+_0 -_2`` is rewritten as ``[0^ 2]``, which all readers know.

The modes keep their numbers. Nature's molecules have all up spins before the down ones, but its
lattice models alternate them, and an operator does not say which it does.
"""

import re
from collections.abc import Callable
from dataclasses import replace

from qgibbs.errors import InputError
from qgibbs.hamiltonians.formats.decoding import normalised
from qgibbs.hamiltonians.formats.notation import COMPLEX
from qgibbs.hamiltonians.reading import Reading
from qgibbs.hamiltonians.terms import widened

FORMAT = "Qiskit Nature's FermionicOp"
NOTES = (
    "Modes keep their numbers, as under Nature's JordanWignerMapper. In its molecules all up spins "
    "come before the down ones, whereas an FCIDUMP's alternate: the energy and N are the same, but "
    "a qubit's number means another mode.",
    "A molecule's FermionicOp leaves out the nuclear repulsion and Nature's other constants.",
)
NOT_FERMIONS = (
    "this is Qiskit Nature's {}, and only its FermionicOp is read; give the second_q_op() of a "
    "Hamiltonian of fermions, or map the operator to a SparsePauliOp with one of Nature's mappers"
)
_FACTORS = r"[+-]_[0-9]{1,9}(?![0-9])(?:[ \t]+[+-]_[0-9]{1,9}(?![0-9]))*"
_LABEL = re.compile(rf"(?<=\* )\( *({_FACTORS}) *\)|(?<![^\s\"'(,;|*])({_FACTORS})")
_OTHER_KIND = re.compile(
    r'(?m)^[ \t"]*(Spin|Bosonic|Majorana|Vibrational)'
    r'(?:Op\(| Operator[",;\s]+(?:spin=|number mod))'
)
_HEADING = re.compile(
    r"(?i)number[ \t]+spin[ \t]+orbitals ?= ?([0-9]{1,9}|None)"
    r'[",; \t]+number[ \t]+terms ?= ?([0-9]{1,9})[",;]*'
)
_TITLE = re.compile(r"(?i)Fermionic[ \t]+Operator")
_CONSTANT = re.compile(rf"(?m)^[ \t]*(?:\+ )?(?:{COMPLEX}|\({COMPLEX}\))(?=[ \t]*(?:$|#|//))")
_HEAD = 10_000  # characters


def refuse_other_kinds(text: str) -> None:
    """Bosons have the labels of fermions, and a SpinOp's X, Y and Z are no Pauli matrices."""
    if found := _OTHER_KIND.search(text, 0, _HEAD):
        raise InputError(NOT_FERMIONS.format(f"{found[1]}Op"))


def has_ladders(text: str) -> bool:
    return ("+_" in text or "-_" in text) and bool(_LABEL.search(text))


def read_printed(text: str, read: Callable[[str], Reading]) -> Reading:
    """`read` gets the rewritten text, in which each line keeps its number."""
    text, count = _LABEL.subn(_bracketed, text)
    modes, stated = 0, count
    if heading := _HEADING.search(text, 0, _HEAD):
        modes, stated = (int(heading[1]) if heading[1].isdigit() else 0), int(heading[2])
        below = normalised(text[heading.end() :])  # a sheet's quotes come off once the heading has
        below, constants = _CONSTANT.subn(r"\g<0> []", below)
        text, count = _TITLE.sub("", text[: heading.start()]) + below, count + constants
    if not (reading := read(text)).is_fermionic:  # a document may hold other operators too
        return reading
    if 0 < modes < (own := reading.terms.num_qubits):
        raise InputError(f"it states {modes} spin orbitals, but its terms are on {own}")
    doubts = [f"it states {stated:,} terms but lists {count:,}"] if stated != count else []
    reading = replace(reading, terms=widened(reading.terms, modes), format=FORMAT)
    return reading.noting(NOTES).doubting(doubts)


def _bracketed(label: re.Match[str]) -> str:
    factors = (label[1] or label[2]).split()
    return "[{}]".format(" ".join([f"{x[2:]}^" if x[0] == "+" else x[2:] for x in factors]))
