"""`Resources`: what `Sampler.resources` returns."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

from qgibbs.errors import InputError
from qgibbs.gates.counts import Counts
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.resources.costs import Cost, Gates, Ledger
from qgibbs.resources.energy import EnergyCost, energy_cost, require_precision
from qgibbs.resources.hardware import Hardware
from qgibbs.resources.mixing import Mixing, mixing_of
from qgibbs.resources.paper_bound import PaperBound, paper_bound
from qgibbs.resources.physical import Physical, Schedule, on_surface_code
from qgibbs.resources.synthesis import CliffordT, Synthesis, clifford_t_of, synthesis_of
from qgibbs.support.display import Displayed
from qgibbs.support.scalars import native_arguments


class _Subject(NamedTuple):
    hamiltonian: SparseTerms
    beta: float
    ledger: Ledger
    sweeps_are_given: bool


@dataclass(frozen=True)
class Resources(Displayed):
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
    def _of(cls, hamiltonian: SparseTerms, beta: float, ledger: Ledger, is_given: bool) -> Self:
        chain = ledger.chain
        resources = cls(ledger.sweeps, chain.sweep_counts, chain.counts(ledger.sweeps))
        vars(resources)["_subject"] = _Subject(hamiltonian, beta, ledger, is_given)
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
        """T gates, with phasing and the `synthesis` of the rotations that it leaves."""
        return self._subject.ledger.program.t

    @cached_property
    def width(self) -> int:
        """The number of qubits to quote: those of the circuit whose T gates are `total_t`.

        It has the ancillas of phasing, and one at which all rotations take turns. `qubits` is the
        width as CX gates, and `clifford_t.qubits` that with an ancilla for each rotation.
        """
        program = self._subject.ledger.program
        return program.whole.width + program.protocol.ancillas * bool(program.synthesis_ancillas)

    @cached_property
    def clifford_t(self) -> CliffordT:
        """What `total_t` is made of, with the depth and the qubits of that circuit."""
        ledger = self._subject.ledger
        return clifford_t_of(ledger.program, ledger.rotations)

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
        ledger = self._subject.ledger
        return synthesis_of(ledger.program, ledger.plan)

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
        program = self._subject.ledger.program
        schedules = [Schedule(program.qubits, program.depth())]
        if program.synthesis_ancillas:
            schedules.append(Schedule(self.width, program.depth(1)))
        return on_surface_code(schedules, self.total_t, hardware or Hardware())

    @native_arguments
    def energy_cost(
        self, precision: float | None = None, hardware: Hardware | None = None
    ) -> EnergyCost:
        """The copies of the state, T gates and run time that it takes to estimate <H>.

        Args:
            precision: The standard error, in the units of H. By default it is a thousandth of the
                sum of H's weights.
            hardware: As for `physical`.
        """
        hamiltonian, beta, ledger, _ = self._subject
        require_precision(precision, hamiltonian)
        one_copy = self.sweeps, self.total_t, self.physical(hardware).runtime_seconds
        return energy_cost(hamiltonian, beta, ledger.plan, precision, *one_copy, ledger.chain.space)

    @cached_property
    def _subject(self) -> _Subject:
        raise InputError("these Resources hold counts only; get the rest from sampler.resources()")

    def __getstate__(self) -> dict[str, Any]:
        """A pickle keeps what has been read so far, and not the chain, which is large."""
        return {name: value for name, value in vars(self).items() if name != "_subject"}

    def __copy__(self) -> Self:
        return self
