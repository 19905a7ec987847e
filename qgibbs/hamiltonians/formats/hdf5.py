"""HDF5: HamLib's datasets of OpenFermion text, OpenFermion's molecules, and matrices."""

import itertools
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from qgibbs.errors import InputError, about, import_extra
from qgibbs.hamiltonians.formats.datasets import chosen
from qgibbs.hamiltonians.formats.decoding import decode, require_length
from qgibbs.hamiltonians.formats.fcidump import from_integrals
from qgibbs.hamiltonians.formats.matrices import from_matrix, require_matrix
from qgibbs.hamiltonians.formats.text import read_text
from qgibbs.hamiltonians.reading import Reading
from qgibbs.hamiltonians.terms import LARGEST_COEFFICIENT, widened

_MOLECULE = ("nuclear_repulsion", "one_body_integrals", "two_body_integrals")


def read_hdf5(file: BinaryIO, dataset: str | None) -> Reading:
    """Only the chosen dataset is read, so the file may have any size."""
    h5py = import_extra("h5py", "hdf5", "reading HDF5")
    names: list[str] = []
    try:
        with h5py.File(file, "r") as root:
            # This walk follows no links, so nothing outside the file can be chosen.
            root.visititems(lambda x, item: names.append(x) if hasattr(item, "dtype") else None)
            if not names:
                raise InputError("it holds no datasets")
            if dataset is None and set(_MOLECULE) <= set(names):
                return _molecule(*(np.asarray(_contents(root[name])) for name in _MOLECULE))
            name = chosen(names, dataset)
            contents, stated = _contents(root[name]), root[name].attrs.get("nqubits")
    except InputError:
        raise
    except (OSError, RuntimeError, LookupError, TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the HDF5 file is damaged ({error}); copy it again") from None
    with about(f"dataset {name!r}"):
        reading = _operator(contents)
    if isinstance(stated, int | np.integer) and not np.any(reading.dense):
        reading = replace(reading, operator=widened(reading.operator, int(stated)), dense=False)
    return replace(reading, format=f"HDF5 dataset {name}: {reading.format}")


def _contents(dataset: Any) -> Any:
    if dataset.external or dataset.is_virtual:
        raise InputError(f"{dataset.name} keeps its data in other files, which are not read")
    require_length(dataset.nbytes)
    return dataset[()]


def _operator(contents: Any) -> Reading:
    if np.size(contents) == 1 and isinstance(text := np.ravel(contents)[0], bytes):
        require_length(len(text))
        return read_text(decode(text))
    matrix = np.asarray(contents)
    require_matrix(matrix.shape, matrix.dtype)
    return from_matrix(matrix, "a matrix")


def _molecule(core: np.ndarray, one: np.ndarray, two: np.ndarray) -> Reading:
    """OpenFermion keeps (pq|rs) at [p, r, s, q]."""
    size = len(one) if one.ndim else 0
    are_real = all(
        x.dtype.kind == "f" and (abs(x) < LARGEST_COEFFICIENT).all() for x in (core, one, two)
    )
    if not (
        size and are_real and (core.ndim, one.shape, two.shape) == (0, (size,) * 2, (size,) * 4)
    ):
        raise InputError("the molecule has no real integrals; compute them, and save it again")
    two = two.transpose(0, 3, 1, 2)
    mirrors = (one, one.T), (two, two.swapaxes(0, 1)), (two, two.transpose(2, 3, 0, 1))
    if not all(np.allclose(*each) for each in mirrors):
        raise InputError("the integrals lack the symmetry of real orbitals; save a FermionOperator")
    pairs = [(p, q) for p in range(size) for q in range(p + 1)]
    both = (each[::-1] for each in itertools.combinations_with_replacement(pairs, 2))
    two_body = {(a, b): value for a, b in both if (value := float(two[*a, *b]))}
    one_body = {pair: float(one[pair]) for pair in pairs}
    return from_integrals(float(core), one_body, two_body, size, "OpenFermion's MolecularData")
