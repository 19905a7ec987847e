"""The jumps that propose moves, in self-adjoint sets of which each makes one step."""

import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, reduce
from typing import TypeAlias

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import PauliList, SparsePauliOp
from scipy.linalg import qr

from qgibbs.encodings import BlockEncoding, pauli_sum, stack
from qgibbs.errors import InputError, quoted
from qgibbs.hamiltonians import HamiltonianLike
from qgibbs.hamiltonians.formats.objects import is_foreign
from qgibbs.hamiltonians.labels import dense_labels, expression, sparse_labels
from qgibbs.hamiltonians.loading import load_operator
from qgibbs.hamiltonians.majoranas import are_odd, bare, placed_on_modes
from qgibbs.hamiltonians.sector import Sector, matrix_in
from qgibbs.hamiltonians.sparse_terms import SparseTerms, TermsLike
from qgibbs.hamiltonians.structure import width_bound
from qgibbs.oracles.exchange import SWAP, TURN, Exchange
from qgibbs.oracles.jump_oracle import JumpOracle, Placed
from qgibbs.support.arrays import Matrix, triangular_factor
from qgibbs.support.deadline import check_time

JumpLike: TypeAlias = HamiltonianLike | BlockEncoding | JumpOracle
JumpsLike: TypeAlias = JumpLike | Iterable[JumpLike]

_LETTERS = re.compile(r"[XYZ]+|[XYZ]*\+-[XYZ]*")
_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Jump:
    """The map σ ↦ Σ AσA† over the `operators`, which are Hermitian once jumps have been read.

    Attributes:
        sites: The qubits that its encoding touches, in rising order, in a system of `num_qubits`.
        local: The operators on those sites alone.
        oracle: The user's encoding of some operators with that map, if there is one.
        is_promised: Whether that oracle was taken at its word instead of being read.
        parts: The jumps that the oracle is a stack of, if it is one.
        on_modes: Whether the sites are fermionic modes, and `local` is in their own Jordan-Wigner
            mapping. On the system it then has strings of Z's too.
        pairs: For an `Exchange`, the qubits that it exchanges.
        is_symmetry: Whether it is a Pauli string on more than two sites that commutes with H.
    """

    name: str
    sites: tuple[int, ...]
    local: tuple[SparseTerms, ...]
    num_qubits: int
    oracle: BlockEncoding | None = None
    is_promised: bool = False
    parts: tuple["Jump", ...] = ()
    on_modes: bool = False
    pairs: tuple[tuple[int, ...], ...] = ()
    is_symmetry: bool = False

    @classmethod
    def of(cls, name: str, operators: Sequence[TermsLike], sites: Iterable[int] = ()) -> "Jump":
        """From operators on the whole system. It also holds the `sites`, where none need act."""
        whole = [SparseTerms.of(each) for each in operators]
        own = sorted(
            {*map(int, sites), *(x for each in whole for x in each.codes.indices.tolist())}
        )
        return cls(name, tuple(own), tuple(each.on(own) for each in whole), whole[0].num_qubits)

    @classmethod
    def exchanging(cls, pairs: Sequence[Sequence[int]], size: int, *, on_modes: bool) -> "Jump":
        """The product of the `SWAP` on each pair of a system's qubits."""
        ordered = tuple(tuple(sorted(each)) for each in pairs)
        sites = tuple(sorted(site for each in ordered for site in each))
        places = tuple(tuple(map(sites.index, each)) for each in ordered)
        name = "swap " + ", ".join(f"{a} {b}" for a, b in ordered)
        return cls(name, sites, _swaps(places, on_modes), size, on_modes=on_modes, pairs=ordered)

    @cached_property
    def terms(self) -> tuple[SparseTerms, ...]:
        """The operators on the whole system."""
        return tuple(_placed(x, self.sites, self.num_qubits, self.on_modes) for x in self.local)

    @property
    def operators(self) -> tuple[SparsePauliOp, ...]:
        return tuple(each.operator for each in self.terms)

    @cached_property
    def encoding(self) -> BlockEncoding:
        if self.oracle is not None:
            return self.oracle
        if self.pairs:
            size, turn, cores = self.num_qubits, SparseTerms.of(TURN), {x for x, _ in self.pairs}
            turns = tuple(_placed(turn, x, size, self.on_modes).operator for x in self.pairs)
            core = "".join("IZ"[qubit in cores] for qubit in reversed(range(size)))
            return Exchange(self.operators[0], turns, core)
        return _together([pauli_sum(each, "jump") for each in self.operators])

    @property
    def is_pauli(self) -> bool:
        """Whether it is one Pauli string, and so its own inverse."""
        only, *others = self.local
        return self.oracle is None and not others and only.coeffs.tolist() == [1]

    @property
    def is_odd(self) -> bool:
        """Whether it adds or removes a fermion."""
        return self.on_modes and bool(are_odd(self.local[0]).any())

    @cached_property
    def expansion(self) -> tuple[list[SparsePauliOp], Matrix]:
        """Unitaries that are their own inverses, and a row of their weights for each operator.

        They are the Pauli strings that occur in it, or an exchange itself.
        """
        if self.pairs:
            return list(self.operators), np.ones((1, 1), dtype=complex)
        paulis, rows = coefficients([self])
        return [SparsePauliOp(each) for each in paulis], rows

    def matrices(self, sector: Sector | None = None) -> Matrix:
        return np.array([matrix_in(each, sector) for each in self.operators])

    def on(self, sites: Sequence[int]) -> "Jump":
        """The same jump in a system of only these sites, which include its own."""
        own = [*map({site: place for place, site in enumerate(sites)}.__getitem__, self.sites)]
        if self.pairs:
            pairs = [[sites.index(site) for site in each] for each in self.pairs]
            return replace(
                Jump.exchanging(pairs, len(sites), on_modes=self.on_modes), name=self.name
            )
        local, places = self.local, np.argsort(np.argsort(own)).tolist()
        if own != sorted(own):
            local = tuple(_placed(each, places, len(own), self.on_modes) for each in local)
        moved = Jump(self.name, tuple(sorted(own)), local, len(sites), on_modes=self.on_modes)
        oracle: BlockEncoding
        if self.oracle is None:
            return replace(moved, is_symmetry=self.is_symmetry)
        if isinstance(self.oracle, Placed):
            oracle = self.oracle.on(sites)
        elif self.parts:
            oracle = _together([part.on(sites).encoding for part in self.parts])
        else:
            oracle = moved.encoding.padded(self.oracle.alpha)
        return replace(moved, oracle=oracle, is_promised=self.is_promised)

    def origin(self, sites: Sequence[int]) -> Hashable:
        """With the operators, this tells whether two jumps have the same gates on their sites."""
        if isinstance(self.oracle, Placed):
            return self.oracle.operand, *(sites.index(site) for site in self.oracle.sites)
        return tuple(part.origin(sites) or part for part in self.parts) or self.oracle


