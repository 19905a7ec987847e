"""`scan`, and what it returns."""

import inspect
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, partial
from numbers import Real
from typing import Any

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs import api
from qgibbs.errors import (
    ConvergenceWarning,
    InputError,
    InputWarning,
    require_choice,
    require_seed,
)
from qgibbs.execution.engines import descriptions
from qgibbs.hamiltonians import HamiltonianLike, load
from qgibbs.hamiltonians.ensemble import grand_canonical, read_particles, read_sector
from qgibbs.hamiltonians.loading import read
from qgibbs.reports.document import Document, Record
from qgibbs.reports.views.scan import scan_view
from qgibbs.simulation.thermodynamics import exact_curve
from qgibbs.studies.points import Grid, reusable
from qgibbs.studies.runner import require_workers, run_all
from qgibbs.studies.scan import COLUMNS, Point, evaluate, key
from qgibbs.studies.store import Store, settings_of
from qgibbs.support.display import Displayed
from qgibbs.support.files import check_output
from qgibbs.support.progress import is_shown
from qgibbs.support.scalars import native, read_beta, require_one_of

Size = int | str | tuple[int, ...]

_OF_A_RUN = ("sweeps", "engine", "shots", "noise", "seed", "max_bond", "time_limit")
# The points of earlier releases lack these.
_LATER_ERRORS = ("exact_energy_error", "exact_heat_capacity_error", "leak_error")
_LATER_NAMES = ("particles", "jump_set", "mode_numbering")
_PLOTTED = ("energy", "heat_capacity", "distance", "local_distance", "total_cx", "sweeps", "qubits")


def scan(
    hamiltonian: HamiltonianLike | Callable[..., HamiltonianLike],
    beta: float | Iterable[float] | None = None,
    *,
    temperature: float | Iterable[float] | None = None,
    vary: Mapping[str, Iterable[float | str]] | None = None,
    size: Size | Iterable[Size] | None = None,
    method: str | Iterable[str] = "lcu",
    observables: api.Observables = (),
    output: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
    **options: Any,
) -> "Scan":
    """Compile and run at every combination of temperatures, parameters, sizes and methods.

    Args:
        hamiltonian: An operator, a model string, a Pauli expression or a path; or a function that
            builds one of those from the parameters in `vary`.
        beta, temperature: The values of one of them.
        vary: The values of each parameter, by its name. It is an argument of your function, a
            parameter of a model's name such as the h of ``"tfim:4"``, `chemical_potential` or
            `particles`.
        size: A list of sizes for a model's name, such as ``[2, 3, (2, 2)]``.
        method: One of the methods of `compile`, or a list of them.
        observables: Pauli expressions, or a mapping from names to operators.
        output: A ``.json`` file that keeps each point as it finishes. A later scan with the same
            file and options computes only what is missing. By default nothing is written.
        workers: The number of processes, by default one for each core. With 1, or if an option is
            a function that cannot be sent to another process, the points run in this one.
        scheduler: The address of a Dask cluster to use instead.
        progress: Whether it shows a bar. By default it does so only in a notebook.
        **options: Any other keywords of `compile` and `Sampler.run`, for all points alike.
            `time_limit` is for each point's planning and running together.

    Raises:
        InputError: For bad input, or if no point has a result.

    Warns:
        InputWarning: If some points were refused. `Scan.missing` says why. Or if stored points
            have the jumps that an earlier release took for fermions, and others do not.
        ConvergenceWarning: If some verdicts are ``"unknown"`` or ``"missed"``.

    >>> import qgibbs
    >>> found = qgibbs.scan("tfim:1", temperature=2, vary={"h": [1, 3]}, method="patch", workers=1)
    >>> [(row["h"], round(row["exact_energy"], 3)) for row in found.records()]
    [(1, -0.462), (3, -2.715)]
    """
    require_one_of(beta, temperature)
    temperatures = _listed("temperature", temperature)
    sizes = [size] if isinstance(size, tuple) else _listed("size", size)
    grid = Grid(
        [read_beta(None, each) for each in temperatures] or _listed("beta", beta),
        _listed("method", method),
        ["x".join(map(str, x)) if isinstance(x, tuple) else str(x) for x in sizes] or None,
        _parameters({} if vary is None else vary),
    )
    options = reusable(options)
    named = api.named_observables(observables)
    _require_names(options, grid, named)
    running = {x: options[x] for x in _OF_A_RUN if options.get(x) is not None}
    planning = {x: y for x, y in options.items() if x not in _OF_A_RUN}
    if "time_limit" in running:
        planning["time_limit"] = running["time_limit"]
    points = grid.points(hamiltonian, read, planning, running | {"observables": named})
    if output is None:
        store = Store(None, {})
    else:
        listed = [x if isinstance(y, str) and x == y else {x: y} for x, y in named.items()]
        settings = settings_of(options | {"observables": listed or None} | grid.settings, points[0])
        store = Store(check_output(output, [".json"]), settings)
    where = {"workers": native(workers), "scheduler": scheduler, "is_here": workers == 1}
    found = compute(points, store, temperatures, shown=is_shown(progress), **where)
    _warn(found)
    return found


