"""Many runs of a classical chain at once.

If the terms of H commute and the jumps are Pauli strings, a chain from the maximally mixed state
stays an even mixture within each joint eigenspace of the terms. A run is then the terms' signs, and
a step either flips those that its jump anticommutes with, or leaves them. If the terms
are all diagonal, a chain may also start from a mixture of basis states, and each run stays one.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.quantum_info import PauliList, SparsePauliOp
from scipy import sparse

from qgibbs.hamiltonians.sparse_terms import X_BIT, Z_BIT, SparseTerms, TermsLike
from qgibbs.hamiltonians.structure import (
    all_commute,
    anticommutation,
    commuting_pauli,
    factors_of,
    on_sites,
)
from qgibbs.oracles.jumps import Jump, strings
from qgibbs.recipes.chain import Chain
from qgibbs.sampler.step import Step
from qgibbs.simulation.follower import Follower
from qgibbs.simulation.montecarlo.moves import Move, read_move
from qgibbs.simulation.montecarlo.signs import KnownSigns
from qgibbs.support.arrays import Indices, Reals
from qgibbs.support.progress import Advance

Bits = NDArray[np.uint8]

LARGEST_STEP, _MOST_FLIPPED = 10, 16  # sites and terms; a step's table comes from its matrices
_SYMMETRY = Move(np.full(1, 0.5), np.full(1, 0.5), np.zeros(1))
_UPDATE_SECONDS, _GROUP_SECONDS = 1.2e-8, 6e-5


@dataclass(eq=False)
class Runs:
    """A column for each run.

    Attributes:
        applied: For each step, whether its jump has acted an odd number of times.
        negative: For each term, whether it is −1.
        lost: The mean over runs of the steps' probabilities to leak, summed so far.
    """

    applied: Bits
    negative: Bits
    lost: float = 0.0


class _Group(NamedTuple):
    """Equal steps that share no site, and for each a row of the terms that it flips."""

    move: Move
    steps: Indices
    terms: Indices


def obstacle(hamiltonian: TermsLike, chain: Chain) -> str | None:
    """Why the chain is not one that `Walk` can follow, if it is not."""
    hamiltonian = SparseTerms.of(hamiltonian)
    of_stages = (_of_stage(hamiltonian, each) for each, _ in chain.stages(0))
    return next(filter(None, of_stages), None) or _of_start(hamiltonian, chain)


def _of_start(hamiltonian: SparseTerms, chain: Chain) -> str | None:
    if chain.start.is_mixed:
        return None
    spins = chain.start.spins
    if spins is None or np.abs(spins[:, :2]).max() > 1e-6 or hamiltonian.bits(X_BIT).nnz:
        return "it needs the mixed start, or a basis state or mean field with terms of Z alone"
    acting = hamiltonian.bits(Z_BIT), _single_flips(strings(chain.jumps))
    if not all(each.sum(axis=0).all() for each in acting):
        return "from a basis state it needs a term on each qubit, and a jump that flips it alone"
    return None


def _single_flips(jumps: SparseTerms) -> sparse.csr_array:
    """1 where a jump (row) flips a qubit and no other."""
    flips = jumps.bits(X_BIT)
    return sparse.csr_array(flips.multiply(flips.sum(axis=1)[:, None] == 1))


def _of_stage(hamiltonian: SparseTerms, chain: Chain) -> str | None:
    if chain.is_spread:
        return "bath cycles do not reduce to a classical chain"
    if chain.schedule != "sweep":
        return "it needs the jumps in turn"
    if not chain.jumps:
        return "it does not know the jumps of steps that were built by hand"
    if not all(jump.is_pauli for jump in chain.jumps):
        return "it needs Pauli strings for jumps"
    if not all_commute(hamiltonian):
        return "the terms of H do not commute"
    if any(len(step.sites) > LARGEST_STEP for step in chain.narrow_steps):
        return f"it takes steps of up to {LARGEST_STEP} sites"
    if commuting_pauli(strings(chain.jumps)) is not None:
        return "it needs jumps that reach every state, such as XZ"
    factors = factors_of(hamiltonian)
    for step, terms in zip(chain.steps, _flipped(hamiltonian, chain), strict=True):
        if len(terms) > _MOST_FLIPPED:
            return f"a jump flips more than {_MOST_FLIPPED} terms"
        if not all(set(step.sites).issuperset(factors[each]) for each in terms):
            if chain.space.modes and any(step.is_gathered for step in chain.steps):
                return "its terms pass other fermionic modes than those of their steps"
            return "it needs a radius of at least 1"
    return None


class Walk:
    """`hamiltonian` has no constant."""

    def __init__(self, hamiltonian: SparsePauliOp, beta: float, chain: Chain) -> None:
        jumps = {_key(x): x for own, _ in chain.stages(0)[::-1] for x in own.jumps}
        self._hamiltonian, self._jumps = hamiltonian, strings([*jumps.values()])
        self._start, rows = chain.start, {key: row for row, key in enumerate(jumps)}
        self._known = hamiltonian.paulis  # the strings whose signs make up the state of a run
        if not chain.start.is_mixed:
            each_qubit = np.eye(hamiltonian.num_qubits, dtype=bool)
            self._known = PauliList.from_symplectic(each_qubit, np.zeros_like(each_qubit))
        self._sector = KnownSigns(self._known)
        self.earlier = [stage.sweeps for stage in chain.earlier]
        self.groups = [_groups(hamiltonian, beta, each, rows) for each, _ in chain.stages(0)]

    def seconds(self, runs: int) -> float:
        """The forecast for one sweep."""
        updates = sum(len(each.steps) for each in self.groups[-1] if each.terms.size)
        return _GROUP_SECONDS * len(self.groups[-1]) + _UPDATE_SECONDS * updates * runs

    def bytes_for(self, runs: int) -> int:
        return 16 * (len(self._jumps) + len(self._hamiltonian)) * runs

    def mixed(self, runs: int, random: np.random.Generator) -> Runs:
        """Samples of the maximally mixed state."""
        applied = random.integers(2, size=(len(self._jumps), runs), dtype=np.uint8)
        idle = [step for each in self.groups[-1] if not each.terms.size for step in each.steps]
        applied[idle] = 0
        return self._runs(applied)

    def started(self, count: int, random: np.random.Generator) -> Runs:
        """Samples of the start."""
        if self._start.is_mixed:
            return self.mixed(count, random)
        assert self._start.spins is not None
        applied = np.zeros((len(self._jumps), count), dtype=np.uint8)
        chances = (1 - self._start.spins[:, 2:]) / 2
        is_certain = np.allclose(chances, chances.round(), rtol=0)
        draws = 0.5 if is_certain else random.random((len(chances), count))
        applied[_single_flips(self._jumps).argmax(axis=0)] = draws < chances
        return self._runs(applied)

    def differences(self, first: Runs, second: Runs) -> NDArray[np.bool_]:
        """For each qubit and run, whether the two sets differ in a sign that involves the qubit."""
        odd = anticommutation(self._known, self._jumps) @ (first.applied ^ second.applied) & 1
        return np.asarray(SparseTerms.of(self._known).bits().T @ odd > 0)

    def energies(self, runs: Runs) -> Reals:
        """H in each run."""
        weights = self._hamiltonian.coeffs.real
        return np.asarray(weights.sum() - 2 * weights @ runs.negative)

    def values(self, operator: SparsePauliOp, runs: Runs) -> Reals:
        """Any observable's mean in each run."""
        return np.asarray(operator.coeffs.real @ self.signs(operator.paulis, runs.applied))

    def signs(self, paulis: PauliList, applied: Bits) -> NDArray[np.int8]:
        """The mean of each string in each run."""
        odd = (anticommutation(paulis, self._jumps) @ applied & 1).astype(np.int8)
        return np.asarray(self._sector.means(paulis).astype(np.int8)[:, None] * (1 - 2 * odd))

    def _runs(self, applied: Bits) -> Runs:
        negative = self.signs(self._hamiltonian.paulis, applied) < 0
        return Runs(applied, negative.astype(np.uint8))


