"""The command `analyze`."""

from argparse import Namespace

from qgibbs.analysis import analysis
from qgibbs.cli.inputs import compile_options, given, output, read_hamiltonian, require_temperature
from qgibbs.cli.options import ANALYZE_OPTIONS
from qgibbs.cli.outputs import only_warning, say
from qgibbs.cli.temperatures import as_keyword
from qgibbs.hamiltonians.ensemble import canonical, grand_canonical
from qgibbs.reports import PLOT_SUFFIXES
from qgibbs.reports.document import Document
from qgibbs.reports.records import analysis_record
from qgibbs.reports.views.analysis import analysis_view
from qgibbs.studies.comparing import compare


def analyze(arguments: Namespace) -> tuple[Document, int]:
    require_temperature(arguments, arguments.beta)
    source, plot = arguments.hamiltonian, arguments.plot
    path = output(arguments, plot, PLOT_SUFFIXES)
    options = compile_options(arguments, ANALYZE_OPTIONS)
    options |= given(arguments, ["time_limit"]) | {"progress": True} | as_keyword(arguments.beta)
    hamiltonian, tables = read_hamiltonian(arguments), {}
    if arguments.compare:
        compared = compare(hamiltonian, **options)
        found = compared.analysis
        tables = {name: compared._record[name] for name in ("comparison", "crossover")}
    else:
        found = analysis.analyze(hamiltonian, **options)
    reading = canonical(grand_canonical(hamiltonian, arguments.chemical_potential), found.particles)
    record = analysis_record(source, reading, found._recalled("subject")["beta"], found) | tables
    if path is not None and found.engine != "dense":
        say("a sampled analysis has nothing to plot; --plot is for --engine dense")
    elif path is not None:
        from qgibbs.reports.plots.convergence import draw_analysis

        with only_warning():
            draw_analysis(record, path)
            record["plot"] = str(path)
            say(f"wrote {path}")
    return analysis_view(record), 0
