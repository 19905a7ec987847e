"""Which states count: those with any number of particles at a chemical potential, or with one."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qgibbs.errors import InputError, quoted, require_finite
from qgibbs.hamiltonians.fermions import number_operator
from qgibbs.hamiltonians.majoranas import are_odd
from qgibbs.hamiltonians.modes import Modes
from qgibbs.hamiltonians.reading import ELECTRONS_NOTE, Reading
from qgibbs.hamiltonians.sector import Sector
from qgibbs.hamiltonians.sparse_terms import X_BIT, Z_BIT, SparseTerms
from qgibbs.hamiltonians.spin_order import find_modes
from qgibbs.hamiltonians.terms import tidied
from qgibbs.support.scalars import native

_SPANS = "The state spans all particle numbers"
_ROUNDING = 1e-6  # of the largest term: the digits that a printed operator has


def grand_canonical(reading: Reading, chemical_potential: float | None) -> Reading:
    """H − μN, with the notes that say so. Spins with no μ stay as they are."""
    if reading.chemical_potential is not None:  # it is a sampler's, and has the term already
        return reading
    if chemical_potential is not None:
        require_finite("chemical_potential", chemical_potential)
    elif not reading.is_fermionic:
        return reading
    terms, mu = reading.terms, float(chemical_potential or 0)
    if reading.is_fermionic:
        mapping = "Fermions are mapped by Jordan-Wigner: qubit p is the occupation of mode p."
    elif conserves(terms, range(terms.num_qubits)):
        mapping = "N counts the qubits in |1>, which are particles only if H is by Jordan-Wigner."
    else:
        raise InputError(
            "a chemical potential needs a particle number, but H does not conserve the number of "
            "qubits in |1>; give H as fermions (FCIDUMP, a FermionOperator, hubbard:2) or mapped "
            "by Jordan-Wigner, or drop it"
        )
    if mu:
        number = number_operator(terms.num_qubits)
        terms = tidied(SparseTerms.joined([terms, number.with_coeffs(-mu * number.coeffs)]))
    spans = f"{_SPANS}, and energies are of H - mu N at mu = {mu:g}."
    notes = (spans, mapping, *reading.notes)
    return replace(reading, terms=terms, chemical_potential=mu, notes=notes)


def canonical(reading: Reading, particles: int | tuple[int, int] | None) -> Reading:
    """With the notes of a state that has so many particles, if their number is fixed."""
    if particles is None:
        return reading
    what = "particles" if reading.is_fermionic else "qubits in |1>"
    fixed = f"The number of {what} is fixed at {particles}"
    if isinstance(particles, tuple):
        fixed = "The number of particles is fixed at {} with spin up and {} down".format(*particles)
    if mu := reading.chemical_potential:
        fixed += f", so mu = {mu:g} only shifts its energy"
    others = (x for x in reading.notes if not x.startswith((_SPANS, ELECTRONS_NOTE, fixed)))
    return replace(reading, notes=(f"{fixed}.", *others))


def read_particles(given: Any) -> int | tuple[int, int] | None:
    """From a number or a pair, also as text such as ``"2,2"``."""
    if given is None:
        return None
    parts = given.strip("()[] ").split(",") if isinstance(given, str) else given
    listed = list(parts) if isinstance(parts, list | tuple) or np.ndim(parts) == 1 else [parts]
    numbers = [int(x) if isinstance(x, str) and x.strip().isdecimal() else x for x in listed]
    are_counts = (type(x) is int and x >= 0 for x in map(native, numbers))
    if not (all(are_counts) and len(numbers) in (1, 2)):
        raise InputError(
            "particles must be a whole number from 0, or two of them for the spins up and down, as "
            f"in 4 or (2, 2); not {quoted(given)}"
        )
    return int(numbers[0]) if len(numbers) == 1 else (int(numbers[0]), int(numbers[1]))


def read_sector(reading: Reading, particles: int | tuple[int, int]) -> Sector:
    terms = reading.terms
    everywhere = tuple(range(terms.num_qubits))
    if not conserves(terms, everywhere):
        cause = "it has terms such as X0 or X0 X1 without Y0 Y1 that turn qubits over"
        if reading.is_fermionic:
            cause = "it has terms such as pairing that add or remove them"
        raise InputError(
            f"H does not conserve the number of particles, which are the qubits in |1>: {cause}; "
            "drop particles"
        )
    if isinstance(particles, int):
        sector, room = Sector((everywhere,), (particles,)), "qubits"
    else:
        spins, total = np.array(modes_of(reading).spins), sum(particles)
        groups = tuple(tuple(np.flatnonzero(spins == each).tolist()) for each in (0, 1))
        if not (spins.any() and conserves(terms, groups[0])):
            cause = "turns spins over" if spins.any() else "has no modes with spin"
            raise InputError(
                f"H {cause}, so the number of each spin cannot be fixed; give their sum, as "
                f"particles={total}"
            )
        sector, room = Sector(groups, particles), "modes of each spin"
    if max(sector.particles) > (most := len(sector.groups[0])):
        raise InputError(
            f"{max(sector.particles):,} particles do not fit in the {most:,} {room} of H; give "
            f"{most:,} at most"
        )
    return sector


def modes_of(reading: Reading) -> Modes:
    """An H that was given on qubits is taken to be fermions in Jordan and Wigner's mapping."""
    if reading.modes is None and are_odd(reading.terms).any():
        raise InputError(
            "H is not one of fermions, since some of its terms flip an odd number of qubits; use "
            "the jumps XZ, and for particles a single number"
        )
    return reading.modes or find_modes(reading.terms)


def conserves(terms: SparseTerms, qubits: Sequence[int]) -> bool:
    """Whether they commute with the sum of Z over these qubits."""
    codes, is_counted = terms.codes, np.isin(terms.codes.indices, qubits)
    entries = np.flatnonzero(is_counted & (codes.data & X_BIT > 0))
    rows = np.searchsorted(codes.indptr, entries, side="right") - 1
    parts = terms[rows]  # a copy of a term for each such qubit that it flips
    parts.codes.data[parts.codes.indptr[:-1] + entries - codes.indptr[rows]] ^= Z_BIT
    signs = np.where(codes.data[entries] & Z_BIT, -1, 1)  # [Z, X] = 2iY and [Z, Y] = −2iX
    commutator = parts.with_coeffs(signs * parts.coeffs).simplified()
    largest = np.abs(terms.coeffs[terms.widths > 0]).max(initial=0)
    return bool(np.abs(commutator.coeffs).max() <= _ROUNDING * largest)
