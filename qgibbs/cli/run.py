"""The command `run`."""

from argparse import Namespace

from qgibbs.cli.inputs import output, read_hamiltonian, run_options, sampler_for
from qgibbs.cli.terminal import only_warning
from qgibbs.execution.run import choose_engine_for
from qgibbs.reports import records, summary
from qgibbs.reports.plot import PLOT_SUFFIXES, plot_convergence


def run(arguments: Namespace) -> tuple[str, int]:
    plot = output(arguments, arguments.plot, PLOT_SUFFIXES)
    hamiltonian = read_hamiltonian(arguments)
    choose_engine_for(hamiltonian.operator.num_qubits, vars(arguments))
    sampler = sampler_for(hamiltonian, arguments)
    result = sampler.run(progress=True, **run_options(arguments))
    record = records.run_record(arguments.hamiltonian, sampler, result)
    if plot is not None:
        with only_warning():
            plot_convergence(result, sampler.plan.epsilon, plot)
            record["plot"] = str(plot)
    return summary.printed(record, as_json=arguments.json), 0
