"""Telling a file's format by its first bytes."""

import io
import re
from typing import BinaryIO

from qgibbs.errors import InputError
from qgibbs.hamiltonians.formats.choices import Choices
from qgibbs.hamiltonians.formats.decoding import LARGEST_FILE, decode, require_length
from qgibbs.hamiltonians.formats.hdf5 import read_hdf5
from qgibbs.hamiltonians.formats.lookalikes import refuse_saved_plan
from qgibbs.hamiltonians.formats.marshalled import MARSHALLED, read_marshalled
from qgibbs.hamiltonians.formats.matrices import read_npy, read_npz
from qgibbs.hamiltonians.formats.text import read_text
from qgibbs.hamiltonians.reading import Reading

_HDF5 = b"\x89HDF\r\n\x1a\n"
_BINARY = {
    re.compile(rb"\x93NUMPY"): read_npy,
    re.compile(rb"PK\x03\x04"): read_npz,
    MARSHALLED: read_marshalled,
}
_REFUSED = {
    rb"\x80[\x02-\x05]": "a pickle, which could run code and is never loaded; save it as text",
    rb"\x1f\x8b|BZh[0-9]|\xfd7zXZ|\x28\xb5\x2f\xfd": "compressed; unpack it first",
    rb"MATLAB [0-9.]+ MAT-file": "a .mat file; load it with SciPy or h5py, and save it as .npy",
    rb"version https://git-lfs": "a pointer of Git LFS; get the data with git lfs pull",
}


def read_file(file: BinaryIO, choices: Choices) -> Reading:
    data = file.read(len(_HDF5))
    if data == _HDF5 and isinstance(file, io.BufferedReader) and file.seekable():
        return read_hdf5(file, choices)
    data += file.read(LARGEST_FILE)
    require_length(len(data))
    for start, kind in _REFUSED.items():
        if re.match(start, data):
            raise InputError(f"it is {kind}")
    refuse_saved_plan(data)
    if data.startswith(_HDF5):
        return read_hdf5(data, choices)
    for signature, read in _BINARY.items():
        if signature.match(data):
            choices.require_no_dataset()
            return read(data)
    return read_text(decode(data), choices)
