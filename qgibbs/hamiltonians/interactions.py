"""What each model puts on a site, a bond, a star or a face."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from qgibbs.errors import InputError
from qgibbs.hamiltonians.fermions import Pair
from qgibbs.hamiltonians.formats.graphs import Edge
from qgibbs.hamiltonians.lattices import torus_cells
from qgibbs.hamiltonians.modes import Modes
from qgibbs.hamiltonians.reading import Reading, from_terms
from qgibbs.hamiltonians.syk import Syk
from qgibbs.hamiltonians.terms import Term, require_size

# One number for all cells of a kind, or a number for each of them.
Coupling = float | Sequence[float]


class Cells(NamedTuple):
    """The sites of every cell, by its kind: ``"site"``, ``"bond"``, ``"star"`` or ``"face"``.

    Pairs of next-nearest neighbours are of the kind ``"next"``.

    Attributes:
        weights: Of the bonds. They multiply a coupling that is given as one number.
    """

    by_kind: Mapping[str, Sequence[tuple[int, ...]]]
    weights: Sequence[float] = ()

    @classmethod
    def of(cls, size: int, edges: Sequence[Edge], next_bonds: Sequence[Pair] = ()) -> "Cells":
        bonds, sites = [edge[:2] for edge in edges], [(x,) for x in range(size)]
        by_kind = {"bond": bonds, "next": next_bonds, "site": sites}
        return cls(by_kind, [edge.weight for edge in edges])

    @classmethod
    def of_torus(cls, shape: Sequence[int]) -> "Cells":
        """The sites are its edges."""
        if len(shape) not in (1, 2) or min(shape) < 2:
            raise InputError("a torus has two sides of at least 2 vertices: toric:3 or toric:2x4")
        require_size(size := 2 * shape[0] * shape[-1])
        stars, faces = torus_cells(shape[0], shape[-1])
        return cls({"star": stars, "face": faces, "site": [(x,) for x in range(size)]})


class Interaction(NamedTuple):
    """`terms` takes the sites of a cell and then the parameters, of which the first is a factor."""

    kind: str
    defaults: dict[str, float]
    terms: Callable[..., list[Term]]


class Model(NamedTuple):
    """`modes` gives those of a model of fermions, from their number."""

    interactions: Sequence[Interaction]
    qubits_per_site: int = 1
    modes: Callable[[int], Modes] | None = None

    @property
    def defaults(self) -> dict[str, float]:
        return {name: x for each in self.interactions for name, x in each.defaults.items()}

    def on(self, cells: Cells, couplings: Mapping[str, Coupling], title: str) -> Reading:
        require_size(size := self.qubits_per_site * len(cells.by_kind["site"]))
        terms = [
            term
            for each in self.interactions
            for term in _terms(each, cells, couplings)
            if term.coefficient or term.letters.startswith("+")  # zeros set the order of terms
        ]
        reading = from_terms(terms or [Term("", (), 0)], title, size)
        if self.modes is None:
            return reading
        return replace(reading, is_fermionic=True, modes=self.modes(size))


def _terms(each: Interaction, cells: Cells, couplings: Mapping[str, Coupling]) -> Iterator[Term]:
    places, given = cells.by_kind[each.kind], [couplings[name] for name in each.defaults]
    if each.kind == "bond" and not isinstance(factor := given[0], Sequence):
        given[0] = [factor * weight for weight in cells.weights]
    columns = [x if isinstance(x, Sequence) else [x] * len(places) for x in given]
    for sites, *values in zip(places, *columns, strict=True):
        yield from each.terms(sites, *values)


def _minus(letters: str) -> Callable[..., list[Term]]:
    return lambda sites, factor: [Term(letters, sites, -factor)]


def _fields(site: tuple[int], h: float, g: float) -> list[Term]:
    return [Term("X", site, -h), Term("Z", site, -g)]


def _exchange(bond: tuple[int, int], j: float, delta: float) -> list[Term]:
    return [Term("XX", bond, j), Term("YY", bond, j), Term("ZZ", bond, j * delta)]


def _repulsion(site: tuple[int], u: float) -> list[Term]:
    """Site i has the modes 2i and 2i + 1."""
    up, down = 2 * site[0], 2 * site[0] + 1
    return [Term("+-+-", (up, up, down, down), u)]


def _hopping(bond: tuple[int, int], t: float) -> list[Term]:
    ways = (bond, bond[::-1])
    return [Term("+-", (2 * a + spin, 2 * b + spin), -t) for spin in (0, 1) for a, b in ways]


def _spinless_hopping(bond: tuple[int, int], t: float) -> list[Term]:
    return [Term("+-", way, -t) for way in (bond, bond[::-1])]


def _bond_repulsion(bond: tuple[int, int], v: float) -> list[Term]:
    return [Term("+-+-", (bond[0], bond[0], bond[1], bond[1]), v)]


def _xxz(delta: float) -> Model:
    exchange = Interaction("bond", {"j": 1, "delta": delta}, _exchange)
    return Model([exchange, Interaction("site", {"h": 0}, _minus("Z"))])


_ISING = Interaction("bond", {"j": 1}, _minus("ZZ"))
TORIC = Model(
    [
        Interaction("star", {"j": 1}, _minus("XXXX")),
        Interaction("face", {"k": 1}, _minus("ZZZZ")),
        Interaction("site", {"h": 0, "g": 0}, _fields),
    ]
)
SYK = Syk()
ON_CELLS = {
    "tfim": Model([_ISING, Interaction("site", {"h": 1}, _minus("X"))]),
    "mfim": Model([_ISING, Interaction("site", {"h": 1, "g": 0.5}, _fields)]),
    "heisenberg": _xxz(1),
    "xxz": _xxz(0.5),
    "toric": TORIC,
    "hubbard": Model(
        [
            Interaction("site", {"u": 4}, _repulsion),
            Interaction("bond", {"t": 1}, _hopping),
            Interaction("next", {"tp": 0}, _hopping),
        ],
        qubits_per_site=2,
        modes=Modes.alternating,
    ),
    "tv": Model(
        [
            Interaction("bond", {"t": 1}, _spinless_hopping),
            Interaction("bond", {"v": 1}, _bond_repulsion),
        ],
        modes=Modes.spinless,
    ),
}
MODELS: dict[str, Model | Syk] = {**ON_CELLS, "syk": SYK}
