"""Free energies against temperature, and responses against time and frequency."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from qgibbs.errors import InputError
from qgibbs.reports.document import Record, printable, title
from qgibbs.reports.plots import saved_figure, tidy
from qgibbs.reports.views.answers import QUANTITIES

_VISIBLE = 0.01  # of a spectrum's highest peak


def draw_quantity(
    axes: Axes, points: Sequence[Mapping[str, Any]], name: str, spectrum: Any
) -> None:
    """The `spectrum` has a method for the exact value at any beta, or is None."""

    def column(key: str) -> Any:
        return np.array([each[key] for each in points], dtype=float)

    places, exact = column("temperature"), column(f"exact_{name}")
    if spectrum is not None:
        grid = np.geomspace(places.min() / 1.3, places.max() * 1.1, 200)
        axes.plot(grid, [getattr(spectrum, name)(1 / x) for x in grid], lw=1, label="exact")
    elif np.isfinite(exact).any():
        axes.plot(places, exact, marker="_", lw=1, label="exact")
    engines = "/".join(dict.fromkeys(each["engine"] for each in points))
    style: dict[str, Any] = {"fmt": "o", "markerfacecolor": "none", "color": "C1", "capsize": 2}
    axes.errorbar(
        places, column(name), column(f"{name}_error"), label=f"samplers on {engines}", **style
    )
    axes.set(xscale="log", xlabel="temperature", ylabel=QUANTITIES[name])
    axes.xaxis.set_major_locator(
        LogLocator(subs=(1, 2, 5) if np.ptp(np.log10(places)) < 2 else (1,))
    )
    axes.xaxis.set(major_formatter=FormatStrFormatter("%g"), minor_formatter=NullFormatter())
    axes.legend(fontsize="small")


def draw_thermodynamics(record: Record, spectrum: Any, path: Path) -> None:
    with saved_figure(path, 12.75, 3.6) as figure:
        for axes, name in zip(figure.subplots(1, 3), list(QUANTITIES)[1:], strict=True):
            draw_quantity(axes, record["points"], name, spectrum)
        figure.suptitle(printable(title(record)), parse_math=False)


def response_figure(response: Any) -> Figure:
    """Exact values are lines, and prepared ones are marks."""
    from matplotlib import pyplot

    values, exact, spectrum = response.values, response.exact, None
    with suppress(InputError):  # its times give none
        spectrum = response.spectrum()
    panels = 1 if spectrum is None else 2
    figure, (row,) = pyplot.subplots(
        1, panels, figsize=(5 * panels, 3.6), layout="constrained", squeeze=False
    )
    order, source = np.argsort(response.times), response.engine or "your counts"
    times, bars = response.times[order], response.errors[order] if response.errors.any() else None
    for colour, part, name in (("C0", np.real, "real part"), ("C1", np.imag, "imaginary part")):
        style: dict[str, Any] = {"color": colour, "markersize": 3, "markerfacecolor": "none"}
        marks = "o" if exact is not None else "o-"
        row[0].errorbar(times, part(values[order]), bars, fmt=marks, lw=0.8, label=name, **style)
        if exact is not None:
            row[0].plot(times, part(exact[order]), color=colour, lw=1)
    heading = f"marks: {source}" + "; lines: exact" * (exact is not None)
    row[0].set(xlabel="time", ylabel="⟨A(t)B⟩")
    row[0].legend(fontsize="small", title=heading, title_fontsize="small")
    if spectrum is not None:
        frequencies, heights, known = spectrum
        seen = frequencies[np.abs(heights) >= _VISIBLE * np.abs(heights).max()]
        if known is not None:
            row[1].plot(frequencies, known, color="#69707a", lw=2.5, alpha=0.4, label="exact")
        row[1].plot(frequencies, heights, color="C0", lw=1, label=source)
        margin = 0.1 * (np.ptp(seen) or 1.0)
        row[1].set(xlabel="energy that B adds, ω", ylabel="S(ω)")
        row[1].set_xlim(seen[0] - margin, seen[-1] + margin)
        row[1].legend(fontsize="small")
    tidy(figure)
    return figure
