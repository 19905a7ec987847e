"""The command `analyze`."""

from argparse import Namespace
from dataclasses import asdict

from qgibbs.analysis import analysis
from qgibbs.cli.inputs import compile_options, given, output, read_hamiltonian
from qgibbs.cli.options import ANALYZE_OPTIONS
from qgibbs.cli.terminal import only_warning, say
from qgibbs.files import header
from qgibbs.filters.constructions import TIMES
from qgibbs.hamiltonians.ensemble import grand_canonical
from qgibbs.reports import formats
from qgibbs.reports.analysis import analysis_sections
from qgibbs.reports.comparison import comparison, for_construction
from qgibbs.reports.plot import PLOT_SUFFIXES
from qgibbs.reports.records import subject
from qgibbs.reports.sections import title
from qgibbs.reports.variants import Problem

_TIME_TO_COMPARE = 600.0


def analyze(arguments: Namespace) -> tuple[str, int]:
    source, plot = arguments.hamiltonian, arguments.plot
    path = output(arguments, plot, PLOT_SUFFIXES)
    options = compile_options(arguments, ANALYZE_OPTIONS)
    hamiltonian, own = read_hamiltonian(arguments), options | given(arguments, ["time_limit"])
    if arguments.compare:
        own = for_construction(own, options.get("construction", "coherent"))
    found = analysis.analyze(hamiltonian, arguments.beta, progress=True, **own)
    record = {
        **header("qgibbs-analysis"),
        **subject(
            source, grand_canonical(hamiltonian, arguments.chemical_potential), arguments.beta
        ),
        **asdict(found),
        "decay": [each._asdict() for each in found.decay],
        "history": [each._asdict() for each in found.history],
    }
    if arguments.compare:
        times = TIMES if arguments.time is None else [arguments.time]
        problem = Problem(hamiltonian, arguments.beta, options)
        record["comparison"] = comparison(problem, times, arguments.time_limit or _TIME_TO_COMPARE)
    if path is not None:
        from qgibbs.reports.analysis_plots import draw  # only this waits for matplotlib

        with only_warning():
            draw(record, path)
            record["plot"] = str(path)
            say(f"wrote {path}")
    if arguments.json:
        return formats.as_json(record), 0
    return formats.sections_as_text(title(record), analysis_sections(record)), 0
