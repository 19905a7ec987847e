import numpy as np
import pytest
import rustworkx

from qgibbs import InputError, TooLargeError
from qgibbs.hamiltonians import load


def graph(model):
    hamiltonian = load(model)
    found = rustworkx.PyGraph()
    found.extend_from_edge_list(
        [tuple(sites) for _, sites, _ in hamiltonian.to_sparse_list() if len(sites) == 2]
    )
    assert len(found) == hamiltonian.num_qubits
    return found


@pytest.mark.parametrize(("rows", "columns"), [(1, 1), (1, 3), (2, 1), (2, 2), (3, 4)])
def test_heavy_hex_is_the_honeycomb_with_a_site_on_each_edge(rows, columns):
    expected = rustworkx.generators.hexagonal_lattice_graph(columns, rows)
    for first, second in list(expected.edge_list()):
        expected.remove_edge(first, second)
        middle = expected.add_node(None)
        expected.add_edges_from_no_data([(first, middle), (middle, second)])
    assert rustworkx.is_isomorphic(
        graph(f"tfim:{rows}x{columns},heavyhex"), expected, id_order=False
    )


def test_the_toric_code_has_four_ground_states_and_anyons_in_pairs():
    energies = np.linalg.eigvalsh(load("toric:2,k=1.5").to_matrix())
    assert energies[:5] == pytest.approx([-10, -10, -10, -10, -6])


def test_every_edge_of_the_toric_code_is_in_two_stars_and_two_faces_that_commute():
    paulis = load("toric:3x4").paulis
    assert (paulis.num_qubits, len(paulis)) == (24, 24)
    assert set(paulis.x.sum(axis=0)) == set(paulis.z.sum(axis=0)) == {2}
    assert all(paulis.commutes(each).all() for each in paulis)


@pytest.mark.parametrize(
    ("model", "error"),
    [
        ("tfim:4,heavyhex", InputError),
        ("tfim:2x2,heavyhex,periodic", InputError),
        ("toric:1", InputError),
        ("toric:2x2x2", InputError),
        ("toric:9000", TooLargeError),
        ("tfim:90x90,heavyhex", TooLargeError),
    ],
)
def test_impossible_lattices_are_refused(model, error):
    with pytest.raises(error):
        load(model)
