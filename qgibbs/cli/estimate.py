"""The command `estimate`."""

from argparse import Namespace

from qgibbs import api
from qgibbs.api import DEFAULTS
from qgibbs.cli.inputs import compile_options, given, output, sampler_for
from qgibbs.cli.options import HARDWARE_OPTIONS
from qgibbs.cli.outputs import only_warning, say, write
from qgibbs.errors import require_positive
from qgibbs.planner.parsing import require_sweeps
from qgibbs.reports import PLOT_SUFFIXES
from qgibbs.reports.document import Document, Record, Section
from qgibbs.reports.records import estimate_record
from qgibbs.reports.renderers import BY_SUFFIX
from qgibbs.reports.views.estimate import estimate_view
from qgibbs.resources.energy import require_precision
from qgibbs.resources.hardware import Hardware
from qgibbs.studies.curves import Inputs, curves, variations
from qgibbs.support.deadline import one_limit, seconds_left
from qgibbs.thresholds import LARGEST_DENSE

_USUAL_TIME_LIMIT = 60.0


@one_limit()
def estimate(arguments: Namespace) -> tuple[Document, int]:
    source, path = arguments.hamiltonian, output(arguments, arguments.output, BY_SUFFIX)
    plot = output(arguments, arguments.plot, PLOT_SUFFIXES)
    has_plots = path is not None and path.suffix.lower() == ".html"
    if (time_limit := arguments.time_limit) == 0 and has_plots:  # it asks for no further points
        arguments.time_limit = None
    elif time_limit is not None:
        require_positive("time_limit", time_limit)
    hardware = Hardware(**given(arguments, HARDWARE_OPTIONS))
    if arguments.sweeps is not None:
        require_sweeps(arguments.sweeps, least=0)

    sampler = sampler_for(
        arguments, lambda x: require_precision(arguments.precision, x.terms), LARGEST_DENSE
    )
    options = {**DEFAULTS, **sampler._given, **compile_options(arguments)}
    record = estimate_record(
        source, sampler, options, arguments.sweeps, hardware, arguments.precision
    )
    if plot is not None:
        from qgibbs.reports.plots.costs import draw_frontier

        with only_warning():
            draw_frontier(record, plot)
            say(f"wrote {plot}")
    if path is not None:
        problem = Inputs(sampler._reading, sampler.beta, options | {"verify": False})
        seconds = _USUAL_TIME_LIMIT if time_limit is None else seconds_left(time_limit)
        figures = _figures(record, problem, sampler, seconds) if has_plots else []
        write(estimate_view(record, figures), path)
    return estimate_view(record), 0


def _figures(record: Record, own: Inputs, sampler: api.Sampler, seconds: float) -> list[Section]:
    from qgibbs.reports.plots.costs import curve_figure, frontier_figure

    say(f"compiling the plots' points for up to {seconds:.0f} s (--time-limit)")
    compared = variations(record["hamiltonian"], own, record["system_qubits"])
    figures = [curve_figure(curve) for curve in curves(compared, sampler, seconds)]
    return [*figures, frontier_figure(record)] if record["physical"]["frontier"] else figures
