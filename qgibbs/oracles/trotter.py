"""The gates of a product formula, under a time register or between the times of a pass."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache, partial

import numpy as np
from qiskit.quantum_info import Pauli, PauliList

from qgibbs.encodings.base import split_qubits
from qgibbs.gates.paulis import Rotation, rotations
from qgibbs.gates.routine import Call, Operation, Routine, within
from qgibbs.gates.synthesis import controlled_letter
from qgibbs.hamiltonians.structure import anticommuting_pauli
from qgibbs.oracles.commutators import step_bound
from qgibbs.oracles.formulas import BOUNDED_FORMULAS, standard_formula
from qgibbs.oracles.light_cone import pruned_pass
from qgibbs.oracles.splitting import Layering, Splitting, Stage
from qgibbs.oracles.stepping import Stepped
from qgibbs.support.arrays import Matrix, Reals, dagger

_shared_letter = lru_cache(2**17)(controlled_letter)  # the steps of a plane have millions alike


@dataclass(frozen=True, eq=False, repr=False)
class Trotterised(Stepped):
    """The direction of time needs no controlled evolution.

    It adds one Z to each Pauli rotation or, if some Pauli string anticommutes with all of H, it
    controls that string before and after. A formula's processor is outermost, and needs no control.
    """

    splitting: Splitting
    shares_gates: bool
    _layers: dict[tuple[int, bytes], Routine] = field(default_factory=dict, init=False, repr=False)

    def _step_error(self) -> float:
        """Fitted fractions meet no conditions of their order, and tiles are no commuting terms."""
        layering, formula = self.splitting.layering, self.splitting.formula
        known = *BOUNDED_FORMULAS, standard_formula(formula.order)
        if type(layering) is not Layering or formula not in known:
            return self.splitting.error(self.step)
        return min(self.splitting.error(self.step), step_bound(layering, formula)(self.step))

    def _step_matrix(self) -> Matrix:
        return self.splitting.matrix(self.step, self._sector)

    def _as_passed(self, jump: Matrix) -> Matrix:
        """The opening has the processor W and the legs do not, so A amounts to W†AW.

        Where W stands in for a step backwards, the opening leaves that out, and A is a step later.
        """
        if not self.splitting.processor:
            return super()._as_passed(jump)
        return dagger(self._kernel_basis) @ jump @ self._kernel_basis

    @cached_property
    def _kernel_basis(self) -> Matrix:
        """The eigenvectors of the step, as they stand at the middle of a pass."""
        (energies, vectors), splitting = self.spectrum, self.splitting
        later = np.exp(-1j * energies * self.step * splitting.lead)
        return splitting.product(splitting.processor, self.step, self._sector) @ vectors * later

    def _plain(self, steps: int) -> Routine:
        system, stages = range(self.hamiltonian.num_qubits), self.splitting.stages
        processor = self._opening(system)
        kernels = [self._repeated(self._layer, steps)(*system)] if stages else []
        clusters = (self._clusters(index, self._angles[index] * share) for index, share in stages)
        constant = sum(x for layer in clusters for sites, own in layer if not sites for _, x in own)
        return Routine(len(system), within(processor, kernels), phase=-steps * constant / 2)

    def _stretches(self, controlled: bool) -> Routine:
        kernels = self._kernels(controlled)
        _, system = split_qubits(controlled, self.hamiltonian.num_qubits)
        if not (processor := self._opening(system)):
            return kernels
        return Routine(kernels.width, within(processor, [kernels(*range(kernels.width))]))

    def _opening(self, system: range) -> list[Operation]:
        """What comes before the kernels, and is undone after them."""
        stages = self.splitting.processor
        return [each(*system) for each in self._in_turn(self._layer, stages)]

    def _in_turn(
        self, layer: Callable[[int, float], Routine], stages: list[Stage]
    ) -> list[Routine]:
        """These stages, between two of the first layer."""
        return [layer(*stage) for stage in stages]

    def _reversal(self) -> Pauli | None:
        return anticommuting_pauli(self.hamiltonian.paulis)

    def _kernels(self, controlled: bool) -> Routine:
        directed = self._directed(controlled)
        if controlled or not self.shares_gates:
            return directed
        if (reversal := self._reversal()) is None:
            return directed
        letters = list(enumerate(reversal.to_label()[::-1]))
        size = self.hamiltonian.num_qubits
        body: list[Operation] = []
        for bit in range(self.num_qubits - size):
            reverse = [x for q, p in letters if p != "I" for x in _shared_letter(p, size + bit, q)]
            forwards = self._repeated(self._layer, self.steps * 2**bit)(*range(size))
            body += within(reverse, [forwards.inverse()])
        return min(directed, Routine(self.num_qubits, body), key=lambda each: each.counts.cx)

    def _directed(self, controlled: bool) -> Routine:
        size = self.hamiltonian.num_qubits
        control, system, clock = split_qubits(controlled, size, self.num_qubits - size)
        layer = cache(partial(self._directed_layer, controlled=controlled))
        body: list[Operation] = [
            self._repeated(layer, self.steps * 2**bit)(*system, direction, *control)
            for bit, direction in enumerate(clock if self.splitting.stages else ())
        ]
        return Routine(clock.stop, body)

    def _repeated(self, layer: Callable[[int, float], Routine], steps: int) -> Routine:
        """One step's last layer and the next one's first are the same, and run as one."""
        (edge, fraction), *rest = self.splitting.stages
        own = range(layer(edge, fraction).width)
        if not rest:  # all terms commute
            return layer(edge, steps)
        middle = Routine(len(own), [x(*own[: x.width]) for x in self._in_turn(layer, rest[:-1])])
        joined = Routine(len(own), [middle(*own), layer(edge, 2 * fraction)(*own)])
        end = layer(edge, fraction)(*own)
        return Routine(len(own), [end, joined(*own).repeated(steps - 1), middle(*own), end])

    def _legs(self, jump: PauliList, count: int) -> list[list[Operation]]:
        system = tuple(range(self.hamiltonian.num_qubits))
        legs = pruned_pass(self.splitting, jump, self.steps, count)
        return [[Call(self._layer(*stage), system) for stage in leg] for leg in legs]

    @cached_property
    def _angles(self) -> list[Reals]:
        """By which a whole step turns the terms of each layer."""
        angles = 2 * self.step * self.splitting.weights(self.step)
        return [angles[terms] for terms in self.splitting.layering.terms]

    def _layer(self, index: int, shares: float | Reals) -> Routine:
        """For a share of the step, which may differ from term to term."""
        angles = self._angles[index] * shares
        if (key := (index, angles.tobytes())) not in self._layers:
            self._layers[key] = Routine(self.hamiltonian.num_qubits, self._gates(index, angles))
        return self._layers[key]

    def _gates(self, index: int, angles: Reals) -> list[Operation]:
        """A constant gives a phase, which a pass undoes."""
        clusters = self._clusters(index, angles)
        return [rotations(tuple(turns))(*sites) for sites, turns in clusters if sites]

    def _directed_layer(self, index: int, share: float, controlled: bool) -> Routine:
        """Forwards if a qubit after the system is 1, else backwards. Any control comes last."""
        size = self.hamiltonian.num_qubits
        extra = [size, size + 1][: 1 + controlled]
        factors = {"ZI": -0.5, "ZZ": 0.5} if controlled else {"Z": -1.0}
        body: list[Operation] = []
        for sites, turns in self._clusters(index, self._angles[index] * share):
            alike: dict[str, list[Rotation]] = defaultdict(list)
            for letters, angle in turns:
                flips = letters.replace("Y", "X").replace("Z", "I")
                alike[flips if self.shares_gates else letters] += [
                    (letters + more, factor * angle) for more, factor in factors.items()
                ]
            body += [rotations(tuple(each))(*sites, *extra) for each in alike.values()]
        return Routine(size + len(extra), body)

    def _clusters(self, index: int, angles: Reals) -> list[tuple[tuple[int, ...], list[Rotation]]]:
        """The sites and the rotations of each cluster that turns at all."""
        listed = iter(angles.tolist())
        found = (
            (each.sites, [turn for turn in zip(each.letters, listed, strict=False) if turn[1]])
            for each in self.splitting.layering.clusters[index]
        )
        return [(sites, turns) for sites, turns in found if turns]
