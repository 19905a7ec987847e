"""An estimate in words and tables."""

from collections.abc import Iterator, Sequence

from qgibbs.recipes.plan import FOLLOWED, PROVED
from qgibbs.reports.document import (
    Document,
    Record,
    Row,
    Section,
    count,
    in_figures,
    key_values,
    shortened,
    title,
)
from qgibbs.reports.views import answers, fault_tolerance
from qgibbs.reports.views.certificate import certificate_section, fitted_section
from qgibbs.reports.views.plans import (
    budget_basis,
    chain_rows,
    cost_label,
    counted,
    floor_rows,
    has_cycles,
    has_stages,
    imbalance_rows,
    is_proved,
    no_stage,
    notice_rows,
    part_name,
    stage_error,
    verdict_rows,
    without_unused,
)

_KINDS_SHOWN = 6
_WARM_HINT = "With --initial warm, cheaper stages run first, which often saves most of the gates."
_GATHERING = (
    "Gathering brings the modes of a step together before it runs, and puts them back. It takes "
    "only Clifford gates, and grows with the Jordan-Wigner strings that those modes have."
)
_NO_PARAMETERS = ("ergodic", "mixing_rate", "verdict", "evidence", "imbalance", "advice")
_GATES = {"cx": "CX", "toffolis": "Toffolis", "rotations": "rotations", "t": "T"}
_DEPTH_MARKS = {"exact": "", "bound": "<= ", "estimate": "about "}


def estimate_view(record: Record, figures: Sequence[Section] = ()) -> Document:
    sections = [_summary(record), *figures]
    if is_proved(record["plan"]):
        sections += [certificate_section(record["plan"]), fitted_section(record)]
    if has_stages(record["plan"]):
        sections.append(_stages(record))
    sections += [_cost(record), _components(record)]
    if not has_cycles(record["plan"]):
        sections.append(_steps(record))
    sections += [_budget(record)] * (not is_proved(record["plan"])) + [_sweeps(record)]
    sections += [fault_tolerance.t_gates(record), fault_tolerance.surface_code(record)]
    is_drawn = any(each.title == fault_tolerance.FRONTIER for each in figures)
    if len(record["physical"]["frontier"]) > 1 and not is_drawn:
        sections.append(fault_tolerance.frontier(record))
    sections += [answers.price_section(record["price"]), _inputs(record)]
    subtitle = "What it costs to prepare this Gibbs state with the circuits of qgibbs."

    def table() -> list[tuple[str, object]]:
        return [("key", "value"), *key_values(without_unused(record))]

    return Document(title(record), sections, record, table, subtitle)


def resources_view(record: Record) -> Document:
    """The logical costs alone, which are quick to count."""
    stages = [_stages(record)] * (len(record["stages"]) > 1)
    hint = "physical() models the run on a surface code."
    summary = Section("Summary", _headline(record), [hint])
    stages += [certificate_section(record["plan"])] if is_proved(record["plan"]) else []
    return Document(title(record), [summary, *stages, _cost(record), _components(record)], record)


def _headline(record: Record) -> list[Row]:
    budget, plan = record["error_budget"], record["plan"]
    error = (
        f"{plan['budget']['total']:.3g} ({budget['basis']}) + {budget['synthesis']:.2g} for "
        "synthesis"
    )
    if is_assumed := budget["basis"] == PROVED:
        error = f"the steps drift by {error}; mixing is assumed"
    if record["verdict"] != "unknown":
        is_within = record["verdict"] != "missed" and budget["total"] <= budget["epsilon"]
        error += f", {'within' if is_within else 'ABOVE'} epsilon {budget['epsilon']:g}"
    if record["sweeps"] != plan["sweeps"]:
        error += f", for the planned {plan['sweeps']:,} sweeps and not for yours"
    label = cost_label(record)
    qubits = f"{record['qubits']:,}, of which {record['system_qubits']:,} are the system"
    steps = counted(sum(group["steps"] for group in record["per_step"]), "step")
    sweeps = counted(record["sweeps"], "cycle" if has_cycles(plan) else "sweep")
    sweeps += f" of {steps}" * (not has_cycles(plan))
    basis = record["mixing"]["basis"].replace("user", "your own number")
    return [
        *verdict_rows(record),
        ("qubits", f"{record['width']:,} is the width to quote; as CX it is {qubits}"),
        *chain_rows(record),
        ("sweeps", f"{sweeps} (assumed)" if is_assumed else f"{sweeps} ({basis}){label}"),
        ("CX", f"{count(record['total_cx'])} in all{label}, {count(record['sweep_cx'])} per sweep"),
        fault_tolerance.t_row(record),
        ("error", error),
        *floor_rows(plan),
        *imbalance_rows(plan),
    ]


