"""Integrals with four symmetries or eight, restricted or not, against dense ladder operators."""

import itertools
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from qgibbs import InputError
from tests.hamiltonians.molecules import dense_molecule, matrix, thermal_energy

FOUR = [(1, 0, 3, 2), (2, 3, 0, 1)]
EIGHT = [(1, 0, 2, 3), (0, 1, 3, 2), (2, 3, 0, 1)]
SITES = "3 1 1 1 1\n3 2 2 2 2\n3 3 3 3 3\n-1 2 1 0 0\n-1 3 2 0 0\n-1 3 1 0 0\n0.7 0 0 0 0"


def symmetric(rng, size, swaps):
    two = rng.normal(size=(size,) * 4)
    for axes in swaps:
        two = two + two.transpose(axes)
    return two


def hermitian(rng, size):
    one = rng.normal(size=(size, size))
    return one + one.T


def lines(integrals, swaps=(), rng=None, number=lambda position, p: p + 1):
    """Each nonzero integral once, as the first of its equals or as any of them."""
    seen = set()
    for index in np.ndindex(integrals.shape):
        if index not in seen and abs(integrals[index]) > 1e-12:
            equal = {index}
            for axes in swaps * 2:
                equal |= {tuple(each[i] for i in axes) for each in equal}
            seen |= equal
            taken = index if rng is None else sorted(equal)[rng.integers(len(equal))]
            numbers = [*itertools.starmap(number, enumerate(taken)), 0, 0][:4]
            yield f"{integrals[index]:.17g} {' '.join(map(str, numbers))}"


def dump(one, two, swaps, rng=None, header=""):
    body = [*lines(two, swaps, rng), *lines(one, [(1, 0)], rng), "0.7 0 0 0 0"]
    return "\n".join([f"&FCI NORB={len(one)},{header}", "&END", *body])


def ring(size, u, v=0.0, flux=0.0):
    """A Hubbard ring with a repulsion v between neighbours, in orbitals of momentum."""
    k = 2 * np.pi * np.arange(size) / size
    two = np.zeros((size,) * 4)
    for p, q, r in np.ndindex(size, size, size):
        two[p, q, r, (p - q + r) % size] = (u + 2 * v * np.cos(k[p] - k[q])) / size
    return np.diag(-2 * np.cos(k + flux)), two


@pytest.mark.parametrize("header", ["", "SYMLZ=0,1,-1,"])
def test_a_ring_has_one_energy_in_sites_and_in_momenta(read, header):
    terms, warnings = read(dump(*ring(3, 3.0), FOUR, header=header))
    assert thermal_energy(terms) - 0.7 == pytest.approx(-1.7695782073, abs=1e-9)
    assert thermal_energy(terms) == pytest.approx(
        thermal_energy(read("&FCI NORB=3 /\n" + SITES)[0]), abs=1e-12
    )
    assert len(warnings) == (not header)
    assert all(re.search("4-fold .* add --convention 8-fold", each) for each in warnings)


@settings(max_examples=10)
@given(st.integers(3, 4), st.floats(-4, 4), st.floats(0, 1), st.floats(0, 1), st.integers(0, 99))
def test_any_ring_with_no_header_and_any_of_the_equal_integrals(read, size, u, v, flux, seed):
    one, two = ring(size, round(u, 2), round(v, 2), flux)
    for swaps, rng in (([], None), (FOUR, np.random.default_rng(seed))):
        assert_allclose(
            matrix(read(dump(one, two, swaps, rng))[0]), dense_molecule(one, two), atol=1e-10
        )


@settings(max_examples=10)
@given(st.integers(0, 999))
def test_real_orbitals_with_any_of_the_equal_integrals(read, seed):
    rng = np.random.default_rng(seed)
    one, two = hermitian(rng, 3), symmetric(rng, 3, EIGHT)
    terms, _ = read(dump(one, two, EIGHT, rng))
    assert_allclose(matrix(terms), dense_molecule(one, two), atol=1e-10)


def test_the_user_chooses_and_show_says_how(read, record, tmp_path):
    (tmp_path / "ring").write_text(text := dump(*ring(3, 3.0), FOUR))
    (note,) = (each for each in record("show ring")["notes"] if "4-fold symmetry" in each)
    other = record(f"show ring {re.search('--convention 8-fold', note)[0]}")["terms"]
    assert thermal_energy(other) - 0.7 == pytest.approx(-2.1729, abs=1e-4)
    assert read(text, convention="4-fold") == (read(text)[0], [])


