"""A molecule's real integrals, and the symmetry that gives those that a file leaves out.

Real integrals always have four symmetries: (pq|rs) = (rs|pq) = (qp|sr) = (sr|qp). If the orbitals
are real too, then also (pq|rs) = (pq|sr), which makes eight. Orbitals of definite momentum or Lz
are complex, and there an unlisted (pq|sr) is zero. No header has to say which kind it is.
"""

from dataclasses import replace
from typing import NamedTuple

from qgibbs.errors import InputError
from qgibbs.hamiltonians.fermions import Pair, molecule
from qgibbs.hamiltonians.formats.choices import how_to_choose
from qgibbs.hamiltonians.modes import Modes
from qgibbs.hamiltonians.reading import Reading

NOISE = 1e-10  # hartree: integrals that symmetry forbids come out below this
FOURFOLD, EIGHTFOLD = SYMMETRIES = ("4-fold", "8-fold")
_SAME = 1e-8  # two prints of one integral differ by less
_ORBITALS = {FOURFOLD: "complex orbitals (momentum or Lz)", EIGHTFOLD: "real orbitals"}

_Key = tuple[Pair, Pair]  # with p ≥ q, r ≥ s and (p, q) ≥ (r, s)


class _Symmetry(NamedTuple):
    name: str
    reason: str
    is_guess: bool = False


