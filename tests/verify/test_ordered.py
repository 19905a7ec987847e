"""Verdicts in an ordered phase, and what must keep a plan from making one."""

import itertools

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp
from scipy import sparse

import qgibbs
from qgibbs import api, models
from qgibbs.hamiltonians.loading import read
from qgibbs.problem import walls
from qgibbs.problem.flips import in_its_well
from qgibbs.problem.regions import regions
from qgibbs.problem.walls import sampled_walls
from qgibbs.verify.doubts import first_doubt

ORDERED = {"target": "local", "jumps": "auto", "initial": "mean-field"}
PLANE = list(models.grid(8, 8, periodic=True).edge_list())


@pytest.fixture(autouse=True)
def fewer_samples(monkeypatch):
    monkeypatch.setattr(walls, "_SAMPLES", (100, 300))


def order_of(hamiltonian, beta, **options):
    problem = in_its_well(api.problem_of(read(hamiltonian), beta, api.DEFAULTS | ORDERED | options))
    return problem and problem.order


def ising(bonds, field=0.0, others=()):
    size = 1 + max(max(each) for each in bonds)
    terms = [("ZZ", list(bond), -weight) for bond, weight in bonds.items()]
    terms += [("X", [site], -field) for site in range(size)]
    return SparsePauliOp.from_sparse_list([*terms, *others], size).simplify()


def with_diagonals(weight):
    sites = np.arange(64).reshape(8, 8)
    diagonals = (zip(sites.flat, np.roll(sites, (1, x), (0, 1)).flat, strict=True) for x in (1, -1))
    return dict.fromkeys(PLANE, 1) | dict.fromkeys(itertools.chain(*diagonals), -weight)


def test_a_chain_has_its_known_density_of_walls():
    """A bond is left open with the chance 2/(1 + e^2K), and its clusters are nearly all large."""
    half = sparse.eye_array(2000, k=1) * 2.5
    found = sampled_walls(sparse.csr_array(half + half.T), np.zeros(2000), np.array(half.nonzero()))
    assert found.mean == pytest.approx(2 / (1 + np.exp(5)), rel=0.1)
    assert found.anywhere > 0.99


