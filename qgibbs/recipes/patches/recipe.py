"""Steps that are synthesised from the exact L and K of each neighbourhood."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from qiskit.quantum_info import SparsePauliOp

from qgibbs.errors import InputError, TooLargeError
from qgibbs.gates.routine import Routine
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.oracles.source import Source
from qgibbs.problem.neighbourhoods import Neighbourhood
from qgibbs.problem.probe import Probe
from qgibbs.problem.problem import Problem
from qgibbs.recipes.patches.patch import Pair, Patch, PatchStep
from qgibbs.recipes.recipe import Balanced
from qgibbs.sampler.readout import Scored
from qgibbs.sampler.step import Step
from qgibbs.sampler.sweep import KrausMap
from qgibbs.support.deadline import check_time

SECONDS = (0.02, 0.02, 0.1, 0.2, 2, 0.4, 1, 4, 20)  # to synthesise a core, by its qubits
LONGEST_SYNTHESIS = 3600  # seconds, as for the simulations
_READ_DECAY = 0.95  # a patch is exact at any rate, and a high one reads with less noise
LARGEST_COMPRESSED = 64  # sites; a larger neighbourhood is refused without trying to shrink it


@dataclass(frozen=True, eq=False, kw_only=True)
class PatchRecipe(Balanced):
    """`gates` are those that have been synthesised already, by the `digest` of their pair."""

    gates: Mapping[str, Routine] = field(default_factory=dict)

    def step(self, near: Neighbourhood, source: Source) -> Step:
        if len(near.jump.operators) > 1:
            raise InputError("a patch takes one Hermitian operator as its jump; plan afresh")
        pair = Pair(near, self.construction.filter)
        return PatchStep.of(pair, self.rate, self.gates.get(pair.digest) if self.gates else None)

    def readouts(self, step: Step, near: Neighbourhood) -> Sequence[Scored]:
        """A patch is dear to control, so it takes the jumps (I ± A)/2 in turn.

        The probabilities of accepting them differ by gain²·<A>.
        """
        (terms,), size = near.jump.local, len(near.jump.sites)
        identity, pairs = SparseTerms.of(SparsePauliOp("I" * size, 0.5)), []
        for sign in (1, -1):
            half = SparseTerms.joined([identity, terms.with_coeffs(sign * terms.coeffs / 2)])
            jump = replace(near.jump, local=(half,), pairs=())
            pairs.append(Pair(replace(near, jump=jump), self.construction.filter))
        require_affordable(pairs, self.radius or 0)
        rate = _READ_DECAY / max(pair.strength for pair in pairs)
        score = self.rate / rate / self.gain**2
        scores = (score, 0.0), (-score, 0.0)
        return [Scored(PatchStep.of(x, rate), y) for x, y in zip(pairs, scores, strict=True)]

    def steps(self, problem: Problem) -> Sequence[Step]:
        steps = super().steps(problem)
        if missing := [each.pair for each in _patches(steps) if each.synthesised is None]:
            require_affordable(missing, self.radius or 0)
            if self.rate * max(pair.strength for pair in missing) >= 1:
                raise InputError(
                    f"at their rate of {self.rate:.3g} these patches would accept a jump with a "
                    "probability above 1; plan afresh"
                )
        return steps

    def parameters(self, steps: Sequence[Step]) -> dict[str, Any]:
        return {"reject": "exact"}

    def with_fits(self, steps: Sequence[Step]) -> Self:
        return replace(self, gates={each.pair.digest: each._routine() for each in _patches(steps)})

    def channels(self, probe: Probe) -> list[KrausMap]:
        """The exact steps, which the gates equal."""
        return self.exact(probe.neighbourhoods)

    def approximations(self, probe: Probe) -> dict[str, list[KrausMap]]:
        return {}


def _patches(steps: Sequence[Step]) -> list[Patch]:
    return list(dict.fromkeys(x.local.patch for x in steps if isinstance(x.local, PatchStep)))


def core_sizes(pairs: Iterable[Pair]) -> list[int]:
    """The qubits of each neighbourhood's dense matrices, up to the first that has too many."""
    sizes = []
    for pair in pairs:
        sites = pair.near.hamiltonian.num_qubits
        sizes.append(sites if sites > LARGEST_COMPRESSED else len(pair.compression.core))
        if sizes[-1] >= len(SECONDS):
            break
    return sizes


def synthesis_seconds(sizes: Sequence[int]) -> float:
    return sum(SECONDS[each] for each in sizes)


def require_affordable(pairs: Iterable[Pair], radius: int) -> None:
    sizes = core_sizes(pairs)
    remedy = "use method=lcu" + (" or a smaller radius" if radius > 1 else "")
    if max(sizes, default=0) >= len(SECONDS):
        raise TooLargeError(
            f"at radius {radius} a patch has {max(sizes)} qubits. Its cost is exponential in that, "
            f"and the limit is {len(SECONDS) - 1}; {remedy}"
        )
    if (seconds := synthesis_seconds(sizes)) > LONGEST_SYNTHESIS:
        raise TooLargeError(
            f"synthesising {len(sizes):,} different patches would take about "
            f"{seconds / 3600:.1f} hours; {remedy}"
        )
    check_time(seconds)
