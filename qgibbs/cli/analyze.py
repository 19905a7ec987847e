"""The command `analyze`."""

import time
from argparse import Namespace

from qgibbs.analysis import analysis
from qgibbs.cli.inputs import compile_options, given, output, read_hamiltonian
from qgibbs.cli.options import ANALYZE_OPTIONS
from qgibbs.cli.outputs import only_warning, say
from qgibbs.filters.constructions import TIMES
from qgibbs.hamiltonians.ensemble import grand_canonical
from qgibbs.records import analysis_record
from qgibbs.reports.document import Document
from qgibbs.reports.plots import PLOT_SUFFIXES
from qgibbs.reports.views.analysis import analysis_view
from qgibbs.studies.comparison import comparison, for_construction
from qgibbs.studies.curves import curves
from qgibbs.studies.variants import Problem, crossover

_TIME_TO_COMPARE = 600.0


def analyze(arguments: Namespace) -> tuple[Document, int]:
    source, plot = arguments.hamiltonian, arguments.plot
    path = output(arguments, plot, PLOT_SUFFIXES)
    options = compile_options(arguments, ANALYZE_OPTIONS)
    hamiltonian, own = read_hamiltonian(arguments), options | given(arguments, ["time_limit"])
    if arguments.compare:
        own = for_construction(own, options.get("construction", "coherent"))
    found = analysis.analyze(hamiltonian, arguments.beta, progress=True, **own)
    reading = grand_canonical(hamiltonian, arguments.chemical_potential)
    record = analysis_record(source, reading, arguments.beta, found)
    if arguments.compare:
        times = TIMES if arguments.time is None else [arguments.time]
        problem = Problem(hamiltonian, arguments.beta, options)
        deadline = time.monotonic() + (seconds := arguments.time_limit or _TIME_TO_COMPARE)
        record["comparison"] = comparison(problem, times, seconds)
        left = max(0.0, deadline - time.monotonic())
        (record["crossover"],) = curves([crossover(problem)], None, left)
    if path is not None:
        from qgibbs.reports.plots.analysis import draw

        with only_warning():
            draw(record, path)
            record["plot"] = str(path)
            say(f"wrote {path}")
    return analysis_view(record), 0
