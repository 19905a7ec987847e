"""Which simulator runs a job on a fake backend, and what only a simulation can tell."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from threadpoolctl import threadpool_limits

from qgibbs.devices.native import Payload
from qgibbs.devices.network import TensorNetwork, least_seconds
from qgibbs.devices.service.local import Simulated, Simulation
from qgibbs.devices.service.noise import Noise
from qgibbs.errors import TooLargeError
from qgibbs.execution.jobs import BYTES_PER_SUBMITTED_GATE, Demand, amplitudes, simulate
from qgibbs.problem.line import Line
from qgibbs.simulation.thermodynamics import Exact
from qgibbs.support.arrays import Matrix, trace_distance
from qgibbs.support.limits import require_time
from qgibbs.support.progress import progress_bar

_LARGEST_FOLLOWED = 8  # sites whose distance is told, and qubits for which Aer always tells it
_GATE_SECONDS = 1e-4  # to load one with its noise
_DELAY_SECONDS = 2e-3  # Aer makes a channel for each, in Python
_SHOT_WORK = 200  # amplitudes that take as long as drawing the noise of a gate
_BRIEF = 10.0  # seconds that are worth spending on Aer, which approximates nothing
_DISTANCE_SECONDS = 60.0  # that Aer may spend on the distance, beyond as many as on the counts
_MOST_DROPPED = 1e-4  # for each site; its root is about the error of a local observable
_MOST_PHASE = 0.5  # of crosstalk in a sweep; a Heron's bath cycles stay below it, its patches not
_REMEDY = "use fewer sites, sweeps or shots, or a dry run"


@dataclass(frozen=True, eq=False)
class NoisySimulator:
    """Runs a payload under the noise of its device."""

    payload: Payload
    hamiltonian: SparsePauliOp
    beta: float
    shots: int

    def prepare(
        self, seed: int | None, time_limit: float, progress: bool
    ) -> tuple[Simulation | None, float | None]:
        """Either a tensor network's simulation, or None for Aer and the distance if it can tell.

        Raises:
            TooLargeError: If neither fits.
        """
        payload, qubits = self.payload, len(self.payload.native.qubits)
        if payload.reads_chain:
            self._on_aer(1, self.shots).require(
                time_limit, f"simulating {qubits} noisy qubits", _REMEDY
            )
            return None, None
        runs = [self._on_aer(factor, self.shots) for factor in payload.factors]
        aer = Demand(len(payload.readouts) * sum(x.seconds for x in runs), runs[-1].num_bytes)
        extra = self._on_aer(1, amplitudes(qubits) + 1)
        both = Demand(aer.seconds + extra.seconds, max(aer.num_bytes, extra.num_bytes))
        rival = both if self._tells_distance else aer

        task = f"simulating {qubits} noisy qubits"
        if not rival.fits(min(time_limit, _BRIEF)):
            try:
                network = self._network(min(time_limit, rival.seconds))
            except TooLargeError as error:
                task += f" on Aer, as a tensor network cannot be used ({str(error).split(';')[0]}),"
            else:
                needed = network.demand(self.shots)
                if needed.fits(min(time_limit, rival.seconds)):
                    return partial(self._on_network, network, seed, progress), None
                if not aer.fits(time_limit) and needed.seconds < aer.seconds:
                    needed.require(time_limit, f"{task} as a tensor network", _REMEDY)

        aer.require(time_limit, task, _REMEDY)
        is_cheap = both.fits(min(time_limit, 2 * aer.seconds + _DISTANCE_SECONDS))
        if qubits <= _LARGEST_FOLLOWED or (self._tells_distance and is_cheap):
            return None, self._distance(state_on_aer(payload))
        return None, None

    @property
    def _tells_distance(self) -> bool:
        return self.hamiltonian.num_qubits <= _LARGEST_FOLLOWED

    def _on_aer(self, factor: int, shots: float) -> Demand:
        """For one circuit: a density matrix if shots outnumber amplitudes, else each shot."""
        qubits, uses = len(self.payload.native.qubits), self.payload.uses(factor)
        delays = sum(times for (name, _), times in uses.items() if name == "delay")
        gates = uses.total() + self.payload.phases(factor)
        work = amplitudes(qubits) * min(amplitudes(qubits), shots)
        if self.payload.reads_chain:  # each shot then has a state of its own
            work, shots = shots * (amplitudes(qubits) + _SHOT_WORK), 1
        seconds = gates * (_GATE_SECONDS + 5e-9 * work) + delays * _DELAY_SECONDS
        state = 4**qubits if shots >= amplitudes(qubits) else 2**qubits
        return Demand(seconds, 64 * state + 4 * BYTES_PER_SUBMITTED_GATE * gates)

    def _network(self, time_limit: float) -> TensorNetwork:
        require_time(least_seconds(self.payload), time_limit, "reading the gates", _REMEDY)
        with threadpool_limits(1):  # threads only slow down matrices this small
            return TensorNetwork(self.payload, Line(self.hamiltonian), time_limit / 2)

    def _on_network(self, network: TensorNetwork, seed: int | None, progress: bool) -> Simulated:
        payload = self.payload
        total = len(payload.factors) * (1 + payload.sweeps)
        with threadpool_limits(1), progress_bar("simulating", total=total, shown=progress) as bar:
            followed = [network.follow(factor, bar) for factor in payload.factors]
            counts = network.counts(self.shots, seed)
        bond, dropped = max(x.bond for x in followed), max(x.dropped for x in followed)
        cap = ", which is their cap" * (bond >= network.accuracy.max_bond)
        note = (
            "The native circuits ran under the fake backend's noise in a tensor-network "
            f"simulation, not on Aer or hardware. The bond dimension reached {bond}{cap}, and "
            f"truncation dropped {dropped:.1g} of the state's squared norm in all."
        )
        if dropped > _MOST_DROPPED * len(payload.native.layout.sites):
            note += " That is enough to bias the results by a percent or more."
        if not network.is_whole and (crosstalk := payload.native.crosstalk):
            note += " Part of each link's crosstalk was averaged over the neighbour's state"
            is_strong = math.tau * max(crosstalk) * payload.native.sweep.seconds > _MOST_PHASE
            note += ", which can bias the results by a percent or more." if is_strong else "."
        distance = self._distance(network.state()) if self._tells_distance else None
        return counts, {"distance": distance, "simulation": note}

    def _distance(self, state: Matrix) -> float:
        sector = self.payload.native.chain.space.sector
        return trace_distance(state, Exact(self.hamiltonian, self.beta, sector=sector).matrix)


def state_on_aer(payload: Payload, factor: int = 1) -> Matrix:
    """Of the sites before the readout, under the job's own noise."""
    noise = Noise(payload.native.chip, payload.native.qubits)
    circuit = noise.for_aer(payload.preparation(factor))
    circuit.save_density_matrix(payload.native.layout.sites, label="state")
    found = simulate(circuit, method="density_matrix", noise_model=noise.model())
    return np.asarray(found["state"])
