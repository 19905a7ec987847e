"""A run's distance and energy against its sweeps."""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from qgibbs.errors import InputError
from qgibbs.reports.document import Record
from qgibbs.reports.plots import save, tidy


def draw(record: Record, path: Path) -> None:
    if not record["history"]:
        raise InputError(
            "no plot: this engine did not follow the state sweep by sweep at this size"
        )
    sweeps, energies, distances = zip(*map(dict.values, record["history"]), strict=True)
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    figure.suptitle(f"Convergence on the {record['engine']} engine")
    left, right = figure.subplots(1, 2)
    left.semilogy(sweeps, [max(each, 1e-16) for each in distances], marker=".")
    epsilon = record["plan"]["epsilon"]
    left.axhline(epsilon, color="grey", linestyle="--", label=f"epsilon = {epsilon:g}")
    left.set_ylabel("trace distance from the Gibbs state")
    right.plot(sweeps, energies, marker=".")
    right.axhline(record["exact_energy"], color="grey", linestyle="--", label="exact")
    right.set_ylabel("energy")
    for axes in (left, right):
        axes.set_xlabel("sweeps")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.legend()
    save(tidy(figure), path)
