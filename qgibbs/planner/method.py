"""What the keywords of `compile` can ask for."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from qgibbs.oracles.jumps import Jump
from qgibbs.planner.options import Options
from qgibbs.problem.problem import Problem
from qgibbs.recipes.chain import Chain
from qgibbs.support.progress import Advance
from qgibbs.verify.finding import Finding


class Method:
    """A `Family` of the paper's steps, or something else that makes its own `plan`.

    Where the keywords ask for several, the last speaks for all.

    Attributes:
        chosen_by: The values of `method`, `time` and `reject` that ask for it.
        unused: The options and parameters that reports of its plans leave out.
        notice: Lines that every summary shows about it.
    """

    chosen_by: ClassVar[Mapping[str, Sequence[str]]]
    unused: ClassVar[Sequence[str]] = ()
    notice: ClassVar[Sequence[str]] = ()

    @classmethod
    def require(cls, options: Options) -> None:
        """Refuses the options that it does not have."""
        others = [name for name in ("construction", "time", "reject") if name not in cls.chosen_by]
        options.refuse(others, f"method={options.method} has no {{}}; drop it")

    @classmethod
    def jumps(cls, proposed: Sequence[Jump]) -> Sequence[Jump]:
        """Those that get a step each."""
        return proposed

    @classmethod
    def plan(
        cls, problem: Problem, options: Options, advance: Advance
    ) -> tuple[Chain, Finding] | None:
        """None leaves it to the search among the families' candidates."""
        return None

    @classmethod
    def finish(cls, chain: Chain, *, progress: bool) -> None:
        """Slow work that should not wait for first use, where nothing would show its progress."""