def strings(jumps: Sequence[Jump]) -> SparseTerms:
    """Every Pauli string that occurs in them, in their order. All are on modes, or none is."""
    unstrung = cache(bare) if jumps[0].on_modes else lambda terms: terms
    parts = [(np.array(jump.sites, int), unstrung(x)) for jump in jumps for x in jump.local]
    rows = [(x.widths, sites[x.codes.indices], x.codes.data, x.coeffs) for sites, x in parts]
    widths, qubits, codes, coeffs = map(np.concatenate, zip(*rows, strict=True))
    return unstrung(SparseTerms.of_rows(widths, qubits, codes, coeffs, jumps[0].num_qubits))


def _placed(terms: SparseTerms, sites: Sequence[int], size: int, on_modes: bool) -> SparseTerms:
    return placed_on_modes(terms, sites, size) if on_modes else terms.placed(sites, size)


@cache
def _swaps(pairs: tuple[tuple[int, ...], ...], on_modes: bool) -> tuple[SparseTerms]:
    swaps = (_placed(SparseTerms.of(SWAP), x, 2 * len(pairs), on_modes).operator for x in pairs)
    return (SparseTerms.of(reduce(SparsePauliOp.dot, swaps)),)


def read_jumps(jumps: JumpsLike, num_qubits: int) -> list[Jump]:
    """In sweep order, from letters for every site (``"XZ"``, ``"+-"``) or from jumps one by one."""
    if not (isinstance(jumps, tuple) and jumps and all(isinstance(x, Jump) for x in jumps)):
        return paired(read_unpaired(jumps, num_qubits))
    if jumps[0].num_qubits != num_qubits:  # they are those that a sampler was compiled with
        raise InputError(
            f"the sampler's jumps are for {jumps[0].num_qubits} qubits and H has {num_qubits}; "
            "give jumps of the same kind for all of them"
        )
    return list(jumps)


