"""What views say of a plan, whichever family made it: its verdict, its steps and its budget."""

from collections.abc import Iterator, Sequence

from qgibbs.oracles.jumps import are_letters
from qgibbs.planner import families
from qgibbs.recipes.plan import BY_HAND, FROM_MEAN_FIELD, PROVED, floor_basis
from qgibbs.reports.document import Record, Row, count
from qgibbs.reports.views.certificate import certificate_rows
from qgibbs.verify.verdicts import Verdict

_CLAIMS = {
    "verified": "{what} is within epsilon {epsilon:g}",
    "expected": "{what} should be within epsilon {epsilon:g}",
    "unknown": "no claim is made that {what} reaches epsilon {epsilon:g}",
    "missed": "{what} ends ABOVE epsilon {epsilon:g}",
}
_SUBJECTS = {"global": "the state", "local": "the state on the sites of each term"}
STARTS = {
    "mixed": "the maximally mixed state",
    "zero": "|0...0>",
    "circuit": "your circuit",
    "warm": "a warm start",
    "mean-field": "the mean-field state",
    "sampler": "an earlier sampler's state",
}
_JUMPS = {
    "fermionic": "fermionic: Majorana operators, and spin flips where there is spin",
    "exchange": "exchange: Z on every qubit, and swaps along the bonds",
    BY_HAND: "your own",
}
_LOCALITY = (
    "steps have up to {largest_neighbourhood} sites and {largest_step_cx:,} CX; "
    "{distinct_steps:,} are distinct, and they run in {layers:,} layers"
)


def verdict_rows(record: Record) -> list[Row]:
    plan, verdict = record["plan"], record["verdict"]
    claim = _CLAIMS[verdict].format(what=_SUBJECTS[plan["target"]], epsilon=plan["epsilon"])
    return [("verdict", f"{verdict}: {claim}"), ("", record["evidence"])]


def cost_label(record: Record) -> str:
    """What follows a total, if reaching epsilon may take more."""
    plan = record["plan"]
    may_fall_short = record["verdict"] != "verified" and not Verdict(plan["verdict"]).is_within
    more_would_help = record["sweeps"] == plan["sweeps"] and not has_cycles(plan)
    if plan["budget"]["basis"] == PROVED:
        return " (for the assumed sweeps)"
    return " (a lower estimate)" if may_fall_short and more_would_help else ""


def jumps_phrase(name: str) -> str:
    return _JUMPS.get(name, name + " on every qubit" * are_letters(name))


def start_phrase(initial: str, particles: object) -> str:
    is_confined = initial == "mixed" and particles is not None
    return STARTS[initial] + " of those particles" * is_confined


def particle_rows(particles: int | Sequence[int] | None) -> list[Row]:
    if particles is None:
        return []
    if isinstance(particles, int):
        return [("particles", f"fixed at {particles:,}")]
    return [("particles", "fixed at {:,} with spin up and {:,} with spin down".format(*particles))]


def chain_rows(record: Record) -> list[Row]:
    """The particles and the jumps. X and Z go without saying, unless H is of fermions."""
    plan, has_number = record["plan"], record.get("chemical_potential") is not None
    why = plan.get("jump_choice")
    is_told = plan["jumps"] is not None and (plan["jumps"] != "XZ" or has_number or why)
    jumps: list[Row] = [("jumps", jumps_phrase(plan["jumps"]))] if is_told else []
    reasons = labelled("why", why.split("; ")) if why else []
    advice = labelled("advice", [*plan.get("advice", ())])
    return [*particle_rows(plan["particles"]), *jumps, *reasons, *advice]


def stage_rows(record: Record) -> list[Row]:
    """Of a warm start, or of a chain that continues from another."""
    lines = [
        f"{each['name']}: {each['sweeps']:,} x {count(each['sweep_cx'])} CX, "
        f"error {stage_error(each)}"
        for each in record["stages"]
    ]
    if len(lines) == 1:
        lines = [no_stage(record["stages"][0])]
    return labelled("stages", lines) if has_stages(record["plan"]) else []


def has_stages(plan: Record) -> bool:
    return plan["initial"] in ("warm", "sampler")


