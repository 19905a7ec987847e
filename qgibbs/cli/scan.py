"""The command `scan`."""

import hashlib
import json
import os
from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from qgibbs.api import DEFAULTS
from qgibbs.cli.inputs import given, output, planning_options, read_hamiltonian, run_options
from qgibbs.cli.options import COMPILE_OPTIONS, RUN_OPTIONS
from qgibbs.cli.outputs import only_warning, say, write
from qgibbs.cli.temperatures import MOST_POINTS
from qgibbs.errors import InputError, require_beta, require_choice, require_integer, require_seed
from qgibbs.execution.engines import descriptions
from qgibbs.hamiltonians.ensemble import grand_canonical
from qgibbs.hamiltonians.loading import load, load_operator
from qgibbs.hamiltonians.models import described, is_model
from qgibbs.hamiltonians.reading import Reading
from qgibbs.hamiltonians.structure import digest
from qgibbs.oracles.jumps import are_letters
from qgibbs.planner.families import choices
from qgibbs.reference.thermodynamics import exact_spectrum
from qgibbs.reports.document import Document
from qgibbs.reports.plots import PLOT_SUFFIXES
from qgibbs.reports.views.scan import scan_view
from qgibbs.studies.runner import run_all
from qgibbs.studies.scan import Figures, Point, evaluate, key
from qgibbs.studies.store import Store

# What a point's figures depend on, beside its H, beta and method.
_SETTINGS = (
    *(name for name in COMPILE_OPTIONS if name != "method"),
    *("sweeps", "seed", *RUN_OPTIONS, "observables", "qubit_order"),
)


def scan(arguments: Namespace) -> tuple[Document, int]:
    plot = output(arguments, arguments.plot, PLOT_SUFFIXES)
    path = output(arguments, arguments.output, (".json", ".csv"))
    table = path if path is not None and path.suffix.lower() == ".csv" else None
    if table is not None:
        _require_no_other_table(table)
    points = _points(arguments)
    store = _store(arguments, points[0], table.with_suffix(".scan.json") if table else path)
    reasons = _compute([x for x in points if key(x.subject) not in store.points], store, arguments)
    if len(reasons) == len(points):
        raise InputError(reasons[points[0]].removeprefix("refused: "))

    done = [each for each in points if each not in reasons]
    figures = [store.points[key(each.subject)] | each.subject for each in done]
    record = store.record(figures)
    record["missing"] = [x.subject | {"reason": reasons[x]} for x in points if x in reasons]
    say(f"{len(done):,} of {len(points):,} points are in {store.path}")
    document = scan_view(record, descriptions())
    if table is not None:
        write(document, table)
    if plot is not None:
        with only_warning():
            _draw(done, figures, arguments, plot)
    return document, int(bool(reasons))


def _require_no_other_table(path: Path) -> None:
    with suppress(OSError), path.open("rb") as file:
        if (start := file.read(100)).strip() and b"terms_sha256" not in start:
            raise InputError(f"{path} is no scan's table, and stays as it is; name another -o")


def _points(arguments: Namespace) -> list[Point]:
    betas = arguments.betas or [1 / each for each in arguments.temperatures]
    methods = list(dict.fromkeys(x.strip() for x in (arguments.method or "lcu").split(",")))
    for beta in betas:
        require_beta(beta)
    for method in methods:
        require_choice("method", method, choices("method"))
    require_seed(arguments.seed)
    if arguments.workers is not None:
        require_integer("workers", arguments.workers, least=1)
    names, betas = _names(arguments), list(dict.fromkeys(each + 0.0 for each in betas))
    if (count := len(names) * len(methods) * len(betas)) > MOST_POINTS:
        raise InputError(f"{count:,} points are over the limit of {MOST_POINTS:,}; split the scan")
    options, running = planning_options(arguments), run_options(arguments)
    distinct: dict[str, tuple[str, Reading]] = {}
    for name in names:
        reading = read_hamiltonian(arguments, name)
        distinct.setdefault(digest(reading.operator), (name.strip(), reading))
    points = []
    for terms, (name, reading) in distinct.items():
        loaded = _without_files(options, running, reading.operator.num_qubits)
        points += [Point(name, reading, terms, b, m, *loaded) for m in methods for b in betas]
    return points


def _without_files(
    options: dict[str, Any], running: dict[str, Any], size: int
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Files are read here and once, as a worker may have none of that name, or another."""
    jumps = options.get("jumps", "")
    if not are_letters(jumps) and any(map(os.path.exists, parts := jumps.split(","))):
        loaded = [load_operator(x, size) if os.path.exists(x) else x for x in parts]
        options = options | {"jumps": loaded}
    observables = {
        name: load(x, num_qubits=size) if os.path.exists(x) else x
        for name, x in running["observables"].items()
    }
    return options, running | {"observables": observables}


def _names(arguments: Namespace) -> list[str]:
    source = arguments.hamiltonian
    if arguments.size is None:
        return [source]
    if ":" not in source and not os.path.exists(source):
        source = "{}:,{}".format(*source.partition(",")[::2]).removesuffix(",")
    if not is_model(source):
        raise InputError("--size is for a model, as in: qgibbs scan tfim --size 2,3,4 --beta 1")
    return [described(source).resized(each.strip()) for each in arguments.size.split(",")]


def _store(arguments: Namespace, first: Point, path: Path | None) -> Store:
    """By default it is named after the settings and H, so that the same command finds it."""
    defaults = DEFAULTS | {"seed": 0, "qubit_order": "qiskit"}
    chosen = given(arguments, _SETTINGS).items()
    settings = {name: _with_files(x) for name, x in chosen if x != defaults.get(name)}
    if path is None:
        subject = described(first.name).resized("") if is_model(first.name) else first.digest
        name = _short_digest(json.dumps([subject, settings], sort_keys=True).encode())
        path = Path(f"scan-{name}.json")
    output(arguments, str(path), [".json"])
    return Store(path, settings)


def _with_files(value: Any) -> Any:
    """An option that names a file stands for what that holds now."""
    if isinstance(value, list):
        return [_with_files(each) for each in value]
    if not isinstance(value, str):
        return value
    parts = [value] if os.path.isfile(value) else value.split(",")
    return ",".join(
        f"{x} ({_short_digest(Path(x).read_bytes())})" if os.path.isfile(x) else x for x in parts
    )


def _short_digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:8]


def _compute(points: Sequence[Point], store: Store, arguments: Namespace) -> dict[Point, str]:
    """Saves each point as it comes, and returns why any have no result."""
    if store.points:
        say(f"resuming {store.path}, with {len(points):,} points to run")
    tasks = {point: partial(evaluate, point) for point in points}
    workers, scheduler = arguments.workers, arguments.scheduler
    outcomes = run_all(tasks, "scanning", workers=workers, scheduler=scheduler, keep=store.add)
    return {point: outcome for point, outcome in outcomes.items() if isinstance(outcome, str)}


def _draw(
    points: Sequence[Point], figures: Sequence[Figures], arguments: Namespace, path: Path
) -> None:
    from qgibbs.reports.plots.scan import draw

    exact = {
        name: exact_spectrum(grand_canonical(reading, arguments.chemical_potential).operator)
        for name, reading in {each.name: each.hamiltonian for each in points}.items()
    }
    draw(figures, exact, arguments.betas is None, path)
    say(f"wrote {path}")