def test_an_exchange_integral_of_real_orbitals_may_be_written_either_way(read):
    text = "&FCI NORB=2 /\n0.67 1 1 1 1\n0.7 2 2 2 2\n0.18 {}\n-1.2 1 1 0 0\n0.7 0 0 0 0"
    usual, warnings = read(text.format("2 1 2 1"))
    other, (warning,) = read(text.format("1 2 2 1"))
    assert (other, warnings) == (usual, [])
    assert "add --convention 4-fold" in warning
    assert read(text.format("2 1 2 1").replace("/", "SYMLZ=1,-1 /")) == (usual, [])


def test_a_pairing_model_is_warned_of(read):
    assert "two readings" in read("&FCI NORB=2 /\n-0.5 2 1 2 1\n0 0 0 0 0")[1][0]


def test_integrals_that_differ_leave_no_choice(read):
    rng = np.random.default_rng(1)
    one, two = hermitian(rng, 3), symmetric(rng, 3, FOUR)
    two += 20 * np.einsum("ps,qr->pqrs", np.eye(3), np.eye(3))  # as any repulsion has it
    terms, warnings = read(dump(one, two, FOUR, rng))
    assert_allclose(matrix(terms), dense_molecule(one, two), atol=1e-10)
    assert not warnings
    with pytest.raises(InputError, match="8-fold forbids"):
        read(dump(one, two, FOUR), convention="8-fold")


def test_physicists_order_is_not_taken_for_complex_orbitals(read):
    text = "&FCI NORB=2 /\n0.66 1 2 1 2\n0.18 1 2 2 1\n0.18 1 1 2 2\n0 0 0 0 0"
    with pytest.raises(InputError, match=r"physicists' order; .* --convention 4-fold"):
        read(text)
    assert read(text, convention="4-fold")[0]


_rng = np.random.default_rng(2)
UP, DOWN = hermitian(_rng, 2), hermitian(_rng, 2)
UP_UP, DOWN_DOWN, UP_DOWN = (symmetric(_rng, 2, each) for each in (EIGHT, EIGHT, EIGHT[:2]))
BLOCKS = [
    (UP_UP, EIGHT, (0, 0, 0, 0)),
    (DOWN_DOWN, EIGHT, (1, 1, 1, 1)),
    (UP_DOWN, EIGHT[:2], (0, 0, 1, 1)),
    (UP, [(1, 0)], (0, 0)),
    (DOWN, [(1, 0)], (1, 1)),
]


def unrestricted(header, number, ends=()):
    body = [f"&FCI {header} /"]
    for integrals, swaps, spins in BLOCKS:
        body += [*lines(integrals, swaps, number=lambda i, p, s=spins: number(p, s[i])), *ends]
    return "\n".join([*body, "0.7 0 0 0 0"])


MOLPRO = unrestricted("NORB=2,IUHF=1", lambda p, spin: p + 1, ["0.0 0 0 0 0"])


@pytest.mark.parametrize(
    "text",
    [
        MOLPRO,
        unrestricted("NORB=4,UHF=.TRUE.", lambda p, spin: 2 * p + spin + 1),
        unrestricted("NORB=2", lambda p, spin: 2 * p + spin + 1),
        unrestricted("NORB=2,IUHF=1", lambda p, spin: p + 2 * spin + 1),
        unrestricted("NORB=2", lambda p, spin: p + 2 * spin + 1),
    ],
    ids=["blocks", "spin orbitals", "in turn", "up first", "up first with no flag"],
)
def test_unrestricted_orbitals(read, text):
    two = [[UP_UP, UP_DOWN], [UP_DOWN.transpose(2, 3, 0, 1), DOWN_DOWN]]
    terms, warnings = read(text)
    assert_allclose(matrix(terms), dense_molecule([UP, DOWN], two), atol=1e-10)
    assert not warnings


def test_no_unrestricted_dump_is_cut_short_in_silence(read):
    whole = MOLPRO.split("\n")
    for end in range(1, len(whole)):
        try:
            _, warnings = read("\n".join(whole[:end]))
        except InputError:
            continue
        assert "cut short" in warnings[0], end


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("&FCI NORB=1,TREL=.TRUE. /\n1.0 1 1 0 0", "complex integrals"),
        ("&FCI NORB=2,UHF=T /\n1.0 1 2 0 0", "keep their spin"),
        ("&FCI NORB=1,IUHF=1 /\n1 1 1 0 0\n0 0 0 0 0\n0 0 0 0 0", "line 2, .* blocks go"),
        ("&FCI NORB=2,IGENERAL=1 /\n1.0 1 1 2 2", "line 2, .* listed too"),
        ("&FCI NORB=1 /\n1.0 0 0 0 0\n2.0 0 0 0 0", "line 3, .* already given"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
