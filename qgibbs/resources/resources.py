"""`Resources`: what `Sampler.resources` returns."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

from qiskit.quantum_info import SparsePauliOp

from qgibbs.errors import InputError
from qgibbs.gates.counts import Counts
from qgibbs.planner.plan import Plan
from qgibbs.resources.costs import Cost, Gates, Ledger
from qgibbs.resources.hardware import Hardware
from qgibbs.resources.mixing import Mixing, mixing_of
from qgibbs.resources.paper_bound import PaperBound, paper_bound
from qgibbs.resources.physical import Physical, on_surface_code
from qgibbs.resources.synthesis import Synthesis
from qgibbs.sampler.chain import Chain


class _Subject(NamedTuple):
    hamiltonian: SparsePauliOp
    beta: float
    ledger: Ledger
    sweeps_are_given: bool


@dataclass(frozen=True)
class Resources:
    """What the circuits cost, counted without building them.

    With a random schedule the counts are those of taking each jump equally often. All but the
    fields and the CX is worked out when it is first read.

    Attributes:
        sweep: The counts of every step once.
        total: The counts of the whole chain, its start and its resets included.
    """

    sweeps: int
    sweep: Counts
    total: Counts

    @classmethod
    def _of(
        cls, hamiltonian: SparsePauliOp, beta: float, plan: Plan, chain: Chain, sweeps: int | None
    ) -> Self:
        ledger = Ledger(chain, plan, plan.sweeps if sweeps is None else sweeps)
        resources = cls(ledger.sweeps, chain.sweep_counts, chain.counts(ledger.sweeps))
        vars(resources)["_subject"] = _Subject(hamiltonian, beta, ledger, sweeps is not None)
        return resources

    @property
    def qubits(self) -> int:
        """Of the whole chain, ancillas included."""
        return self.total.qubits

    @property
    def sweep_cx(self) -> int:
        """The CX of every step once."""
        return self.sweep.cx

    @property
    def total_cx(self) -> int:
        """The CX of the whole chain, its start and any earlier stages included."""
        return self.total.cx

    @cached_property
    def total_t(self) -> int:
        """T gates, with the modelled `synthesis` of the rotations."""
        return self._subject.ledger.total_t

    @cached_property
    def per_step(self) -> list[Cost]:
        """For each of `sampler.steps`, on its own sites and without its resets."""
        return self._subject.ledger.per_step()

    @cached_property
    def per_sweep(self) -> Cost:
        """Of every step once, with the resets."""
        return self._subject.ledger.per_sweep()

    @cached_property
    def per_stage(self) -> list[Gates]:
        """For each of `sampler.stages`, of all its sweeps."""
        return self._subject.ledger.per_stage()

    @cached_property
    def in_all(self) -> Cost:
        """Of the whole chain."""
        return self._subject.ledger.in_all()

    @cached_property
    def synthesis(self) -> Synthesis:
        """The model by which rotations become T gates."""
        return self._subject.ledger.synthesis

    @cached_property
    def error_budget(self) -> dict[str, Any]:
        """`plan.budget` with `epsilon`, and with the part `synthesis` added to its `total`."""
        plan, error = self._subject.ledger.plan, self.synthesis.error
        total = min(plan.epsilon if self.synthesis.fits else 1.0, plan.budget.total + error)
        return asdict(plan.budget) | {"synthesis": error, "total": total, "epsilon": plan.epsilon}

    @cached_property
    def mixing(self) -> Mixing:
        """What the number of sweeps rests on."""
        ledger = self._subject.ledger
        return mixing_of(ledger.chain, ledger.plan, is_given=self._subject.sweeps_are_given)

    @cached_property
    def paper_bound(self) -> PaperBound:
        """The paper's bound on mixing at high temperature, and whether its condition holds."""
        hamiltonian, beta, ledger, _ = self._subject
        return paper_bound(hamiltonian, beta, ledger.plan.epsilon)

    def physical(self, hardware: Hardware | None = None) -> Physical:
        """The run on a surface code. It needs the extra ``qre``, whose telemetry it turns off."""
        if not isinstance(hardware, Hardware | None):
            raise InputError(f"hardware must be a qgibbs.Hardware, not a {type(hardware).__name__}")
        resets = self.total.gates.get("reset", 0)
        return on_surface_code(self.qubits, self.total_t, resets, hardware or Hardware())

    @cached_property
    def _subject(self) -> _Subject:
        raise InputError("these Resources hold counts only; get the rest from sampler.resources()")

    def __getstate__(self) -> dict[str, Any]:
        """A pickle keeps what has been read so far, as a chain cannot be pickled."""
        return {name: value for name, value in vars(self).items() if name != "_subject"}

    def __copy__(self) -> Self:
        return self