def _summary(record: Record) -> Section:
    plan, rows = record["plan"], [*_headline(record), fault_tolerance.machine_row(record)]
    cost = answers.cheapest(price := record["price"]) + cost_label(record)
    rows.append(("answer", f"{price['answer']} to {price['precision']:.3g}: {cost}"))
    if has_cycles(plan):
        rows += notice_rows(plan["method"])
    may_gain = plan["initial"] == "mixed" and plan["sweeps"] > 1
    may_gain &= not (has_cycles(plan) or is_proved(plan))
    hints = [_WARM_HINT] * (may_gain and plan["jumps"] not in ("fermionic", "exchange"))
    warnings = [f"Warning: {each}." for each in plan["warnings"]]
    return Section("Summary", rows, [*warnings, *record["notes"], *hints])


def _stages(record: Record) -> Section:
    rows = [
        [x["name"], *(count(x[key]) for key in ("sweeps", "cx", "t")), stage_error(x)]
        for x in record["stages"]
    ]
    note = "The stages before the last count in all, but not in a sweep."
    if len(rows) == 1:
        note = f"The warm start has {no_stage(record['stages'][0])}."
    return Section("Stages", rows, [note], ["", "sweeps", "CX", "T", "error after it"])


def _cost(record: Record) -> Section:
    costs = record["per_step"][0], record["per_sweep"], record["in_all"]

    def row(name: str, key: str) -> list[str]:
        return [name, *(count(cost[key]) for cost in costs)]

    def parts(key: str, name: str) -> Iterator[list[str]]:
        for part in costs[1][key]:
            if any(uses := [cost[key].get(part, 0) for cost in costs]):
                label = name.format(shortened(part, 30)).replace("ancilla qubits", "other ancillas")
                yield [label, *map(count, uses)]

    rows = [
        row("qubits", "qubits"),
        *parts("registers", "{} qubits"),
        *(row(name, key) for key, name in _GATES.items()),
        row("T without rotations", "exact_t"),
        ["depth", *map(_depth, costs)],
        *parts("queries", "{} queries"),
        *parts("opaque_gates", "opaque {}"),
    ]
    if not has_cycles(record["plan"]):
        times = (in_figures(cost["evolution_time"]) for cost in costs)
        rows.append(["evolution time / beta", *times])
    notes = [
        "Gates are counted from the circuits' own description. Toffolis are already included in "
        "CX and T. The row T counts the gates after rotations are turned into Clifford and T "
        "gates, and the other rows count them before. Depth counts all gates, with all-to-all "
        "connectivity."
    ]
    if has_cycles(record["plan"]):
        notes.append("The label qubits are the bath qubits.")
    elif len(record["stages"]) > 1:
        notes.append("Queries and evolution time leave out bath cycles, which call no oracle.")
    if cost_label(record) and not is_proved(record["plan"]):
        notes.append("The figures in all are lower estimates: reaching epsilon may take far more.")
    if costs[1]["opaque_gates"]:
        notes.append("No figure includes what is inside the opaque gates.")
    if record["plan"]["schedule"] == "random":
        notes.append("The schedule is random: these are for taking the jumps in turn.")
    return Section("Logical cost", rows, notes, ["", "costliest step", "per sweep", "in all"])


def _components(record: Record) -> Section:
    whole = record["in_all"]
    rows = [
        [name, *(count(gates[key]) for key in _GATES), f"{gates['cx'] / (whole['cx'] or 1):.1%}"]
        for name, gates in [*whole["components"].items(), ("in all", whole)]
    ]
    notes = [_GATHERING] * ("gathering" in whole["components"])
    return Section("By component", rows, notes, ["", *_GATES.values(), "of CX"])


def _steps(record: Record) -> Section:
    shown, rest = record["per_step"][:_KINDS_SHOWN], record["per_step"][_KINDS_SHOWN:]
    keys = "steps", "qubits", "cx", "t"
    rows = [
        [shortened(group["first_jump"], 20), *(count(group[key]) for key in keys), _depth(group)]
        for group in shown
    ]
    notes = []
    if rest:
        notes.append(
            f"And {sum(group['steps'] for group in rest):,} more steps, of {count(rest[-1]['cx'])} "
            f"to {count(rest[0]['cx'])} CX. JSON and CSV list every kind."
        )
    columns = ["first jump", "steps", "qubits", "CX", "T", "depth"]
    return Section("Steps of equal cost", rows, notes, columns)


def _budget(record: Record) -> Section:
    budget, plan = record["error_budget"], record["plan"]
    others = "total", "epsilon", "basis", "probe_qubits"
    parts = [name for name in budget if name not in others and budget[name] > 1e-13]
    basis = budget_basis(budget, record["system_qubits"])
    basis += ", and so no bound" * (budget["basis"] not in FOLLOWED)
    others_from = "The parts need not add up to the total, as they can cancel."
    if budget["probe_qubits"] < record["system_qubits"] and not has_cycles(plan):
        others_from = (
            f"All parts except the leak are extrapolated from a probe of {budget['probe_qubits']} "
            "qubits, and only show where the error comes from."
        )
    notes = [
        f"After the planned {counted(plan['sweeps'], 'sweep')}, {basis}. {others_from}",
        *(f"Assumed: {each}." for each in plan["assumptions"]),
    ]
    if not record["synthesis"]["fits"]:
        notes.append("The plan leaves no room below epsilon, so synthesis comes on top of it.")
    rows = [(part_name(x, plan), f"{budget[x]:.3g}") for x in [*parts, "total", "epsilon"]]
    return Section("Error budget", rows, notes, ["", "trace distance"])