def compute(
    points: Sequence[Point], store: Store, temperatures: Sequence[float], **where: Any
) -> "Scan":
    """Those that the store lacks are saved as they come.

    The `temperatures` are as the user gave them, if any. `where` is for `run_all`.
    """
    require_seed(points[0].run_options.get("seed"))
    require_workers(where["workers"], where["scheduler"])
    store.require_modes(points)
    tasks = {key(x.subject): partial(evaluate, x) for x in points}
    tasks = {name: task for name, task in tasks.items() if name not in store.points}
    outcomes = run_all(tasks, "scanning", keep=store.add, **where)
    reasons = {x: y for x in points if isinstance(y := outcomes.get(key(x.subject)), str)}
    if len(reasons) == len(points):
        raise InputError(reasons[points[0]].removeprefix("refused: "))
    done = [each for each in points if each not in reasons]
    record = store.record([x.with_subject(store.points[key(x.subject)]) for x in done])
    record["missing"] = [x.subject | {"reason": reason} for x, reason in reasons.items()]
    record["notes"] = _earlier_jumps(done, record["points"])
    return Scan(done, record, temperatures)


def _earlier_jumps(points: Sequence[Point], stored: Sequence[Record]) -> list[str]:
    """A note on those that were stored when the default for fermions was that of spins."""
    count = sum(
        point.numbering is not None and point.method != "bath" and "jump_set" not in figures
        for point, figures in zip(points, stored, strict=True)
        if point.options.get("jumps") is None and point.options.get("like") is None
    )
    note = (
        f"{count:,} of {len(points):,} points are from an earlier release and have its jumps XZ, "
        "where new points have the fermionic ones. To go on with the same chain give jumps=XZ, or "
        "to compute all points anew name another output."
    )
    return [note] * bool(count)


class Scan(Displayed):
    """The outcome of `scan`. It shows as a table, and iterates over its `records`."""

    def __init__(
        self, points: Sequence[Point], record: Record, temperatures: Sequence[float]
    ) -> None:
        self._points, self._record = points, record
        # They are kept by their beta, as 1/(1/T) can differ from T by rounding.
        self._temperatures = {1 / each: float(each) for each in temperatures}
        self._by_temperature = bool(temperatures) and all(each.beta for each in points)

    @property
    def missing(self) -> list[dict[str, Any]]:
        """The points that have no result, each with its `reason`."""
        return [dict(each) for each in self._record["missing"]]

    def records(self) -> list[dict[str, Any]]:
        """One flat dictionary for each point, as `pandas.DataFrame` takes them.

        It has the point's `beta`, `temperature`, `method` and parameters, its `verdict`,
        `distance` and costs. The energy, the heat capacity and each observable have four keys,
        as in `energy`, `energy_error`, `exact_energy` and `exact_energy_error`.
        """
        rows = []
        for point, figures in zip(self._points, self._record["points"], strict=True):
            row: dict[str, Any] = {"hamiltonian": point.name}
            row |= {"size": point.size} if point.size else {}
            row |= dict.fromkeys(point.parameters) | {"beta": point.beta}
            inverse = 1 / point.beta if point.beta else float("inf")
            row["temperature"] = self._temperatures.get(point.beta, inverse)
            row |= {"method": point.method, "verdict": None}  # the earliest points have none
            for name, each in figures["observables"].items():
                own = *map(each.get, ("value", "error", "exact")), each.get("exact_error", 0.0)
                row |= zip(_columns(name), own, strict=True)
            row |= {x: y for x, y in figures.items() if x not in ("observables", "parameters")}
            row |= {name: figures.get(name, 0.0) for name in _LATER_ERRORS}
            row |= {name: figures.get(name) for name in _LATER_NAMES}
            rows.append(row | dict(point.parameters) | {"notes": " ".join(figures["notes"])})
        return rows

    def plot(
        self, quantity: str | Iterable[str] | None = None, *, x: str | None = None, ax: Any = None
    ) -> Any:
        """Draw the points with their error bars, and the exact values as a line.

        Args:
            quantity: An observable's name, ``"energy"``, ``"heat_capacity"``, ``"distance"`` or
                ``"total_cx"``, or a list of them. By default the observables, or else the energy.
            x: ``"beta"``, ``"temperature"``, ``"size"`` or a parameter. By default it is the first
                that varies. Whatever else varies gets curves of its own.
            ax: The Matplotlib axes to draw on. By default they are those of a new figure.

        Returns:
            The axes.
        """
        from qgibbs.reports.plots import own_axes
        from qgibbs.reports.plots.scan import draw_on

        measured = list((first := self._record["points"][0])["observables"])
        telling = [name for name in measured if name != "N" or first.get("particles") is None]
        names = _listed("quantity", quantity) or telling or ["energy"]
        for name in names:
            if name not in (known := [*measured, *_PLOTTED]):
                raise InputError(
                    f"the scan has no {name!r} to plot; choose from {', '.join(known)}, or scan "
                    f"again with observables=[{name!r}]"
                )
        if x is not None:
            require_choice("x", x, ["beta", "temperature", *self._axes[1:]])
        draw_on(axes := own_axes(ax), self.records(), names, self._axes, self._curves(), x)
        return axes

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return iter(self.records())

    def __len__(self) -> int:
        return len(self._points)

    def __repr__(self) -> str:
        return f"<Scan: {len(self):,} points>"

    @property
    def _axes(self) -> list[str]:
        """What may vary, apart from the method."""
        first = self._points[0]
        heat = "temperature" if self._by_temperature else "beta"
        return [heat, *first.parameters, *["size"] * bool(first.size)]

    def _curves(self) -> Callable[[Record, str], Callable[[float], float] | None]:
        """From one of the records and a quantity to the exact value at any beta."""
        points = {each.digest: each for each in self._points}

        @cache
        def curve(
            terms: str, particles: int | tuple[int, int] | None, quantity: str
        ) -> Callable[[float], float] | None:
            point = points[terms]
            mu, named = point.options.get("chemical_potential"), point.run_options["observables"]
            operator = grand_canonical(point.hamiltonian, mu).operator
            what: SparsePauliOp | str = quantity
            if given := [y for x, y in named.items() if x.strip() == quantity]:
                with warnings.catch_warnings(action="ignore"):  # each point's notes have them
                    what = load(given[0], num_qubits=operator.num_qubits)
            sector = None if particles is None else read_sector(point.hamiltonian, particles)
            return exact_curve(operator, what, sector)

        return lambda row, name: curve(row["terms_sha256"], read_particles(row["particles"]), name)

    def _document(self) -> Document:
        return scan_view(self._record, descriptions(), by_temperature=self._by_temperature)


