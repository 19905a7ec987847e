"""A script that takes datasets out of the HDF5 file on its standard input.

One damaged byte can crash the HDF5 library, or hang it where Ctrl-C does not reach. So it runs in
this process of its own, which imports nothing of qgibbs and starts quickly.

Its argument is a JSON list: the names wanted, the most bytes of one, and the most seconds. It
prints a line of JSON, and then each dataset under ``taken`` in the .npy format.
"""

import faulthandler
import io
import json
import sys
from typing import Any

import numpy as np


class _RefusedError(Exception):
    pass


def _take(wanted: list[str], most_bytes: int) -> tuple[dict[str, Any], list[np.ndarray]]:
    """An only dataset is taken unasked."""
    import h5py

    file = sys.stdin.buffer if sys.stdin.seekable() else io.BytesIO(sys.stdin.buffer.read())
    names: list[str] = []
    with h5py.File(file, "r") as root:
        # This walk follows no links, so nothing outside the file can be chosen.
        root.visititems(lambda x, item: names.append(x) if isinstance(item, h5py.Dataset) else None)
        taken = names if len(names) == 1 else wanted if set(wanted) <= set(names) else []
        stated = root[taken[0]].attrs.get("nqubits") if taken else None
        qubits = int(stated) if isinstance(stated, int | np.integer) else None
        arrays = [_array(root[name], most_bytes) for name in taken]
    texts = [x if isinstance(x, str) else x.decode(errors="replace") for x in names]
    return {"names": texts, "taken": list(map(str, taken)), "qubits": qubits}, arrays


def _array(dataset: Any, most_bytes: int) -> np.ndarray:
    if dataset.external or dataset.is_virtual:
        raise _RefusedError(f"{dataset.name} keeps its data in other files, which are not read")
    if dataset.nbytes > most_bytes:
        raise MemoryError
    contents = np.asarray(dataset[()])
    if contents.size == 1 and isinstance(text := contents.item(), bytes):
        return np.array(text)
    if contents.dtype.kind not in "iufc":
        raise _RefusedError(f"{dataset.name} holds neither one text nor numbers")
    return contents.view(contents.dtype.str)


def _main() -> None:
    wanted, most_bytes, seconds = json.loads(sys.argv[1])
    faulthandler.dump_traceback_later(seconds, exit=True)  # also if its owner was killed
    arrays: list[np.ndarray] = []
    try:
        answer, arrays = _take(wanted, most_bytes)
    except _RefusedError as error:
        answer = {"refusal": str(error)}
    except MemoryError:
        answer = {"too_large": True}
    except Exception as error:  # the library fails in many ways
        answer = {"refusal": f"the HDF5 file is damaged ({error}); copy it again"}
    printed = io.BytesIO()
    printed.write(f"{json.dumps(answer)}\n".encode())
    for each in arrays:
        np.save(printed, each, allow_pickle=False)
    sys.stdout.buffer.write(printed.getbuffer())


if __name__ == "__main__":
    _main()