def no_stage(only: Record) -> str:
    """Of a warm start that has only its last stage."""
    if only["name"].endswith(FROM_MEAN_FIELD):
        return "only the mean-field start before the steps, as no other stage would pay"
    return "none before the steps, as no cheaper stage would pay"


def stage_error(stage: Record) -> str:
    if stage["error"] is None:
        return "unknown with your sweeps"
    return f"{stage['error']:.2g} ({stage['basis']})"


def has_cycles(plan: Record) -> bool:
    """Whether its own steps are bath cycles."""
    return plan["slices"] is not None


def is_proved(plan: Record) -> bool:
    return plan.get("certificate") is not None


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def floor_rows(plan: Record) -> list[Row]:
    if not has_cycles(plan):
        return []
    floor, basis = plan["budget"]["floor"], floor_basis(plan["budget"]["basis"])
    if plan["verdict"] == "unknown" and basis == "extrapolated":
        return [("floor", f"not known; probes suggest {floor:.2g}, and it may be far higher")]
    return [("floor", f"{floor:.2g} ({basis}), which more cycles do not lower")]


def imbalance_rows(plan: Record) -> list[Row]:
    if (imbalance := plan.get("imbalance")) is None:
        return []
    return [("imbalance", f"{imbalance:.2g} in one sweep")]


def labelled(label: str, lines: list[str]) -> list[Row]:
    return [("" if index else label, line) for index, line in enumerate(lines)]


def budget_basis(budget: Record, qubits: int | None) -> str:
    """Of its total."""
    matrices = f"{qubits}-qubit matrices" if qubits else "matrices"
    return {
        "measured": f"measured from {matrices}",
        "bounded": "bounded by the mpdo engine",
        "sampled": "estimated from sampled runs",
        "extrapolated": "extrapolated",
        "proved": "proved, if the exact chain has mixed",
    }[budget["basis"]]


def without_unused(record: Record) -> Record:
    """An estimate with None for the options and parameters that its plan has no use for."""
    plan, inputs = record["plan"], record["inputs"]
    # Neither a window nor a polar factor is a series.
    has_no_series = None not in (plan["window_nodes"], plan["degree"])
    unused = [*families.named(plan)[-1].unused, *["series", "nodes"] * has_no_series]
    options = {name: None if name in unused else x for name, x in inputs["options"].items()}
    blanks = {name: None for name in unused if name != "reject"}  # it names what stands in for one
    return record | {"plan": plan | blanks, "inputs": inputs | {"options": options}}


def part_name(part: str, plan: Record) -> str:
    """Of the budget. Continuous time has no reject operator, but errs by the length of a step."""
    return "time step" if part == "reject" and plan["time"] == "continuous" else part


def notice_rows(method: str) -> list[Row]:
    if method == BY_HAND:
        return [("method", "your own steps")]
    named = [each for each in families.FAMILIES if method in each.chosen_by.get("method", ())]
    return labelled("method", [line for each in named for line in each.notice])


def sweeps_phrase(plan: Record, sweeps: int, steps: int | None) -> str:
    """`steps` are those of one sweep, if their number is known."""
    start = f"starting from {start_phrase(plan['initial'], plan['particles'])}"
    if has_cycles(plan):
        return f"{counted(sweeps, 'cycle')} of {counted(plan['slices'], 'bath coupling')}, {start}"
    noun = "random step" if plan["schedule"] == "random" else "step"
    contents = "" if steps is None else f" of {counted(steps, noun)}"
    return f"{counted(sweeps, 'sweep')}{contents}, {start}"


