"""The verdict on one circuit of a random schedule, whose plan speaks of the mean of all draws."""

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.problem.target import Metric, Target
from qgibbs.recipes.chain import Chain
from qgibbs.recipes.plan import Plan
from qgibbs.sampler.sweep import Channel, swept
from qgibbs.simulation.dense import DenseFollower
from qgibbs.verify.verdicts import Claim, Verdict


def claim_for_draw(
    plan: Plan, chain: Chain, hamiltonian: SparsePauliOp, sweeps: int, random: np.random.Generator
) -> Claim:
    """Of the circuit that `random` would draw, for the Gibbs state of βH.

    It is followed only if the planner could follow the mean, which takes longer.
    """
    what = "this circuit is one draw of the random schedule"
    if plan.budget.basis != "measured" or plan.assumptions:
        return Claim(Verdict.UNKNOWN.value, f"{what}, and only the mean of all draws was judged")

    def drawn(own: Chain) -> list[Channel]:
        channels = dict(zip(own.steps, own.in_own_basis(), strict=True))
        return [lambda state: swept(state, [channels[x] for x in own.order(random)], "sweep")]

    space = chain.space
    earlier = [(drawn(each), count) for each, count in chain.earlier]
    ended = DenseFollower(
        chain.start.density_matrix(space.sector), drawn(chain), "sweep", earlier
    ).after(sweeps)
    metric, leak = Metric(Target(plan.target), hamiltonian, space), ended.leak
    distance = metric(ended.state, space.gibbs(hamiltonian).state)
    return Claim(
        Verdict.between(distance - leak, distance + leak, plan.epsilon).value,
        f"{what}, whose steps' matrices end at a distance of {distance:.2g} with a leak of "
        f"{leak:.2g}",
    )
