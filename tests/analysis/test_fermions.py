"""`analyze` with fermionic jumps, and with a fixed number of particles."""

import itertools

import numpy as np
import pytest

from qgibbs import InputError, TooLargeError, analyze
from qgibbs.hamiltonians import load
from qgibbs.reference import BalancedMap, Reference
from tests import fermions


def majoranas_and_flips(modes):
    own = [fermions.majorana(index, modes) for index in range(2 * modes)]
    return own + [1j * own[x + 1] @ own[x + k] for x in range(0, 2 * modes, 4) for k in (2, 3)]


def test_fermionic_jumps_are_majorana_operators_and_spin_flips():
    found = analyze("hubbard:2", 1, jumps="fermionic")
    assert found.gap == pytest.approx(analyze("hubbard:2", 1, jumps=majoranas_and_flips(4)).gap)
    balanced = BalancedMap(Reference("hubbard:2", beta=1), "fermionic")
    assert (balanced.jumps, balanced.channel().gap) == (found.jumps, pytest.approx(found.gap))
    assert [tail.sites for tail in found.decay] == [1, 2]
    assert "Majorana" in str(found)
    assert analyze("hubbard:1", 1).jumps == ("X0", "Y0", "Z0", "X1", "Y1", "Z1")


def test_the_decay_does_not_depend_on_the_order_of_the_modes():
    def decay(order):
        weights = [-1, 0.6 + 0.5j, -0.8, 0.3]
        bonds = zip(weights, itertools.pairwise(order), strict=True)
        terms = [term for weight, bond in bonds for term in fermions.hop(weight, *bond)]
        terms.append((0.7, [(order[1], 1), (order[1], 0), (order[2], 1), (order[2], 0)]))
        hamiltonian = load(fermions.text(terms), convention="spinless")
        return np.array(analyze(hamiltonian, 0.5, jumps="fermionic").decay)

    in_order = decay([0, 1, 2, 3, 4])
    assert in_order[:, 1].tolist() == [1, 3, 5]
    assert in_order[0, 2] > 10 * in_order[1, 2] > 0
    assert decay([3, 0, 4, 2, 1]) == pytest.approx(in_order, abs=1e-9)


def test_a_sector_against_its_own_matrices():
    states = [x for x in range(16) if x.bit_count() == 2]
    source = "X0 X1 + Y0 Y1 + 0.5*X1 Y2 - 0.5*Y1 X2 + X2 X3 + Y2 Y3 + 0.3*Z0 + Z1 Z2 + 2"
    swaps = [f"0.5*(X{x} X{x + 1} + Y{x} Y{x + 1} + Z{x} + Z{x + 1})" for x in range(3)]
    hamiltonian, *jumps = (
        load(each, num_qubits=4).to_matrix()[np.ix_(states, states)]
        for each in [source, "Z0", "Z1", "Z2", "Z3", *swaps]
    )
    exact = Reference(hamiltonian, beta=0.7)
    found = analyze(source, 0.7, particles=2, time="continuous")
    assert (found.particles, found.sector_states, found.ergodic, found.decay) == (2, 6, True, ())
    assert found.gap == pytest.approx(BalancedMap(exact, jumps).lindbladian().gap)
    assert (found.energy, found.fixed_point.energy) == pytest.approx(2 * [exact.energy])
    assert found.mixing_time > 0


def test_a_sector_of_many_qubits_and_one_that_is_not_ergodic():
    assert analyze("heisenberg:14", 0.5, particles=1).sector_states == 14
    stuck = analyze("Z0 Z1 + Z1 Z2", 1, particles=1, jumps="Z")
    assert (stuck.ergodic, stuck.gap) == (False, 0)


@pytest.mark.parametrize(
    ("source", "options", "error", "message"),
    [
        ("tfim:2", {"particles": 1}, InputError, "does not conserve"),
        ("tfim:2", {"jumps": "fermionic"}, InputError, "not one of fermions"),
        ("hubbard:2", {"jumps": "fermionic", "engine": "trajectories"}, InputError, "slowest"),
        ("hubbard:6", {"jumps": "fermionic"}, TooLargeError, "miss the slowest modes"),
        ("hubbard:2", {"jumps": "exchange"}, InputError, "give that as particles"),
        ("hubbard:2", {"particles": 2, "jumps": "XYZ"}, InputError, "changes the number"),
        ("hubbard:2", {"particles": 2, "jumps": np.eye(6)}, InputError, "not as matrices"),
        ("hubbard:2", {"particles": 2, "engine": "trajectories"}, InputError, "leave out engine"),
        ("hubbard:2", {"particles": 2, "initial": "zero"}, InputError, "the start does not"),
        ("hubbard:2", {"particles": 0}, InputError, "only one state"),
        ("hubbard:8", {"particles": (4, 4)}, TooLargeError, "up to 2,048 states"),
    ],
)
def test_refusals(source, options, error, message):
    with pytest.raises(error, match=message):
        analyze(source, 1, **options)


def test_a_balanced_map_says_what_named_jumps_need():
    with pytest.raises(InputError, match="give H as an operator"):
        BalancedMap(Reference(np.diag([0.0, 1]), beta=1), "fermionic")
    with pytest.raises(InputError, match="give particles to"):
        BalancedMap(Reference("hubbard:1", beta=1), "exchange")
