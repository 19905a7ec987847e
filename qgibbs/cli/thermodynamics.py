"""The command `thermodynamics`."""

from argparse import Namespace

from qgibbs.cli.inputs import compile_options, given, output, read_hamiltonian, require_temperature
from qgibbs.cli.options import THERMODYNAMICS_OPTIONS
from qgibbs.cli.outputs import only_warning, say, write
from qgibbs.cli.temperatures import as_keyword
from qgibbs.hamiltonians.formats.lookalikes import refuse_saved_plan
from qgibbs.reports import PLOT_SUFFIXES
from qgibbs.reports.document import Document
from qgibbs.reports.renderers import BY_SUFFIX
from qgibbs.studies.integrating import integrated
from qgibbs.support.scalars import read_beta


def thermodynamics(arguments: Namespace) -> tuple[Document, int]:
    refuse_saved_plan(source := arguments.hamiltonian)
    require_temperature(arguments, arguments.beta)
    beta = read_beta(**{"beta": None, "temperature": None} | as_keyword(arguments.beta))
    path, plot = (
        output(arguments, arguments.output, BY_SUFFIX),
        output(arguments, arguments.plot, PLOT_SUFFIXES),
    )
    options = compile_options(arguments, THERMODYNAMICS_OPTIONS) | given(arguments, ["time_limit"])
    where = {"workers": arguments.workers, "scheduler": arguments.scheduler}
    reading = read_hamiltonian(arguments)
    found = integrated(source.strip(), reading, beta, arguments.precision, options, **where)
    document = found._document()
    if path is not None:
        write(document, path)
    if plot is not None:
        from qgibbs.reports.plots.answers import draw_thermodynamics

        with only_warning():
            draw_thermodynamics(document.record, found._recalled("spectrum"), plot)
            say(f"wrote {plot}")
    return document, 0
