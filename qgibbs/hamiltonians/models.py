"""Lattice models by name, such as ``tfim:4x4,h=3``."""

import math
import os
import re
from collections.abc import Callable, Collection
from typing import NamedTuple

from qgibbs.errors import InputError
from qgibbs.hamiltonians.lattices import bonds, heavy_hex, torus_cells
from qgibbs.hamiltonians.reading import Reading, from_terms
from qgibbs.hamiltonians.terms import Term, require_size

_MODEL = re.compile(r"([a-z][\w-]+):[^/\\\n]*")
_BEFORE_TERMS = re.compile(r"(?:[ixyz][0-9]*)+|ham|op|\w*(?:operator|hamiltonian)")


Places = list[tuple[str, tuple[int, ...]]]  # each with its kind, such as a bond


def _lattice(shape: list[int], flags: Collection[str]) -> tuple[Places, int]:
    if "heavyhex" not in flags:
        pairs, size = bonds(shape, periodic="periodic" in flags), math.prod(shape)
    elif len(shape) != 2 or "periodic" in flags:
        raise InputError("a heavy-hex lattice is open, and sized in hexagons: tfim:2x3,heavyhex")
    else:
        pairs, size = heavy_hex(*shape)
    return [("bond", pair) for pair in pairs], size


def _torus(shape: list[int], flags: Collection[str]) -> tuple[Places, int]:
    if len(shape) > 2 or min(shape) < 2 or "heavyhex" in flags:
        raise InputError("a torus has two sides of at least 2 vertices: toric:3 or toric:2x4")
    require_size(size := 2 * shape[0] * shape[-1])
    stars, faces = torus_cells(shape[0], shape[-1])
    return [*(("star", each) for each in stars), *(("face", each) for each in faces)], size


def _with_spin(shape: list[int], flags: Collection[str]) -> tuple[Places, int]:
    """Site i has the modes 2i and 2i + 1. A place lists its modes as its operators take them."""
    pairs, size = _lattice(shape, flags)
    places: Places = [("pair", (2 * i, 2 * i, 2 * i + 1, 2 * i + 1)) for i in range(size)]
    for _, (i, j) in pairs:
        places += [
            ("hop", (2 * a + spin, 2 * b + spin)) for spin in (0, 1) for a, b in ((i, j), (j, i))
        ]
    return places, 2 * size


class Model(NamedTuple):
    """Default parameters, and from them the weight of each operator on each kind of place."""

    defaults: dict[str, float]
    weights: Callable[..., dict[str, dict[str, float]]]
    places: Callable[[list[int], Collection[str]], tuple[Places, int]] = _lattice


def _ising(j: float, h: float, g: float = 0.0) -> dict[str, dict[str, float]]:
    return {"bond": {"ZZ": -j}, "site": {"X": -h, "Z": -g}}


def _xxz(j: float, delta: float, h: float) -> dict[str, dict[str, float]]:
    return {"bond": {"XX": j, "YY": j, "ZZ": j * delta}, "site": {"Z": -h}}


def _toric(j: float, k: float, h: float, g: float) -> dict[str, dict[str, float]]:
    return {"star": {"XXXX": -j}, "face": {"ZZZZ": -k}, "site": {"X": -h, "Z": -g}}


def _hubbard(t: float, u: float) -> dict[str, dict[str, float]]:
    return {"hop": {"+-": -t}, "pair": {"+-+-": u}, "site": {}}


MODELS = {
    "tfim": Model({"j": 1, "h": 1}, _ising),
    "mfim": Model({"j": 1, "h": 1, "g": 0.5}, _ising),
    "heisenberg": Model({"j": 1, "delta": 1, "h": 0}, _xxz),
    "xxz": Model({"j": 1, "delta": 0.5, "h": 0}, _xxz),
    "toric": Model({"j": 1, "k": 1, "h": 0, "g": 0}, _toric, _torus),
    "hubbard": Model({"t": 1, "u": 4}, _hubbard, _with_spin),
}
_FLAGS = ("periodic", "heavyhex")


class Description(NamedTuple):
    """``name:size[,flag][,parameter=value…]``."""

    name: str
    size: str
    settings: list[str]

    def resized(self, size: str) -> str:
        return ",".join([f"{self.name}:{size}", *self.settings])


def is_model(source: str) -> bool:
    """Whether it has that form, and is no file's name and no text of terms."""
    found = _MODEL.fullmatch(source.strip().lower())
    if found is None or os.path.exists(source):
        return False
    return found[1] in MODELS or not _BEFORE_TERMS.fullmatch(found[1])


def described(model: str) -> Description:
    name, _, rest = "".join(model.lower().split()).partition(":")
    if name not in MODELS:
        raise InputError(f"there is no model {name!r}; choose from {', '.join(MODELS)}")
    size, *settings = rest.split(",")
    return Description(name, size, settings)


def read_model(description: str) -> Reading:
    name, size, settings = described(description)
    if not re.fullmatch(r"[1-9][0-9]{0,8}(x[1-9][0-9]{0,8}){0,2}", size):
        raise InputError(f"{size!r} is not a size; write {name}:6 or {name}:4x4")
    shape = [int(side) for side in size.split("x")]
    require_size(math.prod(shape))

    model = MODELS[name]
    parameters = _parameters([each for each in settings if each not in _FLAGS], name)
    weights = model.weights(**model.defaults | parameters)
    places, sites = model.places(shape, settings)
    require_size(sites)
    terms = [
        Term(letters, place, weight)
        for kind, place in [*places, *(("site", (site,)) for site in range(sites))]
        for letters, weight in weights[kind].items()
        if weight or letters.startswith("+")  # fermions stay fermions with no terms
    ]
    return from_terms(terms or [Term("", (), 0)], f"the model {name}", sites)


def _parameters(settings: list[str], name: str) -> dict[str, float]:
    known = MODELS[name].defaults
    parameters = {}
    for setting in settings:
        key, _, value = setting.partition("=")
        if key not in known:
            takes = " ".join(f"{each}=," for each in known)
            raise InputError(
                f"{name} has no setting {setting!r}; it takes {takes} periodic and heavyhex"
            )
        if key in parameters:
            raise InputError(f"{key} is set twice; keep one value")
        try:
            parameters[key] = float(value)
        except ValueError:
            raise InputError(f"{key} needs a number, as in {key}=0.5, not {value!r}") from None
    return parameters
