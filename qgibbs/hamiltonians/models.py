"""Spin models by name, such as ``tfim:4x4,h=3``."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

from qgibbs.errors import InputError
from qgibbs.hamiltonians.lattices import bonds
from qgibbs.hamiltonians.terms import Term, require_size

MODEL = re.compile(r"([A-Za-z][\w-]+):([^/\\\n]*)")


class Model(NamedTuple):
    """Default parameters, and from them the weight of each Pauli on a bond or a site."""

    defaults: dict[str, float]
    weights: Callable[..., dict[str, float]]


def _ising(j: float, h: float, g: float = 0.0) -> dict[str, float]:
    return {"ZZ": -j, "X": -h, "Z": -g}


def _xxz(j: float, delta: float, h: float) -> dict[str, float]:
    return {"XX": j, "YY": j, "ZZ": j * delta, "Z": -h}


MODELS = {
    "tfim": Model({"j": 1, "h": 1}, _ising),
    "mfim": Model({"j": 1, "h": 1, "g": 0.5}, _ising),
    "heisenberg": Model({"j": 1, "delta": 1, "h": 0}, _xxz),
    "xxz": Model({"j": 1, "delta": 0.5, "h": 0}, _xxz),
}


def model_terms(description: str) -> tuple[list[Term], int]:
    """The terms and the number of qubits of ``name:size[,periodic][,parameter=value…]``."""
    name, _, rest = "".join(description.lower().split()).partition(":")
    if name not in MODELS:
        raise InputError(f"there is no model {name!r}; choose from {', '.join(MODELS)}")
    size, *settings = rest.split(",")
    if not re.fullmatch(r"[1-9][0-9]{0,8}(x[1-9][0-9]{0,8}){0,2}", size):
        raise InputError(f"{size!r} is not a size; write {name}:6 or {name}:4x4")
    shape = [int(side) for side in size.split("x")]
    sites = math.prod(shape)
    require_size(sites)

    defaults, weights_from = MODELS[name]
    parameters = _parameters([each for each in settings if each != "periodic"], name)
    weights = weights_from(**defaults | parameters)
    places = [*bonds(shape, periodic="periodic" in settings), *((site,) for site in range(sites))]
    terms = [
        Term(paulis, place, weight)
        for place in places
        for paulis, weight in weights.items()
        if len(paulis) == len(place) and weight
    ]
    return terms, sites


def _parameters(settings: list[str], name: str) -> dict[str, float]:
    known = MODELS[name].defaults
    parameters = {}
    for setting in settings:
        key, _, value = setting.partition("=")
        if key not in known:
            takes = ", ".join(f"{each}=" for each in known)
            raise InputError(f"{name} has no setting {setting!r}; it takes {takes} and periodic")
        if key in parameters:
            raise InputError(f"{key} is set twice; keep one value")
        try:
            parameters[key] = float(value)
        except ValueError:
            raise InputError(f"{key} needs a number, as in {key}=0.5, not {value!r}") from None
    return parameters
