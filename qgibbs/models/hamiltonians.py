"""The models. X, Y and Z are Pauli matrices, and a sum over <ik> takes each bond once."""

import warnings
from collections.abc import Mapping
from dataclasses import replace

from qiskit.quantum_info import SparsePauliOp

from qgibbs.errors import InputError, InputWarning, require_integer
from qgibbs.hamiltonians.interactions import ON_CELLS, SYK, Cells
from qgibbs.hamiltonians.reading import Reading
from qgibbs.hamiltonians.terms import hermitian, tidied
from qgibbs.models.edges import Place, number
from qgibbs.models.graphs import CouplingLike, Sites, cells_of, coupling, network, shape_of
from qgibbs.models.lattices import lattice_graph, next_neighbours, sides_of
from qgibbs.support.scalars import native


def tfim(
    sites: Sites, *, j: CouplingLike = 1.0, h: CouplingLike = 1.0, periodic: bool = False
) -> SparsePauliOp:
    """The transverse-field Ising model, H = −Σ jᵢₖZᵢZₖ − Σ hᵢXᵢ.

    Args:
        sites: A size or a graph.
        j: The coupling on the bonds. It is ferromagnetic where it is positive.
        h: The transverse field on the sites.
        periodic: Whether a chain or a grid that is given by its size is closed.

    >>> from qgibbs import models
    >>> models.tfim(2, h=[0.5, 2]).to_list()
    [('ZZ', (-1+0j)), ('IX', (-0.5+0j)), ('XI', (-2+0j))]
    """
    return _on_graph("tfim", sites, periodic, j=j, h=h)


def mfim(
    sites: Sites,
    *,
    j: CouplingLike = 1.0,
    h: CouplingLike = 1.0,
    g: CouplingLike = 0.5,
    periodic: bool = False,
) -> SparsePauliOp:
    """The mixed-field Ising model, H = −Σ jᵢₖZᵢZₖ − Σ hᵢXᵢ − Σ gᵢZᵢ.

    It is `tfim` with the longitudinal field `g`.

    >>> from qgibbs import models
    >>> models.mfim([("a", "b")], h=0, g={"a": 0.25, "b": 0}).to_list()
    [('ZZ', (-1+0j)), ('IZ', (-0.25+0j))]
    """
    return _on_graph("mfim", sites, periodic, j=j, h=h, g=g)


def heisenberg(
    sites: Sites,
    *,
    j: CouplingLike = 1.0,
    delta: CouplingLike = 1.0,
    h: CouplingLike = 0.0,
    periodic: bool = False,
) -> SparsePauliOp:
    """The Heisenberg model, H = Σ jᵢₖ(XᵢXₖ + YᵢYₖ + δᵢₖZᵢZₖ) − Σ hᵢZᵢ.

    Args:
        sites, periodic: As for `tfim`.
        j: The exchange on the bonds. It is antiferromagnetic where it is positive.
        delta: The anisotropy δ on the bonds.
        h: The field on the sites.

    >>> from qgibbs import models
    >>> models.heisenberg(3, j=[1, 0.5]).coeffs.real.tolist()
    [1.0, 1.0, 1.0, 0.5, 0.5, 0.5]
    """
    return _on_graph("heisenberg", sites, periodic, j=j, delta=delta, h=h)


def xxz(
    sites: Sites,
    *,
    j: CouplingLike = 1.0,
    delta: CouplingLike = 0.5,
    h: CouplingLike = 0.0,
    periodic: bool = False,
) -> SparsePauliOp:
    """The XXZ model, which is `heisenberg` with another default for `delta`.

    >>> from qgibbs import models
    >>> models.xxz(2).to_list()
    [('XX', (1+0j)), ('YY', (1+0j)), ('ZZ', (0.5+0j))]
    """
    return _on_graph("xxz", sites, periodic, j=j, delta=delta, h=h)


def hubbard(
    sites: Sites,
    *,
    t: CouplingLike = 1.0,
    u: CouplingLike = 4.0,
    tp: float = 0.0,
    periodic: bool = False,
) -> SparsePauliOp:
    """The Fermi-Hubbard model, H = −Σ tᵢₖ(a†ᵢₛaₖₛ + a†ₖₛaᵢₛ) + Σ uᵢnᵢ↑nᵢ↓, summed over spins s.

    By the Jordan-Wigner mapping, qubits 2i and 2i + 1 are the occupations of site i with spin up
    and down. The Gibbs state spans all particle numbers, and the `chemical_potential` of
    `qgibbs.compile` sets their mean.

    Args:
        sites, periodic: As for `tfim`.
        t: The hopping on the bonds.
        u: The repulsion on the sites.
        tp: The hopping t′ between next-nearest neighbours, with the sign that `t` has in H. It
            needs a size, or a graph from a lattice function other than `heavy_hex`.

    >>> from qgibbs import models
    >>> models.hubbard(1).to_matrix().diagonal().real.tolist()
    [0.0, 0.0, 0.0, 4.0]
    """
    return _on_graph("hubbard", sites, periodic, t=t, u=u, tp=number("tp", native(tp)))


