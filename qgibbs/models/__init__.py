"""Spin and fermion models as functions, on a size or on any graph.

Each model returns a Qiskit `SparsePauliOp`. Its first argument says where the sites are:

- a number for a chain, or a tuple such as ``(3, 4)`` for a grid that is numbered row by row;
- a NetworkX or rustworkx graph, a Qiskit `CouplingMap`, or a list of edges. The lattice functions
  here return such graphs. `node_order` tells which node is which site.

A coupling may differ from site to site or from bond to bond. It can be given as

- one number. The weight of an edge, if it has one, then multiplies that bond's `j`, `t` or `v`;
- a sequence, in the order of the sites or of the graph's edges;
- a mapping from every node, or from every pair of joined nodes, to its value;
- a function of a node, or of the two nodes of a bond;
- the name of an attribute that the graph's nodes or edges carry.
"""

from qgibbs.models.graphs import node_order
from qgibbs.models.hamiltonians import heisenberg, hubbard, mfim, syk, tfim, toric, tv, xxz
from qgibbs.models.lattices import grid, heavy_hex, honeycomb, kagome, ring, triangular

__all__ = [
    "grid",
    "heavy_hex",
    "heisenberg",
    "honeycomb",
    "hubbard",
    "kagome",
    "mfim",
    "node_order",
    "ring",
    "syk",
    "tfim",
    "toric",
    "triangular",
    "tv",
    "xxz",
]
