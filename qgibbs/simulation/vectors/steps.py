"""The steps of a chain, as they act on state vectors."""

from __future__ import annotations

from collections.abc import Mapping

from qgibbs.sampler.fused import AmplifiedPassDilation, Fused
from qgibbs.sampler.step import Step
from qgibbs.simulation.vectors.actions import Action, Amplification, Branches, Matrices
from qgibbs.simulation.vectors.batch import Batch
from qgibbs.simulation.vectors.passes import Core
from qgibbs.simulation.vectors.program import MergedUnitary

LARGEST_MATRIX = 9  # qubits of a neighbourhood whose Kraus operators may be formed


def action_of(step: Step, num_qubits: int, *, amplified: bool = True) -> Action:
    """Its Kraus operators, on a system of so many qubits.

    Unless `amplified`, a fused step is taken before its amplification. That is a third of the work,
    and misses the trace by the root of the leak, which hardly changes how fast a chain mixes.
    """
    encoding, sites = step.local.encoding, step.sites
    if isinstance(encoding, AmplifiedPassDilation) and isinstance(fused := encoding.operand, Fused):
        core = Core(fused, sites, num_qubits)
        inside = Amplification(core, fused.alpha, encoding.rounds) if amplified else core
        return _Opened(inside, core.opening)
    return Matrices(step.local.kraus(), sites, num_qubits)


class _Opened(Action):
    """An action between a unitary and its inverse."""

    def __init__(self, inside: Action, opening: MergedUnitary) -> None:
        self._inside, self._opening = inside, opening

    @property
    def seconds(self) -> float:
        return self._inside.seconds + 3 * self._opening.seconds

    @property
    def num_bytes(self) -> int:
        return self._inside.num_bytes

    def forward(self, batch: Batch) -> Branches:
        branches = self._inside.forward(self._opening(batch.copy()))
        return {label: self._opening.inverse(each) for label, each in branches.items()}

    def backward(self, branches: Mapping[int, Batch]) -> Batch:
        opened = {label: self._opening(each.copy()) for label, each in branches.items()}
        return self._opening.inverse(self._inside.backward(opened))
