"""A run's distance and energy against its sweeps."""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from qgibbs.errors import InputError
from qgibbs.reports.document import Record
from qgibbs.reports.plots import mark_epsilon, save, tidy


def draw(record: Record, path: Path) -> None:
    if not record["history"]:
        raise InputError(
            "no plot: this engine did not follow the state sweep by sweep at this size"
        )
    sweeps, energies, distances = zip(*map(dict.values, record["history"]), strict=True)
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    figure.suptitle(f"Convergence on the {record['engine']} engine")
    *left, right = panels = figure.subplots(1, 1 + (distances[0] is not None), squeeze=False)[0]
    for axes in left:
        axes.semilogy(sweeps, [max(each, 1e-16) for each in distances], marker=".")
        if record["plan"]["target"] == "global":
            mark_epsilon(axes, record["plan"]["epsilon"])
        is_estimated = record["distance"] is None
        axes.set_ylabel("trace distance from the Gibbs state" + "\n(estimated)" * is_estimated)
        if is_estimated:
            axes.vlines(sweeps[-1], *record["distance_bounds"], color="C1", label="bounds")
    right.plot(sweeps, energies, marker=".")
    if record["exact_energy"] is not None:
        right.axhline(record["exact_energy"], color="grey", linestyle="--", label="exact")
    right.set_ylabel("energy")
    for axes in panels:
        axes.set_xlabel("sweeps")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        if axes.get_legend_handles_labels()[0]:
            axes.legend()
    save(tidy(figure), path)