class Integrals:
    """In chemists' order, over orbitals from 0. With `spins` 1 they are spin orbitals."""

    def __init__(self, orbitals: int, spins: int = 2) -> None:
        self._orbitals, self._spins = orbitals, spins
        self._one_body: dict[Pair, float] = {}
        self._two_body: dict[_Key, dict[bool, float]] = {}  # (pq|rs) at False, (pq|sr) at True

    def add_one_body(self, p: int, q: int, value: float) -> None:
        _require_same(self._one_body.setdefault(_sorted(p, q), value), value)

    def add_two_body(self, p: int, q: int, r: int, s: int, value: float) -> None:
        first, second = _sorted(p, q), _sorted(r, s)
        given = self._two_body.setdefault((max(first, second), min(first, second)), {})
        _require_same(given.setdefault((p - q) * (r - s) < 0, value), value)

    def reading(self, core: float, format: str, chosen: str | None, says_complex: bool) -> Reading:
        """With the symmetry that the user chose, or else the one that the integrals show."""
        name, reason, is_guess = self._symmetry(chosen, says_complex)
        reading = replace(self.with_symmetry(name, core, format), conventions=SYMMETRIES)
        if not reason:
            return reading
        said = f"The integrals were read with the {name} symmetry of {_ORBITALS[name]}, as {reason}"
        if not self._unequal():
            (other,) = {*SYMMETRIES} - {name}
            said += f". For {_ORBITALS[other]}, add {how_to_choose(other)}"
        doubts = [f"it fits two readings, which differ. {said}"] if is_guess else []
        return reading.noting([f"{said}."]).doubting(doubts)

    def with_symmetry(self, name: str, core: float, format: str) -> Reading:
        two_body = self._two_body.items()
        if name == EIGHTFOLD:
            straight, crossed = {key: next(iter(given.values())) for key, given in two_body}, {}
        else:
            straight = {key: given.get(False, 0.0) for key, given in two_body}
            crossed = {key: given.get(True, 0.0) for key, given in two_body if _has_two_sides(key)}
        terms = molecule(core, self._one_body, straight, crossed, self._orbitals, self._spins)
        largest = max(1.0, abs(terms.coeffs).max())  # smaller units keep their digits
        modes = Modes.alternating(terms.num_qubits)
        return Reading(terms, format, is_fermionic=True, modes=modes).without_noise(NOISE / largest)

    def _symmetry(self, chosen: str | None, says_complex: bool) -> _Symmetry:
        """It has no reason where both readings give the same."""
        if unequal := self._unequal():
            if chosen == EIGHTFOLD:
                raise InputError(f"{_shown(unequal[0])} differ, which 8-fold forbids; leave it out")
            if chosen != FOURFOLD:
                self._require_chemists_order(unequal)
            return _Symmetry(FOURFOLD, f"{_shown(unequal[0])} differ")
        halves = {key: next(iter(x)) for key, x in self._two_body.items() if _is_half(key, x)}
        if not halves:
            return _Symmetry(EIGHTFOLD, "")
        if chosen in SYMMETRIES:
            return _Symmetry(str(chosen), "that was chosen")
        # Every repulsion has (pq|qp) ≥ |(pq|pq)|, so an unlisted (pq|qp) is no zero.
        exchanges = {a: is_crossed for (a, b), is_crossed in halves.items() if a == b}
        if not all(exchanges.values()):
            attracts = any(self._two_body[x, x].get(False, 0) < -_SAME for x in exchanges)
            may_be_pairing = attracts and not self._mixes(set(exchanges))
            return _Symmetry(EIGHTFOLD, "(pq|pq) is listed without (pq|qp)", may_be_pairing)
        if says_complex:
            return _Symmetry(FOURFOLD, "the header says that the orbitals are complex")
        if not any(halves.values()):
            return _Symmetry(EIGHTFOLD, "no integral is listed in the order (pq|sr)")
        if self._mixes(set(exchanges)):
            return _Symmetry(EIGHTFOLD, "no momentum is conserved", is_guess=True)
        if len(exchanges) == len(halves) and not self._has_conjugates():
            return _Symmetry(EIGHTFOLD, "no orbital is the conjugate of another", is_guess=True)
        return _Symmetry(FOURFOLD, "(pq|sr) is listed without (pq|rs)", is_guess=True)

    def _unequal(self) -> list[_Key]:
        """The integrals whose (pq|rs) and (pq|sr) are both given, and differ."""
        both = ((key, given) for key, given in self._two_body.items() if len(given) == 2)
        return [key for key, given in both if abs(given[False] - given[True]) > _SAME]

    def _require_chemists_order(self, unequal: list[_Key]) -> None:
        """Physicists' order has the same four symmetries, with the Coulomb integral at p q p q."""
        for first, second in unequal:
            given = self._two_body[first, second]
            if first == second and abs(given[False]) > abs(given[True]):
                raise InputError(
                    f"of {_shown((first, second))} the first is larger, as in physicists' order; "
                    "swap the two middle orbitals of each integral, or if the order is chemists', "
                    f"add {how_to_choose(FOURFOLD)}"
                )

    def _mixes(self, pairs: set[Pair]) -> bool:
        """Whether an electron can move within one of these pairs, while no other moves."""
        alone = [pair for pair, value in self._one_body.items() if abs(value) > _SAME]
        for key, given in self._two_body.items():
            if not _has_two_sides(key) and abs(given[False]) > _SAME:
                alone += key
        return not pairs.isdisjoint(alone)

    def _has_conjugates(self) -> bool:
        """An orbital and its conjugate have one density, and so the same (pp|pp)."""
        keys = (((p, p), (p, p)) for p in range(self._orbitals))
        repulsions = {round(self._two_body.get(key, {False: 0.0})[False], 7) for key in keys}
        return len(repulsions) < self._orbitals


def _sorted(p: int, q: int) -> Pair:
    return max(p, q), min(p, q)


def _has_two_sides(key: _Key) -> bool:
    """Whether (pq|sr) can differ from (pq|rs)."""
    (p, q), (r, s) = key
    return p != q and r != s


def _is_half(key: _Key, given: dict[bool, float]) -> bool:
    return _has_two_sides(key) and len(given) == 1 and abs(sum(given.values())) > _SAME


def _shown(key: _Key) -> str:
    p, q, r, s = (each + 1 for pair in key for each in pair)
    return f"({p} {q}|{r} {s}) and ({p} {q}|{s} {r})"


def _require_same(earlier: float, value: float) -> None:
    if abs(earlier - value) > _SAME:
        raise InputError(
            f"by symmetry this integral was already given, as {earlier:g}; "
            "only real integrals of a Hermitian operator are read"
        )