def _listed(name: str, values: Any) -> list[Any]:
    """Nothing for None."""
    if isinstance(values := native(values), str) or not isinstance(values, Iterable):
        return [] if values is None else [values]
    if not (listed := [x.item() if isinstance(x, np.generic) else native(x) for x in values]):
        raise InputError(f"{name} has no values; give at least one")
    return listed


def _parameters(vary: Mapping[str, Iterable[float | str]]) -> dict[str, list[float | str]]:
    if not isinstance(vary, Mapping):
        raise InputError("vary maps each parameter to its values, as in vary={'h': [0.5, 1]}")
    found = {name: _listed(name, values) for name, values in vary.items()}
    for name, values in found.items():
        kinds = Real | str | tuple | list if name == "particles" else Real | str
        if not values or not all(isinstance(each, kinds) for each in values):
            raise InputError(f"the values of {name} must be numbers or text")
    return found


def _require_names(options: Mapping[str, Any], grid: Grid, observables: Iterable[str]) -> None:
    for name in options:
        if name not in {*inspect.signature(api.compile).parameters, *_OF_A_RUN}:
            raise InputError(
                f"scan has no option {name!r}; a parameter of H goes in vary={{{name!r}: [...]}}"
            )
    if not all(isinstance(name, str) for name in [*grid.parameters, *observables]):
        raise InputError("the names of parameters and observables must be text")
    measured = [name.strip() for name in observables]
    if "chemical_potential" in {*options, *grid.parameters} and "N" not in measured:
        measured.append("N")
    # A function may well take a seed for its disorder, which then has that column.
    own = [name for name in grid.parameters if name not in ("seed", "particles")]
    taken = [*COLUMNS.split(), *["size"] * bool(grid.sizes)]
    for name in [*own, *(column for each in measured for column in _columns(each))]:
        if name in taken:
            raise InputError(
                f"a parameter or an observable cannot be called {name!r}, as each needs a column "
                "of its own in the records; rename it, or use scan's argument of that name"
            )
        taken.append(name)


def _columns(observable: str) -> tuple[str, ...]:
    return observable, f"{observable}_error", f"exact_{observable}", f"exact_{observable}_error"


def _warn(found: Scan) -> None:
    if missing := found.missing:
        lost = f"{len(missing):,} of {len(missing) + len(found):,} points have no result"
        warnings.warn(f"{lost}; the first was {missing[0]['reason']}", InputWarning, stacklevel=3)
    if any(row["jump_set"] for row in found):
        for note in found._record["notes"]:
            warnings.warn(note, InputWarning, stacklevel=3)
    if doubtful := sum(row["verdict"] in ("unknown", "missed") for row in found):
        message = (
            f"{doubtful:,} of {len(found):,} points are not known to be within epsilon; see "
            "their verdicts and notes"
        )
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
