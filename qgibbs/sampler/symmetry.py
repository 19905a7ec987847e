"""The step for a jump that is a symmetry of H, which changes no energy and needs no evolution."""

from dataclasses import dataclass

from qgibbs.encodings import BlockEncoding, Identity
from qgibbs.sampler.step import Step


@dataclass(frozen=True, eq=False)
class SymmetryStep(Step):
    """It applies the jump with the probability ½, which makes any state symmetric at once."""

    is_symmetry = True

    @classmethod
    def of(cls, string: BlockEncoding, jump: str) -> "SymmetryStep":
        return cls(0.5**0.5 * string, (0.5**0.5 * Identity(string.registers.inputs),), jump)