def paired(jumps: Sequence[Jump]) -> list[Jump]:
    """One jump for each self-adjoint set among them. Any that fit in none are refused."""
    return [_merged(each) for each in _self_adjoint_sets(jumps)]


def are_letters(jumps: str) -> bool:
    """Whether it names a jump for every site with each letter, and is no Pauli sum."""
    return bool(_LETTERS.fullmatch(jumps.upper()))


def read_unpaired(jumps: JumpsLike, num_qubits: int) -> list[Jump]:
    """As they were given, whether or not their adjoints are among them.

    Bare letters are for every site. They are taken together, site by site, where the first stands.
    """
    if isinstance(jumps, str) and are_letters(jumps):
        return _on_every_site(jumps.upper(), num_qubits)
    if isinstance(jumps, SparsePauliOp) or is_foreign(jumps) or not isinstance(jumps, Iterable):
        jumps = [jumps]
    listed: list[JumpLike] = [*jumps.split(",")] if isinstance(jumps, str) else list(jumps)
    if not listed:
        raise InputError("there must be at least one jump; 'XZ' puts X and Z on every site")
    bare = [_bare_letters(each, num_qubits) for each in listed]
    if len(set(together := "".join(bare))) < len(together):  # as XY with YX, which are strings
        bare = ["" if len(each) > 1 and each.isalpha() else each for each in bare]
    first = next((index for index, letters in enumerate(bare) if letters), 0)
    read = [
        _read(each, num_qubits) for each, letters in zip(listed, bare, strict=True) if not letters
    ]
    return [*read[:first], *_on_every_site("".join(bare), num_qubits), *read[first:]]


def _bare_letters(jump: JumpLike, num_qubits: int) -> str:
    """Of one jump in a list. There a letter for each qubit is a dense label, and so is ``ZZ``."""
    letters = "".join(jump.upper().split()) if isinstance(jump, str) else ""
    if not letters or letters.strip("XYZ+-") or len(set(letters)) < len(letters):
        return ""
    if letters.isalpha():
        return "" if len(letters) == num_qubits > 1 else letters
    return letters if letters in ("+", "-") or are_letters(letters) else ""


def _on_every_site(letters: str, num_qubits: int) -> list[Jump]:
    if letters.count("+") != letters.count("-"):
        raise InputError("the jumps are not self-adjoint: + and - come together, as in '+-Z'")
    kinds = [_on_a_site(each) for each in letters.replace("-", "")]
    return [
        Jump(name.format(site), (site,), local, num_qubits)
        for site in range(num_qubits)
        for name, local in kinds
    ]


def _on_a_site(letter: str) -> tuple[str, tuple[SparseTerms, ...]]:
    """The name, with a place for the site's number, and the operators, which all sites share."""
    if letter == "+":
        return "+{0} | -{0}", tuple(SparseTerms.of(SparsePauliOp(x, 0.5**0.5)) for x in "XY")
    return letter + "{}", (SparseTerms.of(SparsePauliOp(letter)),)


def _read(jump: JumpLike, num_qubits: int) -> Jump:
    if isinstance(jump, BlockEncoding):
        jump = JumpOracle(jump)
    if isinstance(jump, JumpOracle):
        placed = jump.placed(num_qubits)
        where = "" if jump.sites is None else f" on {' '.join(map(str, placed.sites))}"
        read = Jump.of(jump.name or f"oracle{where}", placed.terms, placed.sites)
        read = replace(read, oracle=placed, is_promised=placed.is_promised)
    elif isinstance(jump, QuantumCircuit):
        raise InputError("a circuit is a jump only as a block-encoding; see encodings.from_circuit")
    else:
        try:
            operator = load_operator(jump, num_qubits)
        except InputError as error:
            raise InputError(
                f"cannot use the jump {quoted(jump)} ({error}); give letters for every site, "
                "as in XZ, or Pauli sums, as in 'X0,Z0 Z1 + 0.5*Y1'"
            ) from None
        if len(operator) == 1:  # its phase changes no channel, and would cost gates
            operator = SparsePauliOp(operator.paulis, np.abs(operator.coeffs))
        read = Jump.of(expression(operator), [operator])
    if not any(map(width_bound, read.local)):
        raise InputError(f"the jump {read.name!r} is a multiple of I and moves nothing; remove it")
    return read


