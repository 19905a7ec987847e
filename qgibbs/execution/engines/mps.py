"""The `mps` engine: trajectories of the steps' channels on Aer's matrix product states."""

import itertools
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import Collect2qBlocks, ConsolidateBlocks
from qiskit_aer.noise import pauli_error
from threadpoolctl import threadpool_limits

from qgibbs.errors import InputError
from qgibbs.execution.engines import aer
from qgibbs.execution.estimate import Estimate, mean_of
from qgibbs.execution.jobs import BYTES_PER_SUBMITTED_GATE, simulate
from qgibbs.execution.modes_on_line import ModesOnLine
from qgibbs.execution.result import Result
from qgibbs.execution.run import Run, RunOptions
from qgibbs.execution.states import Lost, Sampled
from qgibbs.execution.variance import AerState, in_mixture, moments
from qgibbs.hamiltonians.labels import dense_labels
from qgibbs.hamiltonians.structure import scaled
from qgibbs.hamiltonians.terms import Term
from qgibbs.recipes.chain import Chain
from qgibbs.sampler.joining import joinable, joined
from qgibbs.sampler.step import Step
from qgibbs.simulation.mpdo.modes import changes_parity
from qgibbs.simulation.mpdo.operators import as_product
from qgibbs.simulation.mpdo.strings import PureState, means_along
from qgibbs.simulation.mpdo.thermal import swing
from qgibbs.support.arrays import Matrix, Reals
from qgibbs.support.limits import available_memory, require_memory, require_time
from qgibbs.support.progress import Advance

DESCRIPTION = "Aer simulated each step's gates, then sampled their channels as MPS trajectories"
_USUAL_TRAJECTORIES, _USUAL_BOND = 200, 64
DISCARDED = 1e-7  # the weight of Schmidt values that one cut may drop
_OPERATIONS_A_JOB = 4000
_MOST_KEPT = 2**29  # bytes of final states
_NOT_KEPT = "the trajectories were too large to keep; run again with observables=[...]"
_REMEDY = "use fewer shots or sweeps, a smaller radius, or a lower max_bond"


def require(num_qubits: int, options: RunOptions) -> None:
    if options.noise is not None:
        raise InputError("the mps engine takes no noise; use the mpdo or the shots engine")


