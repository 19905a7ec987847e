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
from numbers import Real
from typing import Any

import numpy as np

_COUNTS = ("n_electrons", "multiplicity")  # of OpenFermion's molecules


class _RefusedError(Exception):
    pass


def _take(wanted: list[str], most_bytes: int) -> tuple[dict[str, Any], list[np.ndarray]]:
    """The only dataset, or the only one that can be an operator, is taken unasked."""
    import h5py

    file = sys.stdin.buffer if sys.stdin.seekable() else io.BytesIO(sys.stdin.buffer.read())
    names: list[str] = []
    operators: list[str] = []
    numbers: list[str] = []
    shapes: dict[str, tuple[int, ...]] = {}

    def visit(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset):
            names.append(name)
            if item.dtype.kind not in "SO" and item.shape and item.size > 1:
                shapes[_text(name)] = item.shape
            if _may_be_operator(item):
                operators.append(name)
            elif item.size == 1 and item.dtype.kind in "iuf":
                numbers.append(name)

    with h5py.File(file, "r") as root:
        root.visititems(visit)  # This follows no links, so nothing outside the file can be chosen.
        only = next((each for each in (names, operators) if len(each) == 1), [])
        taken = wanted if set(wanted) <= set(names) else only
        stated = root[taken[0]].attrs.get("nqubits") if taken else None
        qubits = int(stated) if isinstance(stated, int | np.integer) else None
        arrays = [_array(root[name], most_bytes) for name in taken]
        beside = _numbers_beside(root, taken[0], numbers) if len(taken) == 1 else []
        counts = {x: _array(root[x], 100).item() for x in _COUNTS if x in numbers}
    lists = {"names": names, "operators": operators, "taken": taken}
    texts = {key: list(map(_text, each)) for key, each in lists.items()}
    return texts | {"qubits": qubits, "numbers": beside, "shapes": shapes, "counts": counts}, arrays


def _may_be_operator(dataset: Any) -> bool:
    """A text, or a square matrix whose side is a power of two."""
    if dataset.dtype.kind in "SO":
        return bool(dataset.size == 1)
    side = dataset.shape[0] if dataset.shape else 0
    return bool(dataset.shape == (side, side) and side > 1 and side.bit_count() == 1)


def _numbers_beside(root: Any, name: str, numbers: list[str]) -> list[tuple[str, float]]:
    """The attributes of a dataset and its group, and the single numbers within that group."""
    dataset = root[name]
    group = _text(name).rpartition("/")[0]
    near = [x for x in numbers if _text(x).startswith(f"{group}/" if group else "")]
    found = [(_text(x).rpartition("/")[2], _array(root[x], 100).item()) for x in near[:1000]]
    found += [*dataset.attrs.items(), *dataset.parent.attrs.items()]
    return [(_text(key), float(x)) for key, x in found if isinstance(x, Real)]


def _text(name: str | bytes) -> str:
    return name if isinstance(name, str) else name.decode(errors="replace")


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