def tv(
    sites: Sites, *, t: CouplingLike = 1.0, v: CouplingLike = 1.0, periodic: bool = False
) -> SparsePauliOp:
    """The t-V model of spinless fermions, H = −Σ tᵢₖ(a†ᵢaₖ + a†ₖaᵢ) + Σ vᵢₖnᵢnₖ.

    By the Jordan-Wigner mapping, qubit i is the occupation of site i.

    Args:
        sites, periodic: As for `tfim`.
        t: The hopping on the bonds.
        v: The repulsion on the bonds.

    >>> from qgibbs import models
    >>> models.tv(2, v=3).to_matrix().diagonal().real.tolist()
    [0.0, 0.0, 0.0, 3.0]
    """
    return _on_graph("tv", sites, periodic, t=t, v=v)


def syk(majoranas: int, *, j: float = 1.0, seed: int = 0) -> SparsePauliOp:
    """The Sachdev-Ye-Kitaev model, H = Σ Jᵢₖₗₘ χᵢχₖχₗχₘ over i < k < l < m, with χ² = ½.

    The operators χ₂ₚ and χ₂ₚ₊₁ are Z⋯Z·Xₚ/√2 and Z⋯Z·Yₚ/√2.

    Args:
        majoranas: The number N of Majorana operators, which is twice that of the qubits.
        j: The couplings J are Gaussian, with mean 0 and variance 6j²/N³.
        seed: For drawing the couplings.

    >>> from qgibbs import models
    >>> hamiltonian = models.syk(8, seed=1)
    >>> hamiltonian.num_qubits, len(hamiltonian)
    (4, 70)
    """
    require_integer("the number of Majorana operators", native(majoranas), least=2)
    require_integer("seed", native(seed), least=0)
    return _checked(SYK.of(native(majoranas), number("j", native(j)), native(seed)))


def toric(
    size: int | tuple[int, int],
    *,
    j: CouplingLike = 1.0,
    k: CouplingLike = 1.0,
    h: CouplingLike = 0.0,
    g: CouplingLike = 0.0,
) -> SparsePauliOp:
    """The toric code in a field, H = −Σ jᵥXXXX − Σ kᵥZZZZ − Σ hᵢXᵢ − Σ gᵢZᵢ.

    Vertices v are numbered row by row. Qubits 2v and 2v + 1 are the edges right of v and below it.

    Args:
        size: The vertices along each side of the torus, or its rows and columns of them.
        j: The coupling on the star of four edges at each vertex.
        k: The coupling on the face that lies right of each vertex and below it.
        h, g: The fields on the qubits.

    >>> from qgibbs import models
    >>> models.toric(3).num_qubits
    18
    """
    if (shape := shape_of(size)) is None:
        raise InputError("the toric code needs the faces of a torus, so give it a size: toric(3)")
    cells = Cells.of_torus(sides_of(shape))
    places = {kind: [Place((x,)) for x in range(len(y))] for kind, y in cells.by_kind.items()}
    return _operator("toric", cells, places, {"j": j, "k": k, "h": h, "g": g})


def _on_graph(name: str, sites: Sites, periodic: bool, **given: CouplingLike) -> SparsePauliOp:
    graph = network(sites, periodic)
    places = {"site": graph.nodes, "bond": graph.edges, "next": []}
    far, notes = _next_neighbours(sites, periodic) if given.get("tp") else ([], [])
    operator = _operator(name, cells_of(graph, far), places, given)
    for doubt in (*graph.doubts, *notes):
        warnings.warn(doubt, InputWarning, stacklevel=3)
    return operator


def _next_neighbours(sites: Sites, periodic: bool) -> tuple[list[tuple[int, int]], list[str]]:
    shape = shape_of(sites)
    return next_neighbours(sites if shape is None else lattice_graph(shape, None, periodic)[0])


def _operator(
    name: str, cells: Cells, places: Mapping[str, list[Place]], given: Mapping[str, CouplingLike]
) -> SparsePauliOp:
    couplings = {
        parameter: coupling(parameter, given[parameter], places[each.kind], each.kind)
        for each in ON_CELLS[name].interactions
        for parameter in each.defaults
    }
    return _checked(ON_CELLS[name].on(cells, couplings, name))


def _checked(reading: Reading) -> SparsePauliOp:
    return replace(reading, terms=hermitian(tidied(reading.terms))).operator
