"""What is proved of a plan's steps and what is assumed, and the fitted plan beside it."""

from qgibbs.reports.document import Record, Row, Section, count

_MEANING = (
    "Every step is within the sum of these bounds of a channel that is exactly balanced for the "
    "whole H. No matrix of H and no probe enters them."
)


def certificate_rows(plan: Record) -> list[Row]:
    """For a brief summary."""
    own = plan["certificate"]
    proved = f"every step is within {own['step_error']:.3g} of an exactly balanced channel"
    parts = [("", f"{x['name']} {x['bound']:.2g}, by {x['lemma']}") for x in _parts(own)]
    return [("proved", f"{proved}, in diamond norm"), *parts, *_consequences(plan)]


def certificate_section(plan: Record) -> Section:
    own = plan["certificate"]
    rows = [(x["name"], f"{x['bound']:.2g}, by {x['lemma']}") for x in _parts(own)]
    rows.append(("step error", f"{own['step_error']:.3g} in all, in diamond norm"))
    notes = [_MEANING, "They are for rotations as they stand, and synthesis comes on top."]
    return Section("Certificate", [*rows, *_consequences(plan)], notes)


def fitted_section(record: Record) -> Section:
    title, fitted = "Beside the fitted plan", record["fitted"]
    if "reason" in fitted:
        return Section(title, [("fitted", f"none, as {fitted['reason']}")])
    plan = record["plan"]
    own = record | {"step_cx": record["per_step"][0]["cx"], "rate": plan["rate"]}
    both = own | {"radius": plan["radius"]}, fitted
    rows = [
        ["verdict", *(x["verdict"] for x in both)],
        ["error of a step", f"<= {plan['step_error']:.3g}", "no bound"],
        ["rate", *(f"{x['rate']:.3g}" for x in both)],
        ["radius", *("all of H" if x["radius"] is None else f"{x['radius']:,}" for x in both)],
        *([name, *(count(x[key]) for x in both)] for key, name in _COUNTS.items()),
    ]
    needed = fitted["sweeps"] * fitted["rate"] / plan["rate"]
    note = (
        "The fitted plan is what you get without --step-error and --sweeps. Sweeps go about as "
        f"1/rate, so its own would be {count(max(1, needed))} at the proved rate. That is no bound."
    )
    return Section(title, rows, [note], ["", "proved", "fitted"])


_COUNTS = {
    "sweeps": "sweeps",
    "qubits": "qubits",
    "step_cx": "CX of the costliest step",
    "total_cx": "CX in all",
}


def _parts(certificate: Record) -> list[Record]:
    return [each for each in certificate["parts"] if each["bound"]]


def _consequences(plan: Record) -> list[Row]:
    own = plan["certificate"]
    rate = f"{own['rate']:.3g}, so a step accepts with a probability of {own['acceptance']:.2g}"
    steps, distance = f"{own['steps']:,} planned steps", f"{own['drift']:.3g}"
    drift = f"{steps} end within a trace distance of {distance} from the exact chain"
    if own["drift"] >= 1:
        drift = f"the errors of {steps} add up to {distance}, which bounds no distance"
    rows: list[Row] = [("rate", f"{rate} at most")]
    if own["sweeps"] * own["acceptance"] < 1:
        rows.append(("", "at that rate the sweeps are TOO FEW to accept each jump even once"))
    rows.append(("drift", drift))
    if own["drift"] > plan["epsilon"]:
        rows.append(("", "that is ABOVE epsilon; a new plan with step_error=auto stays within it"))
    assumed = dict.fromkeys([*own["assumptions"], *plan["assumptions"]])
    return rows + [("assumed", each) for each in assumed]
