"""What a user reads of a plan: its parameters, its verdict and its error budget."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from qgibbs.oracles.fermionic import EXCHANGE, FERMIONIC
from qgibbs.support.display import Displayed

BY_HAND = "custom"  # the method of steps that a user built, and jumps that a user listed
MIXES = "the chain is taken to mix within the sweeps that you gave"  # as an assumption
FROM_MEAN_FIELD = ", from the mean-field start"  # ends the name of a warm start's first stage
PROVED = "proved"  # the basis of a budget that bounds the steps' drift, and leaves out mixing
FOLLOWED = ("measured", "bounded")  # the bases of a budget that come from the whole system's state


@dataclass(frozen=True)
class Budget(Displayed):
    """Trace distances after the planned sweeps, as approximations are brought in one by one.

    Of steps that you built yourself only `total` and `leak` are known, and the other parts are 0.

    Attributes:
        mixing: From the Gibbs state to the state of the exact chain.
        truncation: The change when each step uses only the terms within the radius.
        trotter: The change when the oracle's effective Hamiltonian replaces H.
        filter: The change when the series, and any qubitized evolution, replace the filter.
        reject: The change when the reject operators as built, and amplified, replace K.
        floor: With bath cycles, the distance that is left after any number of them.
        leak: The probability that some step leaves its block.
        total: From the Gibbs state to the final state, plus `leak`.
        basis: Of `total` and `leak`. If ``"measured"`` on the whole system's density matrix, or
            ``"bounded"`` by the mpdo engine, `total` bounds the distance of the state that the
            gates prepare. If ``"extrapolated"`` or ``"sampled"`` by Monte Carlo, it bounds nothing.
            If ``"proved"``, it bounds the distance from an exactly balanced chain, which is
            assumed to have mixed; each part is then a bound too.
        probe_qubits: The size of the system on which the other parts were measured. If that is not
            the whole system, they are extrapolated and only show where the error comes from.
    """

    mixing: float
    trotter: float
    filter: float
    reject: float
    leak: float
    total: float
    basis: str
    probe_qubits: int
    truncation: float = 0.0
    floor: float = 0.0


@dataclass(frozen=True)
class ErrorPart:
    """One part of a step's error, its `bound` in diamond norm, and the `lemma` that gives it."""

    name: str
    bound: float
    lemma: str


@dataclass(frozen=True)
class Certificate(Displayed):
    """What is proved of the steps of a plan with `step_error`. That the chain mixes is assumed.

    Attributes:
        step_error: A bound on the distance of every step, in diamond norm, from a channel that is
            exactly balanced for the whole H. It is the sum of the `parts`.
        rate: The factor on the probability of accepting a jump. A lower one needs more sweeps.
        acceptance: A bound on that probability, in any state.
        sweeps, steps: The sweeps that you gave, and the steps that they hold.
        drift: A bound on the trace distance between the states that the gates and those exact
            channels prepare. It is `steps` times half of `step_error`.
        weights, centres: The cₖ and mₖ of the reject operators, which define the exact channels.
        assumptions: What the bound takes on trust.
    """

    step_error: float
    parts: tuple[ErrorPart, ...]
    rate: float
    acceptance: float
    sweeps: int
    steps: int
    drift: float
    weights: tuple[float, ...]
    centres: tuple[float, ...]
    assumptions: tuple[str, ...]


def floor_basis(basis: str) -> str:
    """Of a budget's floor, which the mpdo engine estimates and does not bound."""
    return "estimated" if basis == "bounded" else basis


@dataclass(frozen=True)
class StagePlan:
    """So many sweeps of one kind of steps.

    Attributes:
        error: From the Gibbs state after this stage, with all that has leaked so far.
        basis: Of `error`: as in `Budget`, or ``"estimated"`` by the mpdo engine.
    """

    name: str
    sweeps: int
    error: float
    basis: str