def _self_adjoint_sets(jumps: Sequence[Jump]) -> list[list[Jump]]:
    """Each jump alone if it can be, else with its adjoint, else with all that are then left."""
    sets: list[list[Jump]] = []
    waiting: dict[frozenset[str], list[list[Jump]]] = {}
    for jump in jumps:
        check_time()
        if _is_self_adjoint([jump]):
            sets.append([jump])
            continue
        alike = waiting.setdefault(frozenset(sparse_labels(strings([jump]))), [])
        if partner := next((each for each in alike if _is_self_adjoint([*each, jump])), None):
            alike.remove(partner)
            partner.append(jump)
        else:
            sets.append(alone := [jump])
            alike.append(alone)

    left = [each for alike in waiting.values() for each in alike]
    if not left:
        return sets
    rest = [jump for (jump,) in left]
    if not _is_self_adjoint(rest):
        raise InputError(
            f"the jumps are not self-adjoint: {rest[0].name!r} comes without its adjoint. Detailed "
            "balance needs every move and its reverse to be proposed equally often; add the "
            "adjoint with the same weight, as σ− to σ+"
        )
    return [*(each for each in sets if each not in left), rest]


def _is_self_adjoint(jumps: Sequence[Jump]) -> bool:
    """Whether Σ A·σ·A† = Σ A†·σ·A. For the Pauli coefficients C that says that C†C is real."""
    if not any(each.coeffs.imag.any() for jump in jumps for each in jump.local):
        return True
    _, rows = coefficients(jumps)
    real, imaginary = np.hsplit(triangular_factor(np.vstack([rows.real, rows.imag]).T), 2)
    size = float(np.linalg.norm(rows))
    stated = sum(jump.oracle.error for jump in jumps if jump.oracle is not None)
    defect = np.abs(real @ imaginary.T - imaginary @ real.T).max()
    return bool(defect <= size * (_TOLERANCE * size + 4 * stated))


def _merged(jumps: Sequence[Jump]) -> Jump:
    """The fewest Hermitian operators with the same map. For σ± they are X/√2 and Y/√2."""
    first, *others = jumps
    if not others and first.oracle is None and not first.local[0].coeffs.imag.any():
        return first
    paulis, rows = coefficients(jumps)
    triangle, order = qr(np.vstack([rows.real, rows.imag]), mode="r", pivoting=True)
    triangle[np.abs(triangle) < _TOLERANCE * np.abs(triangle).max()] = 0
    operators = tuple(
        SparsePauliOp(paulis[order[row != 0]], row[row != 0] * np.sign(row[index]))
        for index, row in enumerate(triangle)
        if row.any()
    )
    name = " | ".join(jump.name for jump in jumps)
    if all(jump.oracle is None for jump in jumps):
        return Jump.of(name, operators)
    return replace(
        Jump.of(name, operators, (site for jump in jumps for site in jump.sites)),
        oracle=_together([jump.encoding for jump in jumps]),
        is_promised=any(jump.is_promised for jump in jumps),
        parts=tuple(jumps),
    )


def coefficients(jumps: Sequence[Jump]) -> tuple[PauliList, Matrix]:
    """The strings that occur, and a row of their coefficients for each operator."""
    operators = [operator for jump in jumps for operator in jump.terms]
    labels = dict.fromkeys(dense_labels(strings(jumps)))
    column = {label: index for index, label in enumerate(labels)}
    rows = np.zeros((len(operators), len(column)), dtype=complex)
    for row, operator in zip(rows, operators, strict=True):
        row[[column[label] for label in dense_labels(operator)]] = operator.coeffs
    return PauliList(list(column)), rows


def _together(encodings: Sequence[BlockEncoding]) -> BlockEncoding:
    return encodings[0] if len(encodings) == 1 else stack(encodings)
