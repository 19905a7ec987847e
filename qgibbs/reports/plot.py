"""The convergence plot, and what all plots share."""

from pathlib import Path
from typing import TYPE_CHECKING

from qgibbs.errors import InputError
from qgibbs.execution.result import Result
from qgibbs.files import written_whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PLOT_SUFFIXES = (".png", ".svg", ".pdf")


def plot_convergence(result: Result, epsilon: float, path: Path) -> None:
    """Distance and energy against sweeps."""
    from matplotlib.figure import Figure  # slow to import, and needs no display
    from matplotlib.ticker import MaxNLocator

    if not result.history or result.exact_energy is None:
        raise InputError(
            "no plot: this engine did not follow the state sweep by sweep at this size"
        )
    sweeps, energies, distances = zip(*result.history, strict=True)
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    figure.suptitle(f"Convergence on the {result.engine} engine")
    left, right = figure.subplots(1, 2)
    left.semilogy(sweeps, [max(each, 1e-16) for each in distances], marker=".")
    left.axhline(epsilon, color="grey", linestyle="--", label=f"epsilon = {epsilon:g}")
    left.set_ylabel("trace distance from the Gibbs state")
    right.plot(sweeps, energies, marker=".")
    right.axhline(result.exact_energy, color="grey", linestyle="--", label="exact")
    right.set_ylabel("energy")
    for axes in (left, right):
        axes.set_xlabel("sweeps")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.legend()
    save(tidy(figure), path)


def tidy(figure: "Figure") -> "Figure":
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e6e8eb")
    return figure


def save(figure: "Figure", path: Path) -> None:
    with written_whole(path) as file:
        figure.savefig(file, format=path.suffix.lower()[1:], dpi=130)
