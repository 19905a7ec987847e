"""The energy and the heat capacity of a scan, against the exact curves."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from qgibbs.planner.families import choices
from qgibbs.reference.thermodynamics import Spectrum
from qgibbs.reports.document import Record, printable, shortened
from qgibbs.reports.plots import save, tidy
from qgibbs.reports.views.scan import releases

_QUANTITIES = ("energy", "heat_capacity")


def draw(
    points: Sequence[Record], exact: Mapping[str, Spectrum | None], by_temperature: bool, path: Path
) -> None:
    """Against beta or the temperature; with one of those and several sizes, against the size."""
    figure = Figure(figsize=(8.5, 3.6), layout="constrained")
    names = list(dict.fromkeys(each["hamiltonian"] for each in points))
    sizes, betas = ({each[name] for each in points} for name in ("system_qubits", "beta"))
    by_size = len(sizes) == len(names) > 1 and len(betas) == 1
    by_temperature = by_temperature and all(each["beta"] for each in points)
    for axes, quantity in zip(figure.subplots(1, 2), _QUANTITIES, strict=True):
        if by_size:
            _against_size(axes, points, quantity)
        else:
            _against_temperature(axes, points, quantity, exact, by_temperature)
        axes.set_ylabel(quantity.replace("_", " ") + " per qubit" * (len(names) > 1))
    figure.axes[0].legend(fontsize="small")
    engines = ", ".join(dict.fromkeys(each["engine"] for each in points))
    at = f" at beta {points[0]['beta']:g}" * by_size
    title = f"{printable(shortened(', '.join(names), 60))}{at}, engine {engines}"
    if len(mixed := releases(points)) > 1:
        title += f", by qgibbs {printable(shortened(' and '.join(mixed), 40))}"
    figure.suptitle(title, parse_math=False)
    save(tidy(figure), path)


def _against_temperature(
    axes: Axes,
    points: Sequence[Record],
    quantity: str,
    exact: Mapping[str, Spectrum | None],
    by_temperature: bool,
) -> None:
    names, power = dict.fromkeys(x["hamiltonian"] for x in points), -1 if by_temperature else 1
    several = len(names) > 1
    for index, name in enumerate(names):
        own = [each for each in points if each["hamiltonian"] == name]
        size, label = (own[0]["system_qubits"], f"{name}, ") if several else (1, "")
        places = [each["beta"] ** power for each in own]
        if exact[name] is not None:
            grid = np.linspace(0, 1.05 * max(places) or 1, 201)[1:]
            values = [getattr(exact[name], quantity)(x**power) / size for x in grid]
            axes.plot(grid, values, color=f"C{index}", linewidth=1, label=f"{label}exact")
        elif known := sorted(
            (place, each[f"exact_{quantity}"] / size)
            for place, each in zip(places, own, strict=True)
            if each[f"exact_{quantity}"] is not None
        ):
            style = {"color": f"C{index}", "linewidth": 1, "marker": "_", "label": f"{label}exact"}
            axes.plot(*zip(*known, strict=True), **style)  # type: ignore[arg-type]
        _mark(axes, own, places, quantity, label, f"C{index}", several)
    axes.set_xlabel("temperature" if by_temperature else "beta")


def _against_size(axes: Axes, points: Sequence[Record], quantity: str) -> None:
    known = {x["system_qubits"]: x[f"exact_{quantity}"] for x in points}
    exact = sorted((size, value / size) for size, value in known.items() if value is not None)
    if exact:
        axes.plot(*zip(*exact, strict=True), color="grey", linewidth=1, marker="_", label="exact")
    _mark(axes, points, [each["system_qubits"] for each in points], quantity, "", "C0", True)
    axes.set_xlabel("qubits of the system")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def _mark(
    axes: Axes,
    points: Sequence[Record],
    places: Sequence[float],
    quantity: str,
    name: str,
    colour: str,
    per_qubit: bool,
) -> None:
    for method, marker in zip(choices("method"), cycle("osD^v")):
        rows = [
            (place, each[quantity], each[f"{quantity}_error"], each["system_qubits"])
            for place, each in zip(places, points, strict=True)
            if each["method"] == method and each[quantity] is not None
        ]
        if rows:
            x, y, errors, sizes = np.array(rows).T
            scale = sizes if per_qubit else 1
            bars = errors / scale if errors.any() else None
            style = {"color": colour, "markerfacecolor": "none", "label": name + method}
            axes.errorbar(x, y / scale, bars, fmt=marker, **style)  # type: ignore[arg-type]
