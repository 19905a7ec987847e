"""The command `scan`."""

import json
from argparse import Namespace
from contextlib import suppress
from functools import partial
from pathlib import Path

from qgibbs.cli.inputs import (
    given,
    output,
    planning_options,
    read_hamiltonian,
    require_temperature,
    run_options,
)
from qgibbs.cli.options import COMPILE_OPTIONS, RUN_OPTIONS
from qgibbs.cli.outputs import only_warning, say, write
from qgibbs.errors import InputError
from qgibbs.hamiltonians.models import described, is_model
from qgibbs.reports import PLOT_SUFFIXES
from qgibbs.reports.document import Document
from qgibbs.studies.points import Grid
from qgibbs.studies.scan import Point, key
from qgibbs.studies.scanning import compute
from qgibbs.studies.store import Store, settings_of, short_digest

# What a point's figures depend on, beside its H, beta and method.
_SETTINGS = (
    *(name for name in COMPILE_OPTIONS if name != "method"),
    *("sweeps", "seed", *RUN_OPTIONS, "observables", "qubit_order", "like"),
)


def scan(arguments: Namespace) -> tuple[Document, int]:
    require_temperature(arguments, arguments.betas or arguments.temperatures)
    plot = output(arguments, arguments.plot, PLOT_SUFFIXES)
    path = output(arguments, arguments.output, (".json", ".csv"))
    table = path if path is not None and path.suffix.lower() == ".csv" else None
    if table is not None:
        _require_no_other_table(table)
    read, options = partial(read_hamiltonian, arguments), planning_options(arguments)
    grid = _grid(arguments, options["like"].plan.method if arguments.like else "lcu")
    points = grid.points(arguments.hamiltonian, read, options, run_options(arguments))
    store = _store(arguments, grid, points[0], table.with_suffix(".scan.json") if table else path)
    if store.points:
        left = sum(key(each.subject) not in store.points for each in points)
        say(f"resuming {store.path}, with {left:,} points to run")
    where = {"workers": arguments.workers, "scheduler": arguments.scheduler}
    found = compute(points, store, arguments.temperatures or [], **where)
    say(f"{len(found):,} of {len(points):,} points are in {store.path}")
    document = found._document()
    if table is not None:
        write(document, table)
    if plot is not None:
        from qgibbs.reports.plots.scan import draw

        with only_warning():
            draw(found.records(), found._axes, found._curves(), plot)
            say(f"wrote {plot}")
    return document, int(bool(found.missing))


def _require_no_other_table(path: Path) -> None:
    with suppress(OSError), path.open("rb") as file:
        if (start := file.read(100)).strip() and b"terms_sha256" not in start:
            raise InputError(
                f"{path} does not hold a scan's table, so it is left unchanged; name another -o"
            )


def _grid(arguments: Namespace, method: str) -> Grid:
    varied = arguments.vary or []
    if len(parameters := dict(varied)) < len(varied):
        raise InputError("--vary names a parameter twice; list all its values once")
    return Grid(
        arguments.betas or [1 / each for each in arguments.temperatures],
        [each.strip() for each in (arguments.method or method).split(",")],
        None if arguments.size is None else arguments.size.split(","),
        parameters,
    )


def _store(arguments: Namespace, grid: Grid, first: Point, path: Path | None) -> Store:
    """By default it is named after the settings and H, so that the same command finds it."""
    settings = settings_of(given(arguments, _SETTINGS) | grid.settings, first)
    if path is None:
        subject = first.digest
        if is_model(first.name):
            subject = described(first.name).given(dict.fromkeys(first.parameters, 0)).resized("")
        name = short_digest(json.dumps([subject, settings], sort_keys=True).encode())
        path = Path(f"scan-{name}.json")
    output(arguments, str(path), [".json"])
    return Store(path, settings)
