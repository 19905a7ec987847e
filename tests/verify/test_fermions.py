"""What is told of a large system of fermions does not depend on how its modes are numbered."""

import numpy as np
import pytest

import qgibbs
from qgibbs import api
from qgibbs.hamiltonians.loading import read
from qgibbs.hamiltonians.majoranas import placed_on_modes
from qgibbs.hamiltonians.modes import Modes
from qgibbs.hamiltonians.reading import Reading
from qgibbs.problem.pieces import periodic_piece
from qgibbs.problem.regions import regions
from qgibbs.verify.doubts import first_doubt


def problem_of(model, beta, mu, places=None):
    """With mode p at `places[p]`."""
    reading = api.grand_canonical(read(model), mu)
    if places is not None:
        terms, modes = placed_on_modes(reading.terms, places, len(places)), reading.modes
        own = (tuple(np.array(x)[np.argsort(places)].tolist()) for x in (modes.sites, modes.spins))
        reading = Reading(terms, "", is_fermionic=True, modes=Modes(*own))
    return api.problem_of(reading, beta, api.DEFAULTS | {"jumps": None, "target": "local"})


def test_boundaries_and_pieces_are_the_same_in_any_order_of_the_modes():
    places = np.random.default_rng(0).permutation(32)
    plain, shuffled = (problem_of("hubbard:4x4", 1, 2, each) for each in (None, places))
    qubits = plain.sites_around(10, 6)
    moved = sorted(places[qubits].tolist())
    probes = [x.part(own) for x, own in ((plain, qubits), (shuffled, moved))]
    first, second = (x.boundary(y) for x, y in zip((plain, shuffled), probes, strict=True))
    assert 0.1 < first.open_transmission == pytest.approx(second.open_transmission)
    for problem, centre in (plain, 10), (shuffled, int(places[10])):
        piece = periodic_piece(problem, centre, 12)
        assert piece.graph.widths.max() == 2
        assert len(piece.graph.term_sites()) > 7  # an open piece of six sites has seven bonds


@pytest.mark.parametrize(
    ("model", "beta", "mu", "is_doubted"),
    [
        ("hubbard:6x6", 1, 2, False),
        ("hubbard:6x6", 4, 2, True),  # spins order, although no term joins two of them
        ("hubbard:6x6,u=-4", 4, -2, True),
        ("tv:6x6,v=0", 1, 0, False),
        ("tv:6x6,v=3", 1, 6, True),
    ],
)
def test_order_that_hopping_induces_is_doubted(model, beta, mu, is_doubted):
    problem = problem_of(model, beta, mu)
    assert bool(first_doubt(problem, regions(problem, 6, 64), 0.02)) == is_doubted


def test_free_fermions_have_steps_on_one_spin():
    sampler = qgibbs.compile("hubbard:3x3,u=0", 0.15, target="local", radius=1, epsilon=0.05)
    assert sampler.plan.verdict == "expected"
    assert sampler.steps[0].sites == (0, 2, 6)
