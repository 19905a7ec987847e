"""Qiskit Nature's fermions as text. ``+_0 -_2`` is rewritten as ``[0^ 2]``, which all readers know.

The modes keep their numbers. Nature's molecules have all up spins before the down ones, but its
lattice models alternate them, and an operator does not say which it does.
"""

import re
from dataclasses import replace
from typing import NamedTuple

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


class Printed(NamedTuple):
    """A rewritten text, with the number of modes that its heading states."""

    text: str
    modes: int | None
    doubts: list[str]

    def said_in(self, reading: Reading) -> Reading:
        if not reading.is_fermionic:  # a document may hold other operators too
            return reading
        own, stated = reading.terms.num_qubits, self.modes or 0
        if 0 < stated < own:
            raise InputError(f"it states {stated} spin orbitals, but its terms are on {own}")
        known = replace(reading, terms=widened(reading.terms, stated), format=FORMAT)
        return known.noting(NOTES).doubting(self.doubts)


def refuse_other_kinds(text: str) -> None:
    """Bosons have the labels of fermions, and a SpinOp's X, Y and Z are no Pauli matrices."""
    if found := _OTHER_KIND.search(text, 0, _HEAD):
        raise InputError(NOT_FERMIONS.format(f"{found[1]}Op"))


def has_ladders(text: str) -> bool:
    return ("+_" in text or "-_" in text) and bool(_LABEL.search(text))


def respelled(text: str) -> Printed:
    """Each line keeps its number."""
    text, count = _LABEL.subn(_bracketed, text)
    if not (heading := _HEADING.search(text, 0, _HEAD)):
        return Printed(text, None, [])
    above = _TITLE.sub("", text[: heading.start()])
    below = normalised(text[heading.end() :])  # a sheet's quotes come off once the heading has
    below, constants = _CONSTANT.subn(r"\g<0> []", below)
    stated, count = int(heading[2]), count + constants
    doubts = [f"it states {stated:,} terms but lists {count:,}"] * (stated != count)
    modes = int(heading[1]) if heading[1].isdigit() else None
    return Printed(above + below, modes, doubts)


def _bracketed(label: re.Match[str]) -> str:
    factors = (label[1] or label[2]).split()
    return "[{}]".format(" ".join([each[2:] + "^" * (each[0] == "+") for each in factors]))
