"""The command `run`."""

from argparse import Namespace

from qgibbs.cli.inputs import output, planning_options, run_options, sampler_for
from qgibbs.cli.outputs import only_warning
from qgibbs.cli.temperatures import as_keyword
from qgibbs.execution.engines import ENGINES
from qgibbs.hamiltonians.reading import Reading
from qgibbs.reports import PLOT_SUFFIXES
from qgibbs.reports.document import Document
from qgibbs.reports.records import run_record
from qgibbs.reports.views.summary import summary_view
from qgibbs.studies.screening import require_runnable
from qgibbs.support.deadline import one_limit


@one_limit()
def run(arguments: Namespace) -> tuple[Document, int]:
    plot = output(arguments, arguments.plot, PLOT_SUFFIXES)
    running = run_options(arguments)

    def screen(hamiltonian: Reading) -> None:
        if "beta" in as_keyword(arguments.beta):  # else the planner has yet to find it
            require_runnable(hamiltonian, arguments.beta, planning_options(arguments) | running)

    sampler = sampler_for(arguments, screen)
    result = sampler.run(progress=True, **running)
    record = run_record(arguments.hamiltonian, sampler, result)
    if plot is not None:
        from qgibbs.reports.plots.convergence import draw_run

        with only_warning():
            draw_run(record, plot)
            record["plot"] = str(plot)
    return summary_view(record, ENGINES[result.engine].DESCRIPTION), 0
