"""Models by name, on a lattice as in ``tfim:4x4,h=3`` or on a graph as in ``tfim:edges.txt``."""

import os
import re
from collections.abc import Mapping
from typing import NamedTuple

from qgibbs.errors import InputError, about
from qgibbs.hamiltonians.formats.decoding import LARGEST_FILE, decode, require_length
from qgibbs.hamiltonians.formats.graphs import Edge, Graph, read_graph
from qgibbs.hamiltonians.interactions import MODELS, ON_CELLS, SYK, TORIC, Cells
from qgibbs.hamiltonians.lattices import KINDS, NO_NEXT_BONDS, lattice, next_bonds
from qgibbs.hamiltonians.reading import Reading

_MODEL = re.compile(r"([a-z][\w-]+):([^\n]*)")
_BEFORE_TERMS = re.compile(r"(?:[ixyz][0-9]*)+|ham|op|\w*(?:operator|hamiltonian)")
_SIZE = re.compile(r"[1-9][0-9]{0,8}(x[1-9][0-9]{0,8}){0,2}")
_FLAGS = ("periodic", *KINDS)
_OTHER_NAMES = {"t-v": "tv"}
_OTHER_KEYS = re.compile("^t['′’2](?==)")  # for tp


class Description(NamedTuple):
    """``name:size[,flag][,parameter=value…]``. In place of the size may be a graph's file."""

    name: str
    size: str
    settings: list[str]

    @property
    def is_on_graph(self) -> bool:
        return not _SIZE.fullmatch(self.size) and os.path.exists(self.size)

    def resized(self, size: str) -> str:
        return ",".join([f"{self.name}:{size}", *self.settings])

    def given(self, parameters: Mapping[str, float]) -> "Description":
        """With these values in place of any that it has for them."""
        kept = [each for each in self.settings if each.partition("=")[0] not in parameters]
        added = [f"{name}={value}".removesuffix(".0") for name, value in parameters.items()]
        return self._replace(settings=[*kept, *added])


def is_model(source: str) -> bool:
    """Whether it has that form, and is no file's name and no text of terms."""
    found = _MODEL.fullmatch(source.strip().lower())
    if found is None or os.path.exists(source):
        return False
    is_path = "/" in found[2] or "\\" in found[2]
    return _name(found[1]) in MODELS or not (is_path or _BEFORE_TERMS.fullmatch(found[1]))


def graph_file(source: str) -> str | None:
    """The file that a model is laid on, if the source is such a model."""
    if not is_model(source) or _name(source.partition(":")[0]) not in MODELS:
        return None
    return model.size if (model := described(source)).is_on_graph else None


def described(model: str) -> Description:
    """A file's name keeps its case, its spaces and its commas."""
    name, _, rest = model.strip().partition(":")
    if (name := _name(name)) not in MODELS:
        raise InputError(f"there is no model {name!r}; choose from {', '.join(MODELS)}")
    size, *settings = _plain(rest).split(",")
    settings, parts = [_OTHER_KEYS.sub("tp", each) for each in settings], rest.split(",")
    for end in range(0 if _SIZE.fullmatch(size) else len(parts), 0, -1):
        if os.path.exists(path := os.path.expanduser(",".join(parts[:end]).strip())):
            return Description(name, path, settings[end - 1 :])
    return Description(name, size, settings)


def read_model(source: str) -> Reading:
    name, size, settings = description = described(source)
    if MODELS[name] is SYK:
        return _syk(size, settings)
    model, flags = ON_CELLS[name], [each for each in settings if each in _FLAGS]
    parameters = _parameters([each for each in settings if each not in _FLAGS], name)
    kinds = sorted({*flags} - {"periodic"})
    if len(kinds) > 1:
        raise InputError(f"{' and '.join(kinds)} are different lattices; keep one")
    graph = Graph(0, [], [], [])
    if description.is_on_graph and (flags or model is TORIC):
        raise InputError(f"{[*flags, name][0]} is for a lattice with a size, and not for a graph")
    if description.is_on_graph:
        if parameters.get("tp"):
            raise InputError(NO_NEXT_BONDS)
        graph = _graph(size)
        cells = Cells.of(graph.size, graph.edges)
    elif model is TORIC:
        cells = Cells.of_torus([] if kinds else _shape(name, size))
    else:
        shape, kind, periodic = _shape(name, size), next(iter(kinds), None), "periodic" in flags
        pairs, sites, notes = lattice(shape, kind, periodic=periodic)
        far, more = next_bonds(shape, kind, periodic=periodic) if parameters.get("tp") else ([], [])
        graph = Graph(sites, [Edge(*pair, 1) for pair in pairs], [*notes, *more], [])
        cells = Cells.of(sites, graph.edges, far)
    reading = model.on(cells, model.defaults | parameters, f"the model {name}")
    return reading.noting(graph.notes).doubting(graph.doubts)


def _syk(size: str, settings: list[str]) -> Reading:
    if not _SIZE.fullmatch(size) or "x" in size or any(each in _FLAGS for each in settings):
        raise InputError("syk has no lattice; give its number of Majorana operators, as in syk:8")
    return SYK.of(int(size), **SYK.defaults | _parameters(settings, "syk"))


def _name(text: str) -> str:
    return _OTHER_NAMES.get(_plain(text), _plain(text))


def _plain(text: str) -> str:
    return "".join(text.lower().split())


def _shape(name: str, size: str) -> list[int]:
    if not _SIZE.fullmatch(size):
        raise InputError(
            f"{size!r} is neither a size nor a file of edges; write {name}:6 or {name}:4x4"
        )
    return [int(side) for side in size.split("x")]


def _graph(path: str) -> Graph:
    with about(path):
        try:
            with open(path, "rb") as file:
                data = file.read(LARGEST_FILE + 1)
        except OSError as error:
            raise InputError(f"cannot read it ({error.strerror}); check the path") from None
        require_length(len(data))
        size, edges, notes, doubts = read_graph(decode(data))
    weighs = ", and each edge's weight multiplies its bond" * any(x.weight != 1 for x in edges)
    note = f"The graph has {size:,} sites and {len(edges):,} edges{weighs}."
    return Graph(size, edges, [note, *notes], [f"{path}: {each}" for each in doubts])


def _parameters(settings: list[str], name: str) -> dict[str, float]:
    known = MODELS[name].defaults
    parameters = {}
    for setting in settings:
        key, _, value = setting.partition("=")
        if key not in known:
            takes = ", ".join([*(f"{each}=" for each in known), *_FLAGS * (name in ON_CELLS)])
            raise InputError(f"{name} has no setting {setting!r}; it takes {takes}")
        if key in parameters:
            raise InputError(f"{key} is set twice; keep one value")
        try:
            parameters[key] = float(value)
        except ValueError:
            raise InputError(f"{key} needs a number, as in {key}=0.5, not {value!r}") from None
    return parameters