def follow(run: Run) -> Result:
    options, remedy = run.options, "use a smaller radius, or method=patch"
    if run.chain.start.without_ancillas is None:
        raise InputError(
            "the mps engine takes a start with ancillas only if it is a product state; use the "
            "trajectories or the shots engine"
        )
    shots, max_bond = options.shots or _USUAL_TRAJECTORIES, options.max_bond or _USUAL_BOND
    steps = [step for chain, _ in run.chain.stages(0) for step in chain.narrow_steps]
    aer.require_steps(run, steps, gates := aer.channels_demand(steps), remedy)
    # The steps' matrices are quick to read, so they stand in for the gates in the forecast.
    rehearsal = Trajectories(run.chain, run.read(lambda x: x.kraus(), steps), run.sweeps, max_bond)
    rehearsal.require_fit(shots, options.time_limit, gates.seconds)
    trajectories = replace(rehearsal, kraus=aer.simulated_steps(run, steps))
    trajectories.require_room()
    product, seen, ends = as_product(scaled(run.hamiltonian, run.beta)), [], _Ends()

    def watch(state: AerState) -> None:
        ends.add(state)
        if product is not None:
            seen.append(moments(product, state))

    with run.bar("following trajectories", shots) as advance:
        random = np.random.default_rng(options.seed)
        found, bond = trajectories.sample(run.measured, shots, random, advance, watch)
    notes = [
        f"These are means over the final states of {shots:,} trajectories, with bond dimensions up "
        f"to {bond}. The error bars are statistical only."
    ]
    if max_bond <= bond < 2 ** (run.chain.start.num_qubits // 2):
        notes.append("That is the limit, which biases the result; raise max_bond and compare.")
    final = ends if ends.states else Lost(_NOT_KEPT)
    heat_capacity = in_mixture(seen, run.beta * swing(run.hamiltonian)) if seen else None
    return run.result([], found, notes, final=final, heat_capacity=heat_capacity)


class _Ends(Sampled):
    """The final states of all trajectories, or of none once they outgrow their room."""

    def __init__(self) -> None:
        self.states: list[PureState] = []
        self._room = min(_MOST_KEPT, available_memory() // 4)

    def add(self, state: AerState) -> None:
        """Single precision halves the memory, and is far finer than the error of sampling."""
        gammas, cuts = state[0], [np.ones(1), *state[1], np.ones(1)]
        sites = [
            (np.array(gamma)[:, None] * values).astype(np.complex64)
            for gamma, values in zip(gammas, cuts[1:], strict=True)
        ]
        self._room -= sum(each.nbytes for each in sites)
        if self._room < 0:
            self.states.clear()
        else:
            self.states.append(PureState(sites, cuts))

    def samples(self, strings: Sequence[Term]) -> Reals:
        with threadpool_limits(1):
            return np.transpose([means_along(x, strings, range(len(x.sites))) for x in self.states])


@dataclass(frozen=True, eq=False)
class Trajectories:
    """Each follows a pure state, for which every step draws one of its Kraus operators.

    Attributes:
        kraus: For each local step, from a simulation of its gates. A spread step has none: its
            gates run as they are, and its ancillas lie between the sites.
    """

    chain: Chain
    kraus: dict[Step, Matrix]
    sweeps: int
    max_bond: int

    def require_room(self) -> None:
        size, widest = self._width, max((len(x.sites) for x in self.kraus), default=2)
        bond = min(self.max_bond, 2 ** (size // 2))
        stored = sum(
            sweeps * self._bytes_of(x)
            for chain, sweeps in self.chain.stages(self.sweeps)
            for x in chain.distinct.elements()
        )
        num_bytes = stored + 256 * (size + 2**widest) * bond**2
        require_memory(num_bytes, "following trajectories", _REMEDY)

    def require_fit(self, shots: int, time_limit: float, before: float) -> None:
        """Entanglement decides the time, so time ever longer beginnings of one trajectory.

        `before` are the seconds that other work takes first.
        """
        self.require_room()
        task = f"following {shots:,} trajectories"
        whole, length = self._circuit(np.random.default_rng(0)), 16
        while length < 4 * max(len(whole), 16):
            part = QuantumCircuit.from_instructions(whole.data[:length], qubits=whole.qubits)
            part.save_matrix_product_state()
            start = time.perf_counter()
            self._simulate(part, 1, 0)
            seconds = time.perf_counter() - start
            if seconds > 0.5 or length >= len(whole):
                forecast = before + seconds * shots * max(1, len(whole) / length)
                require_time(forecast, time_limit, task, _REMEDY)
            length *= 4

    def sample(
        self,
        observables: Sequence[SparsePauliOp],
        shots: int,
        random: np.random.Generator,
        advance: Advance,
        watch: Callable[[AerState], object],
    ) -> tuple[list[Estimate], int]:
        """Each observable's mean over the final states, and their largest bond dimension.

        `watch` is given each of those states.
        """
        is_random = self.chain.schedule == "random"
        values: list[Reals] = []
        circuit, bond = None, 1
        while len(values) < shots:
            if circuit is None or is_random:
                circuit = self._circuit(random)
                for index, each in enumerate(observables):
                    circuit.save_expectation_value(each, self._sites, f"{index}", pershot=True)
                circuit.save_matrix_product_state("state", pershot=True)
            most = 1 if is_random else 2 * math.ceil(_OPERATIONS_A_JOB / 2 / len(circuit))
            batch = min(most, shots - len(values))
            data = self._simulate(circuit, batch, int(random.integers(2**62)))
            values += list(np.array([data[f"{index}"] for index in range(len(observables))]).T)
            bond = max([bond, *(len(cut) for _, cuts in data["state"] for cut in cuts)])
            for state in data["state"]:
                watch(_of_sites(state, self._sites))
            advance(batch)
        means, errors = mean_of(np.transpose(values), np.array([*map(swing, observables)]))
        return [Estimate(*each) for each in zip(means.tolist(), errors.tolist(), strict=True)], bond

    def _bytes_of(self, step: Step) -> int:
        """In a circuit that Aer has been given."""
        if step in self.kraus:
            return 3 * self.kraus[step].nbytes
        return BYTES_PER_SUBMITTED_GATE * step.counts().size

    def _simulate(self, circuit: QuantumCircuit, shots: int, seed: int) -> dict[str, Any]:
        return simulate(
            circuit,
            method="matrix_product_state",
            matrix_product_state_max_bond_dimension=self.max_bond,
            matrix_product_state_truncation_threshold=DISCARDED,
            max_memory_mb=-1,  # its own forecast takes no account of truncation
            shots=shots,
            seed_simulator=seed,
        )

    def _circuit(self, random: np.random.Generator) -> QuantumCircuit:
        start, circuit = self.chain.start.without_ancillas, QuantumCircuit(self._width)
        assert start is not None
        start.add_superposition(circuit, self._sites)
        for qubit, chance in zip(self._sites, start.chances, strict=True):
            if start.name == "mixed" and start.sector:
                circuit.append(_instruction(np.array([np.diag([1, 0]), np.diag([0, 1])])), [qubit])
            elif chance:
                flip = np.array([(1 - chance) * np.eye(2), chance * np.eye(2)[::-1]])
                circuit.append(_instruction(np.sqrt(flip)), [qubit])
        circuit.compose(start.given, self._sites, inplace=True)
        for chain, sweeps in self.chain.stages(self.sweeps):
            steps = [step for _ in range(sweeps) for step in chain.order(random)]
            if chain.is_spread:
                places = [*self._sites, *(site + 1 for site in self._sites)]
                for step in steps:
                    circuit.compose(self._paired(chain, step), places, inplace=True, copy=False)
                    circuit.reset(places[start.num_qubits :])
                continue
            for string, alike in itertools.groupby(steps, chain.flips.get):
                if string is None:
                    self._add_steps(circuit, list(alike))
                else:
                    (label,) = dense_labels(string)
                    circuit.append(
                        pauli_error([(label, 0.5), ("I" * len(label), 0.5)]), self._sites
                    )
        return circuit

    def _add_steps(self, circuit: QuantumCircuit, steps: Sequence[Step]) -> None:
        modes = ModesOnLine(circuit, self._sites)
        for run in joinable(steps, lambda step: self._canonical[step.local]):
            channel = self._joined(tuple(step.local for step in run))
            gathered = [self._canonical[x.local] for x in run if x.is_gathered]
            is_odd = any(map(changes_parity, gathered))
            modes.append(channel, run[0].sites, is_gathered=bool(gathered), is_odd=is_odd)
        modes.restore()

    @cached_property
    def _width(self) -> int:
        """Of the line, which has a place for an ancilla after each site if a step is spread."""
        return self.chain.start.num_qubits * (1 + any(x.is_spread for x in self.chain.every_step))

    @cached_property
    def _sites(self) -> list[int]:
        """Their places on the line."""
        return list(range(0, self._width, self._width // self.chain.start.num_qubits))

    @cached_property
    def _paired(self) -> Callable[[Chain, Step], QuantumCircuit]:
        return cache(lambda chain, step: _in_pairs(chain.circuits[step]))

    @cached_property
    def _joined(self) -> Callable[[tuple[Step, ...]], Instruction]:
        return cache(lambda steps: _instruction(joined(self._canonical[each] for each in steps)))

    @cached_property
    def _canonical(self) -> dict[Step, Matrix]:
        """The fewest Kraus operators, the likeliest first, since Aer tries them in turn."""
        found = {}
        for step, kraus in self.kraus.items():
            _, sizes, rows = np.linalg.svd(kraus.reshape(len(kraus), -1), full_matrices=False)
            found[step] = (sizes[:, None] * rows)[sizes > 1e-7].reshape(-1, *kraus.shape[1:])
        return found


def _in_pairs(circuit: QuantumCircuit) -> QuantumCircuit:
    """Each run of gates on two qubits as one, which takes one SVD."""
    return PassManager([Collect2qBlocks(), ConsolidateBlocks(force_consolidate=True)]).run(circuit)


def _of_sites(state: AerState, sites: Sequence[int]) -> AerState:
    """Without the ancillas, which are in |0>."""
    gammas, cuts = state
    if len(gammas) == len(sites):
        return state
    joined = [[(x * cuts[site]) @ gammas[site + 1][0] for x in gammas[site]] for site in sites]
    return joined, [cuts[site + 1] for site in sites[:-1]]


def _instruction(kraus: Matrix) -> Instruction:
    """Aer misreads matrices that are not contiguous."""
    matrices = [np.ascontiguousarray(each, dtype=complex) for each in kraus]
    return Instruction("kraus", len(kraus[0]).bit_length() - 1, 0, matrices)
