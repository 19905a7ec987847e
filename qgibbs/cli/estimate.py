"""The command `estimate`."""

from argparse import Namespace
from dataclasses import asdict

from qgibbs import api
from qgibbs.api import DEFAULTS
from qgibbs.cli.inputs import compile_options, given, in_order, output, sampler_for
from qgibbs.cli.options import HARDWARE_OPTIONS
from qgibbs.cli.outputs import only_warning, say, write
from qgibbs.errors import InputError, require_positive
from qgibbs.execution.response import Response
from qgibbs.hamiltonians.loading import read
from qgibbs.hamiltonians.reading import Reading
from qgibbs.planner.parsing import require_sweeps
from qgibbs.reports import PLOT_SUFFIXES
from qgibbs.reports.document import Document, Record, Section
from qgibbs.reports.records import estimate_record
from qgibbs.reports.renderers import BY_SUFFIX
from qgibbs.reports.views.estimate import estimate_view
from qgibbs.resources.energy import require_precision
from qgibbs.resources.hardware import Hardware
from qgibbs.studies.curves import Inputs, curves, variations
from qgibbs.studies.fitted import fitted_record
from qgibbs.studies.pricing import ENERGY, FREE_ENERGY, priced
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

    if (arguments.response is None) != (arguments.times is None):
        raise InputError(
            "--response and --times go together, as in --response Z0 Z0 --times 0:5:11"
        )

    if len(arguments.observables or ()) > 1:
        raise InputError("an estimate prices one answer; give one --observable, or their sum")

    def screen(hamiltonian: Reading) -> None:
        require_precision(arguments.precision, hamiltonian.terms)
        for each in _operators(arguments):
            read(each, num_qubits=hamiltonian.terms.num_qubits)

    sampler = sampler_for(arguments, screen, LARGEST_DENSE)
    options = {**DEFAULTS, **sampler._given, **compile_options(arguments)}
    resources, answer = sampler.resources(arguments.sweeps), _answer(arguments, sampler)
    price = priced(sampler, resources, answer, arguments.precision, hardware, shown=True)
    of_energy = arguments.precision if answer == ENERGY else None
    record = estimate_record(source, sampler, options, resources, hardware, of_energy)
    record["price"] = asdict(price)
    if sampler.plan.certificate is not None:
        record["fitted"] = fitted_record(sampler, time_limit)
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


def _operators(arguments: Namespace) -> list[str]:
    named = arguments.response or arguments.observables or ()
    return [in_order(each, arguments) for each in named]


def _answer(arguments: Namespace, sampler: api.Sampler) -> str | Response:
    if arguments.response:
        first, second = _operators(arguments)
        return sampler.response(first, second, arguments.times)
    return next(iter(_operators(arguments)), FREE_ENERGY if arguments.free_energy else ENERGY)


def _figures(record: Record, own: Inputs, sampler: api.Sampler, seconds: float) -> list[Section]:
    from qgibbs.reports.plots.costs import curve_figure, frontier_figure

    say(f"compiling the plots' points for up to {seconds:.0f} s (--time-limit)")
    compared = variations(record["hamiltonian"], own, record["system_qubits"])
    figures = [curve_figure(curve) for curve in curves(compared, sampler, seconds)]
    return [*figures, frontier_figure(record)] if record["physical"]["frontier"] else figures