@dataclass(frozen=True, kw_only=True)
class Plan(Displayed):
    """The parameters of a sampler, chosen or given, and the error that they lead to.

    A parameter that the chosen methods do not have is None.

    Attributes:
        verdict: Whether the planned sweeps end within epsilon. ``"verified"``: the whole system was
            followed, and they do. ``"expected"``: extrapolated, and every check agrees.
            ``"unknown"``: no claim, and the costs are lower estimates. ``"missed"``: they do not.
        evidence: What the verdict rests on.
        target: ``"global"`` if distances are of the whole state, or ``"local"`` if they are the
            largest on the sites of any one term.
        particles: Their fixed number, in all or for each spin. None if the state spans all numbers.
        jumps: The letters on every qubit, ``"fermionic"``, ``"exchange"``, ``"custom"``, or the
            kinds that ``jumps="auto"`` chose, such as ``"XZ + 1 flip"``. None for bath cycles and
            steps of your own, and in plans from before this was recorded.
        jump_choice: What ``jumps="auto"`` chose, and why.
        step_error, certificate: The bound that was reached and its proof, if one was asked for.
        advice: The options that are likely to give a much cheaper plan, or one with a claim.
        initial: The name that was given, or ``"circuit"`` or ``"sampler"``.
        slices: The times that a bath cycle couples each site to its bath qubit.
        stages: Those of a warm start or an earlier sampler, and last the sampler's own.
        sigma: The construction's energy resolution and the Gaussian filter's width, in 1/beta.
        time: If ``"continuous"``, a step is e^{rate·L} for its jump: to second order if it is
            fused, and else to first.
        radius: How far from its jump a step's terms reach; None if every step uses all of H.
        ergodic: Whether the Gibbs state is the only fixed point; None if that is not known.
        mixing_rate: The share of the distance from the Gibbs state that one exact sweep removes,
            on the probe and from the maximally mixed state.
        imbalance: How far one sweep is from detailed balance: the root of Σ‖K√ρ − √ρK†‖₂² over
            the Kraus operators of all its steps. A chain that mixes quickly ends at a fifth to a
            half of that from the Gibbs state. None for bath cycles, or if it cannot be measured.
        warnings: The reasons, if any, why the chain may miss epsilon.
        assumptions: What the budget assumes of the `sweeps` that you gave, and of those of your
            oracles that it cannot check.
        objective, synthesis, max_qubits: As they were given to `qgibbs.compile`.
        nodes: The number of times in each series.
        fused: Whether L and a corrected K₁ share their gates, with a qubit for each time.
        filter_deviation: By what share a fused step's filter differs from the one named, as a root
            mean square over the jumps' energy changes.
        window_nodes: The number of times, and of frequencies, in the operator Fourier transform.
        twirl_nodes: The number of random times that the jump may be evolved for, or of pairs.
        kernel_deviation: By what share the built jumps differ from the construction that is named,
            as a root mean square over pairs of energy changes. None for the coherent channel.
        centre: The multiple of I about which the reject series is expanded in D.
        form: Of ``reject="qsvt"``: ``"repair"``, ``"single window"`` or ``"windows"``.
        rounds: Of its repair.
        degree: Of its polynomial, the highest among the steps. That is the root of I − D for a
            repair, and otherwise the sign.
        period: Of its energy windows, in units of 1/beta; None for the other forms.
        evolution: ``"trotter"``, ``"qsvt"``, or for your oracle ``"encoding"`` or ``"simulation"``.
        trotter_step: The time that one step of the product formula, or of your simulation, covers,
            in units of beta.
        trotter_optimised: Whether the product formula is optimised or fitted, not Strang's or
            Suzuki's.
        evolution_error: The bound on each qubitized evolution.
    """

    series: str | None = None
    nodes: int | None = None
    fused: bool = False
    filter_deviation: float | None = None
    window_nodes: int | None = None
    twirl_nodes: int | None = None
    kernel_deviation: float | None = None
    reject: str
    order: int | None = None
    constants: str | None = None
    closure: str | None = None
    amplified: bool = False
    centre: float | None = None
    form: str | None = None
    rounds: int | None = None
    degree: int | None = None
    period: float | None = None
    evolution: str | None = None
    trotter_step: float | None = None
    trotter_order: int | None = None
    trotter_optimised: bool = False
    evolution_error: float | None = None
    plain: bool = False
    verdict: str
    evidence: str
    epsilon: float
    target: str
    method: str
    construction: str | None
    filter: str | None
    sigma: float | None
    time: str
    radius: int | None
    rate: float | None
    sweeps: int
    schedule: str
    initial: str
    budget: Budget
    ergodic: bool | None
    mixing_rate: float | None
    warnings: tuple[str, ...]
    assumptions: tuple[str, ...]
    slices: int | None = None
    stages: tuple[StagePlan, ...] = ()
    objective: str = "cx"
    synthesis: str = "mixed-fallback"
    max_qubits: int | None = None
    imbalance: float | None = None
    particles: int | tuple[int, int] | None = None
    jumps: str | None = None
    jump_choice: str | None = None
    advice: tuple[str, ...] = ()
    step_error: float | None = None
    certificate: Certificate | None = None


def jump_set(names: Collection[str], num_qubits: int) -> str:
    """What a plan calls the jumps of these names, such as X3, m6 m9 and swap 0 1."""
    kinds = list(dict.fromkeys(re.sub(r"\d+| \| ", "", name) for name in names))
    if any(each.startswith("swap") for each in kinds):
        return EXCHANGE
    if {*kinds} <= {"m", "m m"}:
        return FERMIONIC
    is_everywhere = len({*names}) == len(names) == len(kinds) * num_qubits
    return "".join(kinds) if is_everywhere and {*kinds} <= {"X", "Y", "Z", "+-"} else BY_HAND


def trusts_oracles(plan: Plan) -> bool:
    """Whether it assumes anything of a user's oracle, which no following of matrices can check."""
    return any(each != MIXES for each in plan.assumptions)
