"""The modes of a reading: as the user chose, as the source states, or as its terms show."""

from dataclasses import replace

from qgibbs.errors import InputError
from qgibbs.hamiltonians.formats.choices import how_to_choose
from qgibbs.hamiltonians.majoranas import are_odd
from qgibbs.hamiltonians.modes import Modes
from qgibbs.hamiltonians.reading import Reading
from qgibbs.hamiltonians.spin_order import find_modes

NUMBERINGS = {
    "spinless": Modes.spinless,
    "alternating": Modes.alternating,
    "blocked": Modes.blocked,
}
_ODD = (
    "Some terms have an odd number of fermionic operators, so steps go by qubits and not by modes."
)


def with_modes(reading: Reading, chosen: str | None = None) -> Reading:
    """Choosing one of the `NUMBERINGS` for a Pauli sum declares it a Jordan-Wigner image."""
    if not (reading.is_fermionic or chosen):
        return reading
    terms, size = reading.terms, reading.terms.num_qubits
    if are_odd(terms).any():
        if not reading.is_fermionic:
            raise InputError(
                f"the convention {chosen!r} is for fermions mapped by Jordan-Wigner, but a term "
                "has an odd number of X and Y; leave it out"
            )
        return replace(reading, modes=None).noting([_ODD])
    if chosen:
        if size % 2 and chosen != "spinless":
            raise InputError(
                f"the convention {chosen!r} needs two modes for each site, but there are {size}; "
                "choose spinless, or add the last mode with a term whose coefficient is 0"
            )
        return replace(reading, is_fermionic=True, modes=NUMBERINGS[chosen](size))
    if reading.modes is not None and len(reading.modes.sites) == size:
        return reading
    modes = find_modes(terms)
    others = [name for name in NUMBERINGS if name != numbering(modes)]
    hint = "" if size % 2 else f" If not, add {how_to_choose(' or '.join(others))}."
    return replace(reading, modes=modes).noting([f"The terms show {in_words(modes)}.{hint}"])


def numbering(modes: Modes) -> str:
    """One of the `NUMBERINGS`, or else ``"shuffled"``."""
    size = len(modes.sites)
    return next((name for name, make in NUMBERINGS.items() if make(size) == modes), "shuffled")


def in_words(modes: Modes) -> str:
    size, sites = len(modes.sites), max(modes.sites) + 1
    kind = "fermions with spin" if modes.has_spin else "spinless fermions"
    whole = f"{kind}, in {size:,} mode{'s' * (size > 1)} on {sites:,} site{'s' * (sites > 1)}"
    if (name := numbering(modes)) == "spinless":
        return whole
    if name == "shuffled":
        pairs = ", ".join(map(str, modes.by_site[:3])) + ", ..." * (sites > 3)
        return f"{whole} (shuffled: the sites' modes, up and down, are {pairs})"
    up, down = ("2i", "2i + 1") if name == "alternating" else ("i", f"i + {sites}")
    return f"{whole} ({name}: site i has the modes {up}, up, and {down}, down)"
