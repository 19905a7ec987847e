"""The energy and the heat capacity of a scan, against the exact curves."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from qgibbs.reference.thermodynamics import Spectrum
from qgibbs.reports.plot import save, tidy
from qgibbs.reports.summary import Record
from qgibbs.reports.text import printable, shortened

_QUANTITIES = ("energy", "heat_capacity")
_MARKERS = {"lcu": "o", "patch": "s"}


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
            for index, name in enumerate(names):
                own = [each for each in points if each["hamiltonian"] == name]
                curve = _Curve(quantity, by_temperature, len(names) > 1, f"C{index}")
                curve.draw(axes, own, exact[name])
        axes.set_ylabel(quantity.replace("_", " ") + " per qubit" * (len(names) > 1))
    figure.axes[0].legend(fontsize="small")
    engines = ", ".join(dict.fromkeys(each["engine"] for each in points))
    at = f" at beta {points[0]['beta']:g}" * by_size
    title = f"{printable(shortened(', '.join(names), 60))}{at}, engine {engines}"
    figure.suptitle(title, parse_math=False)
    save(tidy(figure), path)


class _Curve:
    def __init__(self, quantity: str, by_temperature: bool, of_several: bool, colour: str) -> None:
        self._quantity, self._colour = quantity, colour
        self._power, self._of_several = -1 if by_temperature else 1, of_several

    def draw(self, axes: Axes, points: Sequence[Record], exact: Spectrum | None) -> None:
        size = points[0]["system_qubits"] if self._of_several else 1
        name = f"{points[0]['hamiltonian']}, " * self._of_several
        places = [each["beta"] ** self._power for each in points]
        if exact is not None:
            grid = np.linspace(0, 1.05 * max(places) or 1, 201)[1:]
            values = [getattr(exact, self._quantity)(x**self._power) / size for x in grid]
            axes.plot(grid, values, color=self._colour, linewidth=1, label=f"{name}exact")
        _mark(axes, points, places, self._quantity, name, self._colour, self._of_several)
        axes.set_xlabel("beta" if self._power == 1 else "temperature")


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
    for method, marker in _MARKERS.items():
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