def _sweeps(record: Record) -> Section:
    mixing, bound = record["mixing"], record["paper_bound"]
    planned = "the planner followed the whole system's state from its start until within epsilon"
    if record["error_budget"]["basis"] == PROVED:
        planned = "assumed; nothing here shows that they are enough"
    elif record["error_budget"]["basis"] not in FOLLOWED:
        planned = f"{budget_basis(record['error_budget'], 0)}; not a bound"
    elif record["plan"]["verdict"] in ("missed", "unknown") or record["verdict"] == "unknown":
        planned = "the planner followed the whole system's state from its start"
    rows = [("used", f"{record['sweeps']:,}: your own number")] * (mixing["basis"] == "user")
    if record["error_budget"]["basis"] == PROVED and record["sweeps"] == mixing["planned_sweeps"]:
        rows = []
    rows.append(("planned", f"{mixing['planned_sweeps']:,}: {planned}"))
    if mixing["gap"] is not None:
        gap = f"{mixing['gap']:.3g} per sweep, computed for the steps as built"
        rows.append(("gap", f"{gap}; a given start need not excite that slowest mode"))
    elif mixing["probe_rate"] is not None and not has_cycles(record["plan"]):
        rate = f"on the probe an exact sweep removes {mixing['probe_rate']:.1%} of the distance"
        rows.append(("gap", f"not computed; {rate}"))
    if has_cycles(record["plan"]):
        return Section("Number of sweeps", rows, ["A sweep is one bath cycle."])
    claim = f"gap(Q) >= 1/(6 n s^2) = {bound['gap']:.3g} per step, with s = {bound['s']:.3g}"
    rows += [
        ("paper's bound", f"if beta < beta*, {claim}: {count(bound['sweeps'])} sweeps of Q"),
        ("its condition", _condition(bound)),
    ]
    note = (
        "Q is the chain of arXiv:2405.20322, not the one compiled here: 3n random X, Y and Z jumps "
        "a sweep, the Glauber filter at rate 1/s^2 and the exact K, for a local H on a lattice."
    )
    note += " It does not keep the number of particles." * (record["plan"]["particles"] is not None)
    return Section("Number of sweeps", rows, [note])


def _condition(bound: Record) -> str:
    if bound["condition"] == "holds":
        return "holds, as beta H = 0"
    if bound["condition"] == "fails":
        return f"fails here: the computed gap of Q is only {bound['computed_gap']:.3g}"
    text = (
        "cannot be checked: the paper gives no value for beta*. Its proof needs beta J to be "
        f"small, and here it is {bound['beta_j']:.3g}"
    )
    if bound["computed_gap"] is not None:
        text += f". The computed gap of Q, {bound['computed_gap']:.3g}, does meet the bound"
    return text


def _inputs(record: Record) -> Section:
    inputs, used = record["inputs"], without_unused(record)
    chosen = {
        name: value
        for name, value in used["plan"].items()
        if inputs["options"].get(name) is None and name not in _NO_PARAMETERS
    }
    rows = [
        ("H", shortened(record["hamiltonian"], 300)),
        ("read as", record["read_as"]),
        ("terms", f"{inputs['terms']:,} on {record['system_qubits']:,} qubits"),
        ("sha256", inputs["terms_sha256"]),
        ("options", _listed({"beta": record["beta"], **used["inputs"]["options"]}, "")),
        ("plan", _listed(chosen, ".4g")),
        ("versions", ", ".join(f"{name} {v}" for name, v in record["versions"].items() if v)),
    ]
    notes = []
    if (plan := record["plan"])["fused"]:
        notes.append(
            f"The steps are fused: they approximate the {plan['filter']} filter with "
            f"{plan['filter_deviation']:.1%} RMS error, and the rest of each step is fitted too. "
            "The error budget includes both."
        )
    if plan["kernel_deviation"] is not None:
        notes.append(
            f"The time registers approximate the {plan['construction']} construction with "
            f"{plan['kernel_deviation']:.1%} RMS error. The error budget includes that."
        )
    return Section("Inputs and versions", rows, notes)


def _listed(values: Record, precision: str) -> str:
    return ", ".join(
        f"{name}={format(value, precision) if isinstance(value, float) else value}"
        for name, value in values.items()
        if isinstance(value, str | int | float) and value is not False
    )


def _depth(cost: Record) -> str:
    return _DEPTH_MARKS[cost["depth_basis"]] + count(cost["depth"])
