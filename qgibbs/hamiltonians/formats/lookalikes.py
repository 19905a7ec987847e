"""Files that look like a format that is read, and are something else. A refusal says what."""

import math
import os
import re
import shlex
from collections.abc import Mapping, Sequence
from contextlib import suppress

from qgibbs.errors import InputError

MATRIX_MARKET = re.compile(r'(?im)^[ \t"]*%+ ?MatrixMarket\b([^#\n]*)')
INTEGRALS = (
    "it holds integrals or other matrices over orbitals, and none of those is H on qubits; write "
    "the integrals as an FCIDUMP, for example with pyscf.tools.fcidump.from_integrals"
)
PLAN_FORMAT = "qgibbs-plan"
_PLAN = re.compile(rf'"format"\s*:\s*"{PLAN_FORMAT}"'.encode())
_HEAD = 100_000  # characters, which leaves room for long comments
_PROBLEM = re.compile(r'(?im)^[ \t"]*p[ \t,;"]+(qubo|w?cnf)\b')
_AS_COO = "'# vartype=BINARY', and it is read as dimod's COO text"
_QUBO = f"it is a QUBO in qbsolv's format; replace its c and p lines by the one line {_AS_COO}"
_CNF = (
    "it is a CNF formula, and its clauses are not read; write H as a sum with a product for each "
    "clause, such as (1 + Z0)(1 - Z1)/4, which is 1 where the clause '1 -2' fails"
)
_HPHI = re.compile(
    r'(?im)^[ \t"]*N(Exchange|Hund|Ising|Pair(?:Lift|Hopp?)|Coulomb(?:Intra|Inter)|Transfer'
    r'|InterAll|localSpin)\w*[ \t,;"]+[0-9]'
)
_NUMBER = r"-?[0-9]*[.,]?[0-9]+(?:[eE][-+]?[0-9]+)?"
_CLAUSE = re.compile(r"(?:-?[1-9][0-9]* )+0")
_COORDINATE = re.compile(rf"[0-9]+ [0-9]+ {_NUMBER}")
_OF_ORBITALS = re.compile(
    r"(?i)integral|(?:(?<![a-z])(?:h_?core|core_?h[a-z]*|eris?|[ot]ei|(?:[hgv]|int)[12]e|lxmn"
    r"|chol[a-z]*|ovlp|[am]o_[a-z]+|(?:one|two|[12])[_ -]?(?:body|elec[a-z]*|particle))(?![a-z]))"
    r"[^/]*$|(?:^|/)(?:one|two)[_ -]?body/"
)
_TWO_BODY_MODEL = re.compile(r"(?i)(?:two|2)[_ -]?body[_ -]?ham|(?:^|/)h[_ -]?(?:two|2)[_ -]?body")
_FIRST = re.compile(r"(?i)(?:^|[/.])h_?1$")


def refuse_as_operator(text: str, path: str | None) -> None:
    _refuse_problem(text)
    if found := _HPHI.search(text, 0, _HEAD):
        remedy = "write H as a sum of Paulis, or of fermions as in 1.0 [0^ 2]"
        if found[1].lower() == "exchange":
            model = shlex.quote(f"xxz:{path or 'FILE'},j=0.5,delta=0")
            remedy = f"between spins each row is the bond J(XX + YY)/2, and their sum is {model}"
        raise InputError(
            f"it is HPhi's list of {found[1]} terms, one part of a model, and is not read; {remedy}"
        )


def is_saved_plan(source: object) -> bool:
    """Of a file's bytes, or of its path."""
    if isinstance(source, str | os.PathLike) and os.path.isfile(source):
        with suppress(OSError), open(source, "rb") as file:
            source = file.read(_HEAD)
    return isinstance(source, bytes) and bool(_PLAN.search(source, 0, _HEAD))


def refuse_saved_plan(source: object) -> None:
    if is_saved_plan(source):
        raise InputError(
            "this is a saved plan and not a Hamiltonian. Open it with qgibbs.load, whose sampler "
            "has the hamiltonian, or name its file to the command run, estimate, submit or compile"
        )


def refuse_as_graph(text: str) -> None:
    _refuse_problem(text)
    if MATRIX_MARKET.search(text, 0, _HEAD):
        raise InputError("it is a Matrix Market file and no edge list; give it as H, with no model")


def what_numbers_are(rows: Sequence[Sequence[str]]) -> str | None:
    """For rows that have lost the header which would say so."""
    lines = [" ".join(cells) for cells in rows]
    if all(map(_CLAUSE.fullmatch, lines)) and any("-" in each for each in lines):
        return _CNF
    if all(map(_COORDINATE.fullmatch, lines)) and any(i == j for i, j, _ in rows):
        return (
            f"if they are a QUBO, put above them {_AS_COO} (SPIN for an Ising model). The entries "
            "of a sparse matrix need their %%MatrixMarket line"
        )
    return None


def of_orbitals(shapes: Mapping[str, Sequence[int]]) -> set[str]:
    """Those of a file's arrays that are over orbitals, and not over the states of qubits.

    Over 2 or 4 orbitals the one-body matrix has the shape of a Hamiltonian, and only its name or
    its company gives it away. H on qubits has at least as many entries as any of its integrals.
    """
    sizes = {name: math.prod(shape) for name, shape in shapes.items()}
    if len(shapes) == 1 and any(map(_TWO_BODY_MODEL.search, shapes)):
        return set()
    # A flat list of two-body integrals has one for each two pairs of orbitals, or half as many.
    pairs = [math.comb(shape[0] + 1, 2) for shape in shapes.values() if len(shape) == 2]
    lengths = {n for x in [*pairs, *sizes.values()] for n in (x**2, math.comb(x + 1, 2))}
    named = filter(_OF_ORBITALS.search, shapes)
    known = {name for name in named if len(shapes[name]) > 1 or sizes[name] in lengths}
    by_shape = {tuple(shape): name for name, shape in shapes.items()}
    by_size = {size: name for name, size in sizes.items()}
    for name, shape in shapes.items():  # with the two-body integrals that would fit it
        if len(shape) == 2 and (*shape, *shape) in by_shape:
            known |= {name, by_shape[*shape, *shape]}
        elif _FIRST.search(name) and sizes[name] ** 2 in by_size:
            known |= {name, by_size[sizes[name] ** 2]}
    largest = max((sizes[name] for name in known), default=0)
    return known | {name for name, size in sizes.items() if size < largest}


def _refuse_problem(text: str) -> None:
    if found := _PROBLEM.search(text, 0, _HEAD):
        raise InputError(_QUBO if found[1].lower() == "qubo" else _CNF)
