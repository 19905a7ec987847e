"""The command `estimate`."""

from argparse import Namespace

from qgibbs import api
from qgibbs.cli.inputs import compile_options, given, output, read_hamiltonian
from qgibbs.cli.options import HARDWARE_OPTIONS
from qgibbs.cli.terminal import say
from qgibbs.errors import InputError, require_finite, require_integer
from qgibbs.files import written_whole
from qgibbs.reports import formats
from qgibbs.reports.estimate import estimate_record
from qgibbs.reports.summary import Record
from qgibbs.reports.variants import DEFAULTS, Problem, families
from qgibbs.resources.hardware import Hardware

_WRITERS = {".json": formats.as_json, ".csv": formats.as_csv, ".md": formats.as_markdown}
_USUAL_TIME_LIMIT = 60.0
_MOST_SWEEPS = 10**15


def estimate(arguments: Namespace) -> tuple[str, int]:
    source, path = arguments.hamiltonian, output(arguments, arguments.output, [*_WRITERS, ".html"])
    writer = None if path is None else _WRITERS.get(path.suffix.lower())
    time_limit = _time_limit(arguments.time_limit, has_plots=path is not None and writer is None)
    hardware = Hardware(**given(arguments, HARDWARE_OPTIONS))
    if arguments.sweeps is not None:
        require_integer("sweeps", arguments.sweeps, least=0)
        if arguments.sweeps > _MOST_SWEEPS:
            raise InputError(f"no machine could run that many sweeps; use {_MOST_SWEEPS:,} at most")

    options = DEFAULTS | compile_options(arguments)
    hamiltonian = read_hamiltonian(arguments)
    sampler = api.compile(hamiltonian, arguments.beta, progress=True, **options)
    record = estimate_record(source, sampler, options, arguments.sweeps, hardware)
    if path is not None:
        problem = Problem(hamiltonian, sampler.beta, options)
        report = writer(record) if writer else _page(record, problem, sampler, time_limit)
        with written_whole(path) as file:
            file.write(f"{report}\n".encode())
        say(f"wrote {path}")
    return formats.as_json(record) if arguments.json else formats.as_text(record), 0


def _time_limit(seconds: float | None, *, has_plots: bool) -> float:
    if seconds is None:
        return _USUAL_TIME_LIMIT
    if not has_plots:
        raise InputError("--time-limit is for the plots of an HTML report; add -o FILE.html")
    require_finite("time_limit", seconds)
    if seconds < 0:
        raise InputError(f"time_limit must be 0 or more seconds, not {seconds:g}")
    return seconds


def _page(record: Record, problem: Problem, sampler: api.Sampler, time_limit: float) -> str:
    from qgibbs.reports.curves import curves
    from qgibbs.reports.page import as_html  # only this format waits for matplotlib

    say(f"compiling the plots' points for up to {time_limit:g} s (--time-limit)")
    compared = families(record["hamiltonian"], problem, record["system_qubits"])
    return as_html(record, curves(compared, sampler, time_limit))
