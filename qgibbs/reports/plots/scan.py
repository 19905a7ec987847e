"""A scan's points against the exact curves."""

from collections.abc import Callable, Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from qgibbs.planner.families import choices
from qgibbs.reports.document import Record, printable, shortened
from qgibbs.reports.plots import saved_figure
from qgibbs.reports.views.scan import heading, releases

# From a row and a quantity to the exact value at any beta, if that is known.
Curves = Callable[[Record, str], Callable[[float], float] | None]

_EXTENSIVE = ("energy", "heat_capacity")
_NAMES = {"total_cx": "CX in all", "distance": "distance from the Gibbs state"}
_OTHERS = ("local_distance", "sweeps", "qubits", *_EXTENSIVE)
_HEAT = {"beta": 1, "temperature": -1}  # the power of beta that each is


def draw(rows: Sequence[Record], varied: Sequence[str], curves: Curves, path: Path) -> None:
    """The energy, the heat capacity and any observables, side by side."""
    measured = [name for name in rows[0] if f"exact_{name}_error" in rows[0]]
    panels = [[x] for x in _EXTENSIVE] + [[x for x in measured if x not in _EXTENSIVE]]
    panels = [each for each in panels if each]
    names, engines = heading(_values(rows, "hamiltonian")), ", ".join(_values(rows, "engine"))
    at = f" at beta {rows[0]['beta']:g}" * (len(_values(rows, "beta")) == 1 < len(rows))
    if "particles" not in varied and (particles := rows[0]["particles"]) is not None:
        at += f", particles {','.join(map(str, np.ravel(particles)))}"
    title = f"{printable(names)}{at}, engine {engines}"
    if len(mixed := releases(rows)) > 1:
        title += f", by qgibbs {printable(shortened(' and '.join(mixed), 40))}"
    with saved_figure(path, 4.25 * len(panels), 3.6) as figure:
        for axes, quantities in zip(figure.subplots(1, len(panels)), panels, strict=True):
            draw_on(axes, rows, quantities, varied, curves, None)
        figure.axes[1].get_legend().remove()  # type: ignore[union-attr]
        figure.suptitle(title, parse_math=False)


def draw_on(
    axes: Axes,
    rows: Sequence[Record],
    quantities: Sequence[str],
    varied: Sequence[str],
    curves: Curves,
    x: str | None,
) -> None:
    """`varied` starts with beta or the temperature. All that is not `x` tells the curves apart."""
    changing = [name for name in varied if len(_values(rows, name)) > 1]
    x = x or [*changing, varied[0]][0]
    others = [name for name in changing if name != x and not (x in _HEAT and name in _HEAT)]
    per_qubit = len(_values(rows, "system_qubits")) > 1
    groups: dict[tuple[str, ...], list[Record]] = {}
    place = "system_qubits" if x == "size" and isinstance(rows[0][x], str) else x
    shapes = [f"{row[x].count('x') + 1}D" if place != x else "" for row in rows]
    shapes_differ = len({*shapes}) > 1
    for row, shape in zip(rows, shapes, strict=True):
        settings = tuple(_setting(name, row[name]) for name in others)
        groups.setdefault((shape, *settings) if shapes_differ else settings, []).append(row)
    for quantity in quantities:
        for settings, own in groups.items():
            words = [_name(quantity), *settings] if len(quantities) > 1 else settings
            curve = curves(own[0], quantity) if x in _HEAT else None
            is_divided = per_qubit and quantity in _EXTENSIVE
            scales = [row["system_qubits"] if is_divided else 1 for row in own]
            _series(axes, own, place, quantity, scales, curve, ", ".join([*words, ""]))

    axes.set_xlabel("qubits of the system" if place == "system_qubits" else _plain(x))
    if place == "system_qubits":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    names = (_name(each) + " per qubit" * (per_qubit and each in _EXTENSIVE) for each in quantities)
    axes.set_ylabel(shortened(", ".join(names), 50))
    axes.legend(fontsize="small")


def _series(
    axes: Axes,
    rows: Sequence[Record],
    x: str,
    quantity: str,
    scales: Sequence[int],
    curve: Callable[[float], float] | None,
    label: str,
) -> None:
    """One colour: the exact line, and a kind of marker for each method."""

    def column(name: str) -> Any:
        return np.array([row.get(name) for row in rows], dtype=float) / scales

    places, exact = np.array([row[x] for row in rows]), column(f"exact_{quantity}")
    style: dict[str, Any] = {"linewidth": 1, "label": f"{label}exact"}
    if curve is not None and np.isfinite(places).all():
        span = np.ptp(places) or places.max() or 1
        grid = np.linspace(max(0, places.min() - span / 4), places.max() + span / 20, 201)[1:]
        (line,) = axes.plot(grid, [curve(each ** _HEAT[x]) / scales[0] for each in grid], **style)
    elif (known := np.flatnonzero(np.isfinite(exact))).size:
        known = known[np.argsort(places[known])]
        (line,) = axes.plot(places[known], exact[known], marker="_", **style)
        if (spread := column(f"exact_{quantity}_error")[known]).any():
            axes.errorbar(
                places[known],
                exact[known],
                spread,
                fmt="none",
                color=line.get_color(),
                alpha=0.4,
                lw=6,
            )
    else:
        (line,) = axes.plot([], [])  # only to take the next colour

    values, errors = column(quantity), np.nan_to_num(column(f"{quantity}_error"))
    for method, marker in zip(choices("method"), cycle("osD^v")):
        if (own := np.isfinite(values) & [row["method"] == method for row in rows]).any():
            engines = "/".join(_values([x for x in rows if x["method"] == method], "engine"))
            name = f"{label}{method} on {engines}"
            style = {"color": line.get_color(), "markerfacecolor": "none", "label": name}
            bars = errors[own] if errors[own].any() else None
            axes.errorbar(places[own], values[own], bars, fmt=marker, **style)


def _values(rows: Sequence[Record], name: str) -> list[Any]:
    return list(dict.fromkeys(row[name] for row in rows))


def _setting(name: str, value: float | str) -> str:
    return _plain(f"{name} {value}" if isinstance(value, str) else f"{name} {value:.6g}")


def _name(quantity: str) -> str:
    if quantity in _OTHERS:
        return quantity.replace("_", " ")
    return _NAMES.get(quantity) or f"⟨{_plain(shortened(quantity, 30))}⟩"


def _plain(text: str) -> str:
    """A user's text must not be taken for a formula."""
    return printable(text).replace("$", r"\$")
