"""Steps whose gates are followed one by one, as they are too wide for their Kraus operators."""

from collections.abc import Mapping, Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Kraus

from qgibbs.gates.circuits import numbered
from qgibbs.problem.line import Line
from qgibbs.recipes.chain import Chain
from qgibbs.sampler.step import Step
from qgibbs.sampler.sweep import KrausMap
from qgibbs.simulation.mpdo.circuit_map import CircuitMap
from qgibbs.simulation.mpdo.layers import Flip
from qgibbs.simulation.mpdo.reading import TrainReading, as_train
from qgibbs.simulation.mpdo.train import Accuracy, largest_bonds
from qgibbs.support.arrays import Matrix

LARGEST_SPREAD = 8  # sites of a spread step whose Kraus operators are formed; they take 270 MB
_NEARLY_EXACT = Accuracy(1e-12, 256)


def gate_channels(circuit: QuantumCircuit) -> list[KrausMap]:
    known, found = dict[object, Matrix](), []
    for each, qubits in numbered(circuit):
        if (key := (each.name, *each.params)) not in known:
            known[key] = np.array(Kraus(each.operation).data)
        found.append(KrausMap(known[key], qubits))
    return found


def line_channels(
    chain: Chain, kraus: Mapping[Step, Matrix] | None = None
) -> Sequence[KrausMap | Flip]:
    """Of one sweep. Those of a spread step's gates also act on its ancillas."""
    if chain.is_spread:
        return gate_channels(chain.circuits[chain.steps[0]])
    kraus = kraus or {step: step.kraus() for step in chain.narrow_steps}
    return [
        KrausMap(kraus[x.local], x.sites, is_gathered=x.is_gathered)
        if x.local in kraus
        else Flip(chain.flips[x])
        for x in chain.steps
    ]


class DenseCircuitMap:
    """A spread step on a density matrix, which is a train while it goes through the gates."""

    def __init__(self, channels: Sequence[KrausMap], line: Line) -> None:
        self._line = line
        self._circuit_map = CircuitMap(channels, line.positions, _NEARLY_EXACT.cutoff)

    def __call__(self, state: Matrix) -> Matrix:
        train = as_train(state, self._line.qubits.tolist(), _NEARLY_EXACT)
        return TrainReading(self._circuit_map(train, _NEARLY_EXACT)).state_at(self._line.positions)

    def seconds(self) -> float:
        """A forecast for one call, with the bonds at half their cap."""
        full = largest_bonds([4] * len(self._line.qubits))
        return self._circuit_map.seconds(np.minimum(full, _NEARLY_EXACT.max_bond / 2).tolist())
