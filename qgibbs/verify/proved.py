"""What can be told of steps whose error is proved: how far they drift, and nothing of mixing."""

from dataclasses import dataclass, replace
from functools import cached_property

from qgibbs.errors import InputError
from qgibbs.problem.ergodicity import Ergodicity, check_ergodicity, is_plainly_ergodic
from qgibbs.proof.slips import step_time
from qgibbs.proof.steps import Prover
from qgibbs.recipes.plan import MIXES, PROVED, Certificate, ErrorPart
from qgibbs.recipes.proved import ProvedRecipe
from qgibbs.verify.case import Case
from qgibbs.verify.finding import Finding
from qgibbs.verify.verdicts import Verdict

_LEMMAS = {
    "series": "the midpoint rule in a strip, and the tail of the kernel",
    "integral": "the paper's Theorem 5",
    "radius": "a Lieb-Robinson bound on the terms that anticommute",
    "trotter": "nested commutators of the product formula",
    "qsvt": "the Jacobi-Anger expansion",
    "encoding": "the Jacobi-Anger expansion, and the error that you stated",
    "simulation": "the error that you stated, and that of decomposing its gates",
    "jump": "the errors that you stated",
    "reject": "the recursion's norms, and the paper's Lemma 3 for the rest",
    "amplification": "one round, on an operator that is nearly an isometry",
    "rounding": "angles in double precision",
}
_IN_BUDGET = {
    "truncation": ["radius"],
    "trotter": ["evolution"],
    "filter": ["series", "jump"],
    "reject": ["reject", "amplification", "rounding"],
}


@dataclass(frozen=True, eq=False)
class ProvedCase(Case):
    recipe: ProvedRecipe
    prover: Prover

    @cached_property
    def certificate(self) -> Certificate:
        if self.chain.earlier:
            raise InputError(
                "a certificate covers only its own steps; give that sampler's circuit() as initial"
            )
        recipe, errors = self.recipe, self.prover.errors(self.recipe)
        if stated := self.problem.source.stated:
            stated.require_true(step_time(recipe.tuning, recipe.series))
        kinds = {"evolution": recipe.evolution}
        kinds |= {} if recipe.grid.start is None else {"series": "integral"}
        parts = [ErrorPart(x, y, _LEMMAS[kinds.get(x, x)]) for x, y in errors.parts.items()]
        accepted = errors.levels.norms[0] + errors.excess[0]
        steps = self.sweeps * len(self.chain.steps)
        return Certificate(
            step_error=errors.total,
            parts=tuple(parts),
            rate=recipe.rate,
            acceptance=max(float(accepted**2), 0.5 * bool(self.chain.flips)),
            sweeps=self.sweeps,
            steps=steps,
            drift=steps * errors.total / 2,
            weights=recipe.weights,
            centres=recipe.centres,
            assumptions=tuple(self._trusted(self.problem.source.is_users) + self._of_phases),
        )

    @property
    def assumed(self) -> Finding | None:
        if self.goal.verify:
            return None
        found = self.certificate
        evidence = (
            f"each step is proved to be within {found.step_error:.3g} of an exactly balanced "
            f"channel, and it is assumed that those channels mix within {self.sweeps:,} sweeps"
        )
        return Finding(Verdict.UNKNOWN, evidence, self.sweeps, min(1.0, found.drift), 0.0, PROVED)

    def completed(self, found: Finding) -> Finding:
        problem, case = self.problem, replace(self, sweeps=found.sweeps)
        certificate = self.certificate if found.sweeps == self.sweeps else case.certificate
        bounds = {each.name: certificate.steps * each.bound / 2 for each in certificate.parts}
        parts = {name: sum(bounds.get(x, 0.0) for x in own) for name, own in _IN_BUDGET.items()}
        ergodic, warning = self._ergodicity
        # Following reads the matrices of an oracle, so its verdict needs no stated error.
        is_trusted = bool(problem.source.assumed) if self.goal.verify else problem.source.is_users
        return replace(
            found,
            parts={name: min(1.0, each) for name, each in parts.items()},
            probe_qubits=problem.num_qubits * self.goal.verify,
            ergodic=ergodic,
            warnings=(warning,) if warning else (),
            assumptions=(*self._trusted(is_trusted), *[MIXES] * (not self.goal.verify)),
            certificate=certificate,
        )

    def _trusted(self, with_evolution: bool) -> list[str]:
        names = ["the evolution"] * with_evolution
        names += [f"the jump {jump.name!r}" for jump in self.problem.jumps if jump.is_promised]
        return [f"{each} is within the error that you stated" for each in names]

    @property
    def _of_phases(self) -> list[str]:
        slips = self.prover.slips(self.recipe.radius)
        if not slips.is_only_counted(self.recipe.tuning, self.recipe.series):
            return []
        return ["the phases of qubitization, too many to solve for here, are found to about 1e-10"]

    @property
    def _ergodicity(self) -> Ergodicity:
        """Only where the system is followed anyway may a matrix decide."""
        problem = self.problem
        if is_plainly_ergodic(problem.jumps, problem.space.sector):
            return Ergodicity(True)
        if self.goal.verify:
            return check_ergodicity(problem.terms, problem.jumps, problem.space.sector)
        return Ergodicity(
            None,
            "the jumps are not known to be ergodic, so the chain may never mix, however accurate "
            "its steps are; the default jumps are ergodic for every Hamiltonian",
        )
