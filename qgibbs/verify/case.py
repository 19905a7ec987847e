"""A chain that is to be verified, with what is asked of it."""

from dataclasses import dataclass, replace
from functools import cached_property

from qgibbs import thresholds
from qgibbs.encodings.given import unreadable_oracles
from qgibbs.oracles.source import EXACT
from qgibbs.problem.problem import Problem
from qgibbs.recipes.chain import Chain
from qgibbs.simulation.dense import OutOfWork
from qgibbs.verify.finding import Finding, Imbalance
from qgibbs.verify.mixing import relaxation
from qgibbs.verify.verdicts import Verdict


@dataclass(frozen=True)
class Goal:
    """Forecasts alone decide what is done for it, and never the clock, so that findings repeat.

    Attributes:
        aim: What the chain may use of epsilon.
        verify: Whether the whole system must be followed, even if that takes long.
        is_open: Whether the chain's sweeps are only a first guess, which verification improves.
        is_assumed: Whether the user takes the chain to mix within its sweeps.
    """

    epsilon: float
    aim: float
    verify: bool = False
    time_limit: float = 3600.0
    progress: bool = False
    is_open: bool = False
    is_assumed: bool = False

    @property
    def seconds(self) -> float:
        """That following the chain once may be forecast to take."""
        return self.time_limit if self.verify else thresholds.QUICK_SECONDS


@dataclass(frozen=True, eq=False)
class Case:
    """Any chain. Where its recipe can be tried on probes, a subclass adds what those tell."""

    problem: Problem
    chain: Chain
    sweeps: int
    goal: Goal

    @property
    def size(self) -> int:
        return self.chain.start.num_qubits

    @property
    def seconds(self) -> float:
        """That a density matrix may take. For a sector or a wide jump nothing else judges it."""
        is_wide = self.problem.wide_jump and self.size < thresholds.LARGEST_DENSE
        is_needed = (self.problem.space.sector or is_wide) and not self.goal.verify
        return thresholds.CYCLED_SECONDS if is_needed else self.goal.seconds

    @property
    def inherited(self) -> list[Problem]:
        """Those of other samplers, whose stages its chain begins with."""
        chains = (chain for chain, _ in self.chain.earlier if chain.is_inherited)
        return [*dict.fromkeys(chain.problem for chain in chains if chain.problem)]

    @property
    def stride(self) -> int:
        """How many sweeps do enough to be followed as one."""
        return 1

    @property
    def patience(self) -> int:
        """The sweeps that it may need if its earlier stages help less than they did on probes."""
        return 0

    @property
    def copies(self) -> float:
        """How many of its probes the system holds."""
        return 1.0

    @property
    def settles_in(self) -> int | None:
        """For steps that are not balanced: the sweeps after which only their floor is left."""
        return None

    @property
    def assumed(self) -> Finding | None:
        """If its mixing is not to be studied."""
        return None

    @property
    def measured(self) -> Finding | None:
        """If the probe is the whole system, and the chain has been followed on it."""
        return None

    @cached_property
    def extrapolated(self) -> Finding:
        """From probes alone."""
        evidence = "steps that were built by hand cannot be tried on probes"
        return Finding(Verdict.UNKNOWN, evidence, self.sweeps, 1.0, 0.0, "extrapolated")

    @property
    def imbalance(self) -> Imbalance | None:
        """As it is measured on state vectors, if it can be."""
        return None

    @property
    def on_vectors(self) -> Finding:
        """From the imbalance, and from trajectories on the whole system."""
        raise OutOfWork("steps that are not balanced cannot be judged by trajectories")

    def completed(self, found: Finding) -> Finding:
        """With all that does not depend on how the chain was followed."""
        names = [] if found.obstacles else sorted(unreadable_oracles(self.chain.every_step))
        assumed = tuple(assumption(f"the oracle {each!r}", EXACT) for each in names)
        rate = None
        if found.basis == "measured" and self.size <= thresholds.LARGEST_WHOLE:
            rate = relaxation(self.problem.probe(self.size), self.chain.in_own_basis())
        return replace(found, probe_qubits=self.size, mixing_rate=rate, assumptions=assumed)


def assumption(oracle: str, taken_for: str) -> str:
    return f"{oracle} is opaque or too large to check, and the plan takes it to be {taken_for}"