@pytest.mark.parametrize(
    ("hamiltonian", "beta", "doubt"),
    [
        ("tfim:8x8,periodic", 1, None),
        ("tfim:8x8,periodic,j=-1", 1, None),
        (ising(with_diagonals(0.2)), 2, None),
        ("tfim:8x8,periodic", 0.5, "near a transition"),
        ("tfim:8x8,periodic,h=3.3", 5, "near a transition"),  # only the mean field is ordered
        ("tfim:60,h=0.5", 3, "near a transition"),  # the field makes walls far cheaper
        ("heisenberg:6x6,periodic", 2, "near a transition"),
        (ising(with_diagonals(0.8)), 2, "walls"),  # the stripes run either way
        (ising(with_diagonals(0) | {(0, 27): -0.1}), 2, "compete"),
        (
            ising({x: 0.01 if {x[0] % 8, x[1] % 8} in ({3, 4}, {0, 7}) else 1 for x in PLANE}),
            1,
            "walls",
        ),
        (ising(dict.fromkeys(PLANE, 1), others=[("ZZZZ", [0, 1, 8, 9], 1)]), 1, "many spins"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_only_two_deep_wells_leave_no_doubt(hamiltonian, beta, doubt):
    order = order_of(hamiltonian, beta)
    assert order.doubt is None if doubt is None else doubt in order.doubt


def test_a_bottleneck_that_looks_like_any_bond_is_a_doubt():
    edges = list(models.grid(8, 8).edge_list())
    bonds = dict.fromkeys([*edges, *((a + 64, b + 64) for a, b in edges), (4, 68)], 1)
    assert "free of the rest" in order_of(ising(bonds), 1.2).doubt


def test_a_part_with_wells_of_its_own_is_a_doubt():
    bonds = dict.fromkeys([*PLANE, *((a + 64, b + 64) for a, b in PLANE)], 1)
    assert "more than two wells" in order_of(ising(bonds, others=[("Z", [70], 0.1)]), 1).doubt


def test_a_start_with_a_domain_is_not_in_the_well():
    start = QuantumCircuit(64)
    start.x([27, 28, 35, 36])
    assert order_of("tfim:8x8,periodic,h=0", 1, initial=start) is None
    assert order_of("tfim:8x8,periodic,h=0", 1, initial="zero").doubt is None


@pytest.fixture(scope="module")
def plane():
    return qgibbs.compile("tfim:8x8,periodic,h=0", 0.8, **ORDERED)


def test_an_ordered_plane_is_expected_and_monte_carlo_agrees_with_onsager(plane):
    assert (plane.plan.verdict, plane.plan.jumps) == ("expected", "XZ + 1 flip")
    assert plane.plan.sweeps <= 3
    assert "exchanges the start's well" in plane.plan.jump_choice
    result = plane.run(shots=4000, seed=0, engine="monte-carlo", observables=["Z0", "Z0 Z36"])
    spin, far = result.observables["Z0"], result.observables["Z0 Z36"]
    assert abs(spin.value) < 4 * spin.error
    assert far.value == pytest.approx((1 - np.sinh(1.6) ** -4) ** 0.25, abs=4 * far.error)


def test_it_is_saved_counted_and_serves_another_size(plane, tmp_path):
    plane.save(tmp_path / "plan.json")
    loaded = qgibbs.load(tmp_path / "plan.json")
    assert loaded.circuit(0) == plane.circuit(0)
    assert loaded.resources().total_cx == plane.circuit().count_ops()["cx"]
    assert loaded.resources().total_t == plane.resources().total_t
    other = qgibbs.compile("tfim:4x6,periodic,h=0,j=-1", 0.8, like=loaded)
    assert (other.plan.verdict, other.plan.jumps) == ("expected", "XZ + 1 flip")


def test_wells_that_no_jump_connects_get_no_claim_and_the_advice(plane):
    options = {"initial": "mean-field", "target": "local", "epsilon": 0.1}
    with pytest.warns(qgibbs.ConvergenceWarning, match="try jumps=auto$"):
        assert qgibbs.compile("tfim:6x6,periodic,h=0", 0.8, **options).plan.verdict == "unknown"
    with pytest.warns(qgibbs.ConvergenceWarning):
        assert qgibbs.compile("mfim:6x6,periodic,h=0,g=0.01", 0.8, like=plane).plan.jumps == "XZ"


def test_with_auto_alone_the_advice_is_the_start():
    with pytest.warns(qgibbs.ConvergenceWarning, match="try initial=mean-field$"):
        qgibbs.compile("tfim:6x6,periodic,h=0", 0.8, target="local", epsilon=0.2, jumps="auto")


@pytest.mark.usefixtures("briefly_measured")
def test_an_earlier_flip_that_the_new_h_breaks_is_a_doubt():
    bonds = dict.fromkeys(models.grid(4, 4, periodic=True).edge_list(), 0.05)
    jumps = ["XZ", " ".join(f"X{site}" for site in range(16))]
    with pytest.warns(qgibbs.ConvergenceWarning):
        first = qgibbs.compile(ising(bonds), 1, jumps=jumps, initial="zero", sweeps=1, rate=0.3)
    in_field = ising(bonds, others=[("Z", [site], -2) for site in range(16)])
    problem = api.problem_of(read(in_field), 1, api.DEFAULTS | {"initial": first})
    doubt = first_doubt(problem, regions(problem, 6, 9), 0.02, [first._chain.problem])
    assert "no symmetry of a later H" in doubt


def test_an_earlier_h_that_couples_other_qubits_is_a_doubt():
    def problem_of(bonds):
        fields = [("Z", [site], -1) for site in range(12, 24)]
        return api.problem_of(read(ising(bonds, others=fields)), 1, api.DEFAULTS)

    rungs = {(site, site + 12): 1 for site in range(12)}
    legs = {(site, site + 1): 0.01 for site in range(23) if site != 11}
    later, own = problem_of(legs), regions(problem_of(legs), 6, 20)
    assert "couples other qubits" in first_doubt(later, own, 0.02, [problem_of(rungs)])
    assert first_doubt(later, own, 0.02, [problem_of(dict.fromkeys(legs, 0.2))]) is None


def test_the_engines_agree_on_a_flip_that_is_too_wide_for_a_matrix():
    flip = " ".join(f"X{site}" for site in range(12))
    options = {"jumps": ["XZ", flip], "initial": "mean-field", "target": "local", "radius": 1}
    sampler = qgibbs.compile("tfim:12,h=0.2,j=4", 1, method="patch", epsilon=0.05, **options)
    asked = {"observables": ["Z0", "Z0 Z5", "X3"], "sweeps": 1}
    exact = sampler.run(engine="mpdo", **asked)
    assert sampler.run(engine="mpdo").local_distance <= 0.05
    assert [round(x.value, 1) for x in exact.observables.values()] == [0, 1, 0]
    for engine in ("trajectories", "mps"):
        found = sampler.run(engine=engine, shots=64, seed=0, **asked).observables
        for name, each in exact.observables.items():
            assert abs(found[name].value - each.value) < 4 * found[name].error + 0.01
