"""What views say of a plan, whichever family made it."""

from qgibbs.planner import families
from qgibbs.recipes.plan import BY_HAND, floor_basis
from qgibbs.reports.document import Record, Row, count
from qgibbs.verify.verdicts import Verdict

_CLAIMS = {
    "verified": "{what} is within epsilon {epsilon:g}",
    "expected": "{what} should be within epsilon {epsilon:g}",
    "unknown": "no claim is made that {what} reaches epsilon {epsilon:g}",
    "missed": "{what} ends ABOVE epsilon {epsilon:g}",
}
_SUBJECTS = {"global": "the state", "local": "the state on the sites of each term"}


def verdict_rows(record: Record) -> list[Row]:
    plan, verdict = record["plan"], record["verdict"]
    claim = _CLAIMS[verdict].format(what=_SUBJECTS[plan["target"]], epsilon=plan["epsilon"])
    return [("verdict", f"{verdict}: {claim}"), ("", record["evidence"])]


def cost_label(record: Record) -> str:
    """What follows a total, if reaching epsilon may take more."""
    is_planned = record["sweeps"] == record["plan"]["sweeps"]
    is_low = is_planned and not Verdict(record["plan"]["verdict"]).is_within
    is_low &= not has_cycles(record["plan"])  # no more of them would help
    return " (a lower estimate)" * (is_low and record["verdict"] != "verified")


def stage_rows(record: Record) -> list[Row]:
    """Of a warm start."""
    lines = [
        f"{each['name']}: {each['sweeps']:,} x {count(each['sweep_cx'])} CX, "
        f"error {stage_error(each)}"
        for each in record["stages"]
    ]
    if len(lines) == 1:
        lines = ["none before the steps, as no cheaper stage would pay"]
    return labelled("stages", lines) if record["plan"]["initial"] == "warm" else []


def stage_error(stage: Record) -> str:
    if stage["error"] is None:
        return "unknown with your sweeps"
    return f"{stage['error']:.2g} ({stage['basis']})"


def has_cycles(plan: Record) -> bool:
    """Whether its own steps are bath cycles."""
    return plan["slices"] is not None


def is_by_hand(plan: Record) -> bool:
    return bool(plan["method"] == BY_HAND)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def floor_rows(plan: Record) -> list[Row]:
    if not has_cycles(plan):
        return []
    floor, basis = plan["budget"]["floor"], floor_basis(plan["budget"]["basis"])
    if plan["verdict"] == "unknown" and basis == "extrapolated":
        return [("floor", f"not known; probes suggest {floor:.2g}, and it may be far higher")]
    return [("floor", f"{floor:.2g} ({basis}), which more cycles do not lower")]


def labelled(label: str, lines: list[str]) -> list[Row]:
    return [("" if index else label, line) for index, line in enumerate(lines)]


def budget_basis(budget: Record, qubits: int | None) -> str:
    """Of its total."""
    return {
        "measured": f"measured from {qubits}-qubit matrices"
        if qubits
        else "measured from matrices",
        "bounded": "bounded by the mpdo engine",
        "sampled": "estimated by Monte Carlo",
        "extrapolated": "extrapolated",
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