def step_rows(plan: Record, qubits: int | None, locality: Record | None) -> Iterator[Row]:
    """The system's `qubits` and the steps' `locality` are not known of a plan by itself."""
    if has_cycles(plan) or plan["method"] == BY_HAND:
        yield from notice_rows(plan["method"])
        return
    if plan["radius"] is not None:
        bonds = counted(plan["radius"], "bond")
        yield "radius", f"a step uses the terms within {bonds} of its jump"
        yield from [("", _LOCALITY.format(**locality))] if locality else []
    yield from _accept(plan)
    yield from notice_rows(plan["method"])
    if plan["time"] == "continuous":
        kind = "Heun's method" if plan["fused"] else "a weak measurement with the coherent term"
        order, time = "second" if plan["fused"] else "first", plan["rate"] * plan["sweeps"]
        yield "step", f"{kind} gives exp(tL) to {order} order, up to t = {time:.3g}"
    elif plan["reject"] != "exact":
        yield "reject", _reject(plan)
    if plan["trotter_order"] is not None:
        formula = "an optimised formula" if plan["trotter_optimised"] else "a formula"
        step = f"a time step of {plan['trotter_step']:.3g} beta"
        yield "Trotter", f"{formula} of order {plan['trotter_order']}, with {step}"
    elif (error := plan["evolution_error"]) is not None:
        yield "evolution", f"each is qubitized, with an error of at most {error:.2g} (bounded)"
    if plan["method"] == "lcu" and not is_proved(plan):
        probe = plan["budget"]["probe_qubits"]
        where = f"a diagonalised probe of {counted(probe, 'qubit')}"
        where += ", the whole system" if probe == qubits else ""
        yield "probe", f"the steps were fitted on {where}"


def _accept(plan: Record) -> Iterator[Row]:
    yield "accept", f"jumps are accepted by the {plan['filter']} filter, at rate {plan['rate']:.3g}"
    if plan["construction"] != "coherent":
        yield "", f"{plan['construction']} with sigma {plan['sigma']:g} resolves their energy"
        sizes = {"a window": plan["window_nodes"], "a twirl": plan["twirl_nodes"]}
        parts = [f"{name} of {nodes} times" for name, nodes in sizes.items() if nodes]
        error = f"with {plan['kernel_deviation']:.1%} RMS error"
        yield "", f"it is approximated by {' and '.join(parts) or 'the filter alone'}, {error}"
    elif plan["nodes"] is not None:
        times = counted(plan["nodes"], "evolution time")
        how = ", by the paper's integral" * (plan["series"] == "integral")
        error = f", with {plan['filter_deviation']:.1%} RMS error" if plan["fused"] else ""
        yield "", f"the filter is approximated from {times}{how}{error}"


def _reject(plan: Record) -> str:
    if (rounds := plan.get("rounds")) is not None:
        repair = counted(rounds, "round")
        return f"qsvt builds a square root of degree {plan['degree']}, with {repair} of repair"
    if plan["degree"] is not None:
        period = plan["period"]
        form = "a single window" if period is None else f"windows of period {period:g}/beta"
        return f"qsvt of degree {plan['degree']:,}, which covers the energies in {form}"
    text = "the recursive operator" if plan["reject"] == "recursive" else "the Taylor series"
    text += "" if plan["order"] is None else f" of order {plan['order']}"
    if plan["fused"]:
        return f"{text}, corrected, using the accept's evolutions (fused)"
    extras = [f"{plan['constants']} constants"] * (plan["reject"] == "recursive")
    extras += ["each level centred"] * is_proved(plan)
    extras += [f"the {plan['closure']} closure"] * bool(plan["closure"])
    extras += ["each level amplified"] * plan["amplified"]
    return f"{text}, with {' and '.join(extras)}" if extras else text


def budget_rows(plan: Record, qubits: int | None) -> Iterator[Row]:
    """`qubits` are the system's, if their number is known."""
    budget, sweeps = plan["budget"], counted(plan["sweeps"], "sweep")
    basis = budget_basis(budget, qubits)
    if budget["basis"] != PROVED:
        yield "budget", f"the error is {budget['total']:.3g} after {sweeps} ({basis})"
    if is_proved(plan):
        yield from certificate_rows(plan)
        return
    if floor := floor_rows(plan):
        yield from floor
        return
    if plan["method"] != BY_HAND:
        yield "", _parts(plan, qubits)
    yield from imbalance_rows(plan)


def _parts(plan: Record, qubits: int | None) -> str:
    budget = plan["budget"]
    parts = ["mixing"] + ["truncation"] * (plan["radius"] is not None)
    parts += ["trotter"] * (plan["trotter_step"] is not None)
    parts += ["filter", "reject", "leak"] * (plan["reject"] != "exact")
    probe = f" on a {budget['probe_qubits']}-qubit probe" * (budget["probe_qubits"] != qubits)
    listed = ", ".join(f"{part_name(x, plan)} {_small(budget[x])}" for x in parts)
    return f"parts{probe}, which can cancel: {listed}"


def _small(error: float) -> str:
    return "0" if error < 1e-13 else f"{error:.2g}"