def _groups(
    hamiltonian: SparsePauliOp, beta: float, chain: Chain, rows: Mapping[Hashable, int]
) -> list[_Group]:
    """Of one stage. `rows` are those of the jumps in `Runs.applied`."""
    flipped, groups = _flipped(hamiltonian, chain), []
    places = {step: index for index, step in enumerate(chain.steps)}
    moves: dict[Step, Move] = {}
    for layer in chain.within(None).layers:
        alike: dict[Step, list[int]] = {}
        for step in layer:
            alike.setdefault(step.local, []).append(places[step])
            if step.local.is_symmetry:
                moves[step.local] = _SYMMETRY
            elif step.local not in moves:
                terms = on_sites(hamiltonian[flipped[places[step]]], step.sites)
                moves[step.local] = read_move(step.local.kraus(), beta * terms)
        for local, steps in alike.items():
            own = np.array([rows[_key(chain.jumps[each])] for each in steps])
            groups.append(_Group(moves[local], own, np.array([flipped[x] for x in steps], np.intp)))
    return groups


class RunsFollower(Follower):
    """Sets of runs, some under the steps as `built` and some under steps in `exact` balance.

    All use the same random numbers, in a way that draws their runs together. With `is_warm`, they
    have been through the earlier stages already.
    """

    def __init__(
        self,
        walk: Walk,
        random: np.random.Generator,
        built: Sequence[Runs],
        exact: Sequence[Runs] = (),
        *,
        is_warm: bool = False,
    ) -> None:
        super().__init__([] if is_warm else walk.earlier)
        self._groups, self._random, self.built, self._exact = walk.groups, random, built, exact

    @property
    def leak(self) -> float:
        return min(1.0, self.built[0].lost)

    def _sweep(self, stage: int, advance: Advance) -> None:
        count = [*self.built, *self._exact][0].applied.shape[1]
        for move, steps, terms in self._groups[stage]:
            if move is _SYMMETRY:
                is_applied = self._random.random((len(steps), count)) < move.flip
                for runs in [*self.built, *self._exact]:
                    runs.applied[steps] = is_applied
                continue
            if not terms.size:
                for runs in self.built:
                    runs.lost += len(steps) * move.leak[0]
                continue
            draws = self._random.random((len(steps), count))
            for runs in self.built:
                patterns = _patterns(runs, terms)
                runs.lost += move.leak[patterns[:, :64]].sum(axis=0).mean()
                _update(runs, steps, terms, move.flip[patterns], draws)
            for runs in self._exact:
                _update(runs, steps, terms, move.balanced[_patterns(runs, terms)], draws)
        advance(1)


def _key(jump: Jump) -> Hashable:
    """The same for the same string in the stages of any sampler."""
    return jump.sites, jump.local[0].codes.data.tobytes()


def _flipped(hamiltonian: TermsLike, chain: Chain) -> list[Indices]:
    table = anticommutation(strings(chain.jumps), hamiltonian).sorted_indices()
    return np.split(table.indices.astype(np.intp), table.indptr[1:-1])


def _patterns(runs: Runs, terms: Indices) -> NDArray[np.uint16]:
    patterns = np.zeros((len(terms), runs.negative.shape[1]), dtype=np.uint16)
    for column in terms.T[::-1]:
        patterns += patterns + runs.negative[column]
    return patterns


def _update(runs: Runs, steps: Indices, terms: Indices, chances: Reals, draws: Reals) -> None:
    """A low draw favours "applied" from either side, so runs that share draws tend to agree."""
    flips = (np.abs(runs.applied[steps] - draws) < chances).view(np.uint8)
    runs.applied[steps] ^= flips
    for column in terms.T:
        runs.negative[column] ^= flips
