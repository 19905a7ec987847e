"""HDF5: HamLib's datasets of OpenFermion text, OpenFermion's molecules, and matrices."""

import io
import itertools
import json
import os
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from qgibbs.errors import InputError, TooLargeError, about, import_extra
from qgibbs.hamiltonians.formats.choices import Choices, bare, chosen
from qgibbs.hamiltonians.formats.decoding import LARGEST_FILE, TOO_LONG, decode, require_length
from qgibbs.hamiltonians.formats.integrals import EIGHTFOLD, Integrals
from qgibbs.hamiltonians.formats.lookalikes import INTEGRALS, of_orbitals
from qgibbs.hamiltonians.formats.matrices import from_matrix, require_matrix
from qgibbs.hamiltonians.formats.objects import with_electrons_of
from qgibbs.hamiltonians.formats.text import read_text
from qgibbs.hamiltonians.formats.unread import left_unread, passed_over, some_of
from qgibbs.hamiltonians.reading import Reading
from qgibbs.hamiltonians.terms import LARGEST_COEFFICIENT, widened

MOST_SECONDS = 60.0
_OPERATOR = re.compile(r"(?i)(?:^|/)(?:h|[^/]*(?:ham|op|pauli|qubit|jw)[^/]*)$")
_MOLECULE = ["nuclear_repulsion", "one_body_integrals", "two_body_integrals"]


def read_hdf5(file: BinaryIO | bytes, choices: Choices) -> Reading:
    """Only the chosen dataset is read, so the file may have any size."""
    import_extra("h5py", "hdf5", "reading HDF5")
    dataset = choices.dataset
    answer, arrays = _ask_helper(file, _MOLECULE if dataset is None else [bare(dataset)])
    if not (names := answer["names"]):
        raise InputError("it holds no datasets")
    if answer["taken"] == _MOLECULE:
        reading = with_electrons_of(_molecule(*arrays), **answer["counts"])
        unread = {*names} - {*_MOLECULE, *answer["counts"]}
        return reading.noting(left_unread("datasets", sorted(unread)))
    candidates = answer["taken"] or answer["operators"]
    if integrals := of_orbitals(answer["shapes"]):
        if {*_MOLECULE} <= {*names} and integrals.issuperset(candidates):
            raise InputError("it holds a molecule, whose integrals go together; leave dataset out")
        if dataset is None or not answer["taken"]:  # most texts there are names and settings
            candidates = [x for x in candidates if x in answer["shapes"] or _OPERATOR.search(x)]
        if not (candidates := [x for x in candidates if x not in integrals]):
            raise InputError(INTEGRALS)
    if not candidates:
        raise InputError("none of its datasets is an operator's text, or a 2^n by 2^n matrix")
    name = chosen(candidates, dataset)
    if integrals and answer["taken"] != [name]:
        answer, arrays = _ask_helper(file, [name])
    reading = _dataset(name, answer, arrays, choices)
    shapes = answer["shapes"]
    others = [x for x in shapes if x not in (name, *answer["operators"])]
    if others and name in shapes:  # numbers alone do not say whether they are all of H
        reading = reading.doubting([f"the arrays {some_of(others)} were not read"])
    two_body = [side**2 for side in shapes.get(name, ())]  # the shape of integrals that would fit
    if squared := [other for other, shape in shapes.items() if shape == two_body]:
        doubt = f"if {name} and {squared[0]} are integrals over orbitals, neither is H on qubits"
        reading = reading.doubting([f"{doubt}; write them as an FCIDUMP"])
    reading = reading.noting(left_unread("datasets", [x for x in names if x != name]))
    return replace(reading, format=f"HDF5 dataset {name}: {reading.format}")


def _dataset(name: str, answer: Any, arrays: list[np.ndarray], choices: Choices) -> Reading:
    with about(f"dataset {name!r}"):
        if not arrays:
            raise InputError("its name is not UTF-8; rename it")
        if (contents := arrays[0]).dtype.kind == "S":
            require_length(contents.nbytes)
            reading = read_text(decode(contents.item()), Choices(convention=choices.convention))
        else:
            require_matrix(contents.shape, contents.dtype)
            reading = from_matrix(contents, "a matrix")
    if answer["qubits"] is not None and not np.any(reading.dense):
        reading = replace(reading, terms=widened(reading.terms, answer["qubits"]), dense=False)
    return reading.doubting(passed_over(answer["numbers"]))


def _ask_helper(file: BinaryIO | bytes, wanted: list[str]) -> tuple[Any, list[np.ndarray]]:
    script = Path(__file__).with_name("hdf5_helper.py")
    source: dict[str, Any] = {"input" if isinstance(file, bytes) else "stdin": file}
    done = subprocess.run(
        [sys.executable, "-P", script, json.dumps([wanted, LARGEST_FILE, MOST_SECONDS])],
        capture_output=True,
        check=False,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, map(str, sys.path)))},
        **source,
    )
    if done.returncode:
        raise InputError(
            f"the HDF5 library crashed on it, or took over {MOST_SECONDS:g} s; it may be damaged, "
            "so copy it again"
        )
    printed = io.BytesIO(done.stdout)
    answer = json.loads(printed.readline())
    if "too_large" in answer:
        raise TooLargeError(TOO_LONG)
    if "refusal" in answer:
        raise InputError(answer["refusal"])
    return answer, [np.load(printed, allow_pickle=False) for _ in answer["taken"]]


def _molecule(core: np.ndarray, one: np.ndarray, two: np.ndarray) -> Reading:
    """OpenFermion keeps (pq|rs) at [p, r, s, q]."""
    size = len(one) if one.ndim else 0
    are_real = all(
        x.dtype.kind == "f" and (abs(x) < LARGEST_COEFFICIENT).all() for x in (core, one, two)
    )
    shapes_fit = (core.ndim, one.shape, two.shape) == (0, (size,) * 2, (size,) * 4)
    if not (size and are_real and shapes_fit):
        raise InputError("the molecule has no real integrals; compute them, and save it again")
    two = two.transpose(0, 3, 1, 2)
    mirrors = (one, one.T), (two, two.swapaxes(0, 1)), (two, two.transpose(2, 3, 0, 1))
    if not all(np.allclose(*each) for each in mirrors):
        raise InputError("the integrals lack the symmetry of real orbitals; save a FermionOperator")
    integrals = Integrals(size)
    pairs = [(p, q) for p in range(size) for q in range(p + 1)]
    for second, first in itertools.combinations_with_replacement(pairs, 2):
        if value := float(two[*first, *second]):
            integrals.add_two_body(*first, *second, value)
    for pair in pairs:
        integrals.add_one_body(*pair, float(one[pair]))
    return integrals.with_symmetry(EIGHTFOLD, float(core), "OpenFermion's MolecularData")
