"""The `monte-carlo` engine: sampled runs of a commuting Hamiltonian's chain, on any lattice."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qgibbs.errors import InputError
from qgibbs.execution.estimate import Estimate, mean_of
from qgibbs.execution.jobs import Demand
from qgibbs.execution.result import Result, Snapshot
from qgibbs.execution.run import Run, RunOptions, other_engines
from qgibbs.execution.states import Sampled
from qgibbs.execution.variance import in_mixture
from qgibbs.hamiltonians.structure import constant, without_constant
from qgibbs.hamiltonians.terms import Term, pauli_sum
from qgibbs.simulation.montecarlo import walk
from qgibbs.simulation.mpdo.thermal import swing
from qgibbs.support.arrays import Reals

DESCRIPTION = "the classical chain that the steps' matrices give was sampled; no circuit ran"
_USUAL_RUNS = 1000


def require(num_qubits: int, options: RunOptions) -> None:
    if options.noise is not None:
        raise InputError("the monte-carlo engine takes no noise; use the mpdo or the shots engine")
    if options.sector is not None:
        raise InputError(
            "the monte-carlo engine cannot fix the number of particles; use "
            + other_engines(num_qubits, options)
        )


def follow(run: Run) -> Result:
    options, hamiltonian = run.options, without_constant(run.hamiltonian)
    if reason := walk.obstacle(hamiltonian, run.chain):
        raise InputError(f"Monte Carlo cannot follow this chain, as {reason}; use another engine")
    runner, count = walk.Walk(hamiltonian, run.beta, run.chain), options.shots or _USUAL_RUNS
    sweeps = sum(stage.sweeps for stage in run.chain.stages(run.sweeps))
    needed = Demand(1.3 * sweeps * runner.seconds(count), runner.bytes_for(count))
    needed.require(options.time_limit, f"sampling {count:,} runs", "use fewer shots or sweeps")

    random, offset = np.random.default_rng(options.seed), constant(run.hamiltonian)
    runs = runner.started(count, random)
    follower = walk.RunsFollower(runner, random, [runs])
    history = []
    for each in run.history(follower):
        energy, error = map(float, mean_of(runner.energies(runs), swing(hamiltonian)))
        history.append(Snapshot(each.sweeps, offset + energy, None)._within(error))
    final = _Ended(runner, runs, hamiltonian.num_qubits)
    return run.result(
        [],
        [Estimate(*map(float, mean_of(runner.values(x, runs), swing(x)))) for x in run.measured],
        [f"These are means over {count:,} runs. The error bars are statistical only."],
        final=final,
        history=tuple(history),
        heat_capacity=in_mixture(
            [(x, x**2) for x in run.beta * runner.energies(runs)], run.beta * swing(hamiltonian)
        ),
        leak=follower.leak,
    )


@dataclass(frozen=True, eq=False)
class _Ended(Sampled):
    runner: walk.Walk
    runs: walk.Runs
    size: int

    def samples(self, strings: Sequence[Term]) -> Reals:
        return self.runner.signs(pauli_sum(strings, self.size).paulis, self.runs.applied) * 1.0
