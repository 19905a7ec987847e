"""Loading 100,000 terms from each format. As a script, it times one load."""

import io
import itertools
import json
import marshal
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from harness import Row, from_script, qgibbs

TERMS, QUBITS, WEIGHT = 100_000, 40, 8
_ORBITALS = 17  # with every integral present, these give over 100,000 terms
_SPINS = 448  # the fewest with as many pairs

Dense = list[tuple[str, float]]
Sparse = list[tuple[dict[int, str], float]]


def loading() -> Iterator[Row]:
    """The time to load 100,000 terms from each format, which must be at most 3 s.

    Each file holds the same random terms of weight 8 on 40 qubits, except the last three, whose
    random entries give at least as many. The time of `load` leaves out Python's start and the
    imports, while `qgibbs show` is the whole command. Cirq's JSON is absent, as so many terms of it
    are over the limit on a file's size.
    """
    with tempfile.TemporaryDirectory() as directory:
        path = Path(directory, "hamiltonian")
        for name, data in _files():
            path.write_bytes(data.encode() if isinstance(data, str) else data)
            terms, seconds = from_script("inputs.py", str(path))
            cells = {
                "format": name,
                "terms": f"{terms:,}",
                "file": f"{len(data) / 1e6:.1f} MB",
                "`load`": f"{seconds:.1f} s",
                "`qgibbs show`": f"{qgibbs(f'show {path}').seconds:.1f} s",
            }
            yield cells, terms >= TERMS and seconds <= 3


def _files() -> Iterator[tuple[str, str | bytes]]:
    rng = np.random.default_rng(0)
    places = np.sort(rng.random((TERMS, QUBITS)).argsort()[:, :WEIGHT]).tolist()
    letters = rng.choice(list("XYZ"), (TERMS, WEIGHT)).tolist()
    weights = rng.normal(size=TERMS).tolist()
    maps = [dict(zip(*each, strict=True)) for each in zip(places, letters, strict=True)]
    labels = ["".join(each.get(q, "I") for q in reversed(range(QUBITS))) for each in maps]
    dense, sparse = list(zip(labels, weights, strict=True)), list(zip(maps, weights, strict=True))

    openfermion = " +\n".join(f"({x}+0j) [{_factors(each, '{}{}', ' ')}]" for each, x in sparse)
    pennylane = " + ".join(f"{x} * ({_factors(each, '{}({})', ' @ ')})" for each, x in sparse)
    saved = {tuple(each.items()): complex(x) for each, x in sparse}
    yield "label and coefficient", "\n".join(f"{label} {x}" for label, x in dense)
    yield "the same on two lines", "\n".join(f"{label}\n{x}" for label, x in dense)
    yield "CSV", "label,coefficient\n" + "\n".join(f"{label},{x}" for label, x in dense)
    yield "OpenFermion text", openfermion
    yield "OpenFermion binary", marshal.dumps(("QubitOperator", saved))
    yield "printed PennyLane", pennylane
    coefficients = ", ".join(f"{x:.8f}+0.j" for x in weights)
    yield "printed SparsePauliOp", f"SparsePauliOp({labels},\n coeffs=[{coefficients}])"
    yield "JSON, by label", json.dumps(dict(dense))
    yield "JSON, by qubit", json.dumps(sparse)
    records = [{"label": label, "coeff": {"real": x, "imag": 0}} for label, x in dense]
    yield "JSON, Aqua's", json.dumps({"paulis": records})
    yield from _of_other_tools(dense, sparse)
    yield "HamLib HDF5", _hdf5(openfermion)
    yield f"FCIDUMP, {_ORBITALS} orbitals", _fcidump(rng)
    yield "Ising h and J", json.dumps({"h": {}, "J": _edges(weights)})
    matrix = rng.normal(size=(512, 512))
    np.savetxt(text := io.StringIO(), matrix + matrix.T)
    yield "a matrix as text, 9 qubits", text.getvalue()


def _of_other_tools(dense: Dense, sparse: Sparse) -> Iterator[tuple[str, str]]:
    def summed(form: str, factor: str, joint: str, between: str) -> str:
        return between.join(form.format(x, _factors(each, factor, joint)) for each, x in sparse)

    from_one = [({q + 1: letter for q, letter in each.items()}, x) for each, x in sparse]
    yield "PMRQMC", "\n".join(f"{x} {_factors(each, '{1} {0}', ' ')}" for each, x in from_one)
    yield "letters and qubits apart", summed("{} {}", "{} {}", " ", "\n")
    yield "printed CUDA-Q", "\n".join(f"[{x}+0j] {label[::-1]}" for label, x in dense)
    yield "printed Cirq", summed("{:+}*{}", "{}(q({}))", "*", "")
    yield "printed pytket", "{" + summed("({1}): {0}", "{}q[{}]", ", ", ", ") + "}"
    strings = ([[["q", [q]], letter] for q, letter in each.items()] for each, _ in sparse)
    records = [
        {"string": s, "coefficient": [x, 0.0]} for s, (_, x) in zip(strings, sparse, strict=True)
    ]
    yield "JSON, pytket's", json.dumps(records)
    static = [["".join(each.values()).lower(), [[x, *each]]] for each, x in sparse]
    yield "QuSpin", json.dumps(static)
    yield "QuSpin, printed", str(static)
    yield "LaTeX", summed("{:+} {}", "\\sigma^{}_{{{}}}", " ", " \\\\\n")
    rows = (f"{row:<6} {label} {x:13.6e}" for row, (label, x) in enumerate(dense))
    yield "printed DataFrame", "\n".join(["label coeff", *rows])


def _factors(each: dict[int, str], form: str, joint: str) -> str:
    return joint.join(form.format(letter, qubit) for qubit, letter in each.items())


def _edges(weights: list[float]) -> list[list[float]]:
    pairs = itertools.combinations(range(_SPINS), 2)
    return [[*pair, x] for pair, x in zip(pairs, weights, strict=False)]


def _hdf5(text: str) -> bytes:
    import h5py

    with h5py.File(file := io.BytesIO(), "w") as root:
        root["ham"] = text
    return file.getvalue()


def _fcidump(rng: np.random.Generator) -> str:
    pairs = [f"{p + 1} {q + 1}" for p in range(_ORBITALS) for q in range(p + 1)]
    places = itertools.combinations_with_replacement([*pairs, "0 0"], 2)
    lines = (f"{rng.normal():.16E} {first} {second}" for first, second in places)
    return "\n".join([f"&FCI NORB={_ORBITALS} /", *lines])


if __name__ == "__main__":
    from qgibbs.hamiltonians import load

    start = time.perf_counter()
    print(json.dumps([len(load(sys.argv[1])), time.perf_counter() - start]))
