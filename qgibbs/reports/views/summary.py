"""A run or a compilation in a few lines."""

from collections.abc import Iterable, Iterator

from qgibbs.reports.document import Document, Record, Row, Section
from qgibbs.reports.views.plans import (
    budget_basis,
    cost_label,
    counted,
    floor_rows,
    has_cycles,
    notice_rows,
    part_name,
    stage_rows,
    sweep_contents,
    verdict_rows,
)

STARTS = {
    "mixed": "the maximally mixed state",
    "zero": "|0...0>",
    "circuit": "your circuit",
    "warm": "a warm start",
}
_LOCALITY = (
    "steps of up to {largest_neighbourhood} sites and {largest_step_cx:,} CX, "
    "{distinct_steps:,} distinct, in {layers:,} layers"
)


def summary_view(record: Record, engine: str | None = None) -> Document:
    """`engine` describes the one that ran, if any did."""
    outcome = [*(_outcome(record, engine) if engine else ()), *note_rows(record["notes"])]
    blocks = (
        verdict_rows(record),
        outcome,
        _circuit(record),
        _budget(record["plan"], record["system_qubits"]),
        _files(record),
    )
    heading = f"{record['hamiltonian']} at beta {record['beta']:g}"
    return Document(heading, [Section("", list(rows)) for rows in blocks], record)


def note_rows(notes: Iterable[str]) -> list[Row]:
    return [("note", each) for each in notes]


def estimate_rows(record: Record) -> Iterator[Row]:
    exact = "" if record["exact_energy"] is None else f"  (exact {record['exact_energy']:.6f})"
    yield "energy", _value(record["energy"], record["energy_error"]) + exact
    for name, estimate in record["observables"].items():
        yield f"<{name}>", _value(**estimate)


def _outcome(record: Record, engine: str) -> Iterator[Row]:
    yield "engine", f"{record['engine']}: {engine}"
    yield from estimate_rows(record)
    if (distance := record["distance"]) is not None:
        mark = _mark(record, "global", distance)
        yield "distance", f"{distance:.3g} from the Gibbs state (measured){mark}"
    elif (bounds := record["distance_bounds"]) is not None:
        likely = f"about {record['history'][-1]['distance']:.2g} without the leak (estimated)"
        yield "distance", "from {:.2g} to {:.2g} (bounded), and ".format(*bounds) + likely
    if record["local_distance"] is not None and record["plan"]["target"] == "local":
        mark = _mark(record, "local", local := record["local_distance"])
        yield "pairs", f"{local:.3g} from their Gibbs marginals at most (measured){mark}"
    if (leak := record["leak"]) is not None:
        yield "leak", f"{leak:.2g} (measured); the gates' state differs by at most this"
    if record["counts"]:
        shots = sum(next(iter(record["counts"].values())).values())
        yield "shots", f"{shots:,} in each of the bases {', '.join(record['counts'])}"


def _mark(record: Record, target: str, distance: float) -> str:
    epsilon = record["plan"]["epsilon"]
    if target != record["plan"]["target"] or (
        distance <= epsilon and record["verdict"] == "unknown"
    ):
        return ""
    return f", {'within' if distance <= epsilon else 'ABOVE'} epsilon {epsilon:g}"


def _circuit(record: Record) -> Iterator[Row]:
    plan, system = record["plan"], record["system_qubits"]
    steps = sweep_contents(plan, len(record["jumps"]))
    yield "qubits", f"{record['qubits']} ({system} system, {record['qubits'] - system} ancilla)"
    yield "sweeps", f"{record['sweeps']} of {steps}, from {STARTS[plan['initial']]}"
    yield "CX", f"{record['total_cx']:,} in all{cost_label(record)}, {record['sweep_cx']:,} a sweep"
    yield from stage_rows(record)
    yield from notice_rows(plan["method"]) if has_cycles(plan) else _steps(record)


def _steps(record: Record) -> Iterator[Row]:
    plan = record["plan"]
    if plan["radius"] is not None:
        yield "radius", f"{plan['radius']}: {_LOCALITY.format(**record['locality'])}"
    accept = f"{plan['filter']} filter at rate {plan['rate']:.3g}"
    if plan["construction"] != "coherent":
        yield "accept", f"{plan['construction']} with sigma {plan['sigma']:g}, {accept}"
        yield "", _registers(plan)
    elif plan["nodes"] is not None:
        fit = f", {plan['filter_deviation']:.1%} off (rms)" if plan["fused"] else ""
        yield "accept", f"{accept}, {plan['series']} series of {plan['nodes']} times{fit}"
    else:
        yield "accept", accept
    yield from notice_rows(plan["method"])
    if plan["time"] == "continuous":
        kind = "Heun's method" if plan["fused"] else "weak measurement and coherent term"
        order, time = "second" if plan["fused"] else "first", plan["rate"] * plan["sweeps"]
        yield "step", f"{kind}: exp(tL) to {order} order, up to t = {time:.3g}"
    elif plan["reject"] != "exact":
        yield "reject", _reject(plan)
    if plan["trotter_order"] is not None:
        formula = f"order {plan['trotter_order']}" + ", optimised" * plan["trotter_optimised"]
        yield "Trotter", f"{formula}, step {plan['trotter_step']:.3g} beta"
    elif plan["evolution_error"] is not None:
        yield "evolution", f"qubitized, each within {plan['evolution_error']:.2g} (bounded)"


def _registers(plan: Record) -> str:
    sizes = {"a window": plan["window_nodes"], "a twirl": plan["twirl_nodes"]}
    parts = [f"{name} of {nodes} times" for name, nodes in sizes.items() if nodes]
    return f"{' and '.join(parts) or 'no twirl'}, {plan['kernel_deviation']:.1%} off (rms)"


def _reject(plan: Record) -> str:
    if (rounds := plan.get("rounds")) is not None:
        return f"qsvt, a root of degree {plan['degree']} and {counted(rounds, 'round')} of repair"
    if plan["degree"] is not None:
        period = plan["period"]
        form = "a single window" if period is None else f"windows of period {period:g}/beta"
        return f"qsvt in {form}, degree {plan['degree']:,}"
    parts = [plan["reject"]] + [f"order {plan['order']}"] * (plan["order"] is not None)
    if plan["fused"]:
        parts.append("corrected, and fused with the accept")
    elif plan["reject"] == "recursive":
        parts.append(f"{plan['constants']} constants")
    if plan["closure"]:
        parts.append(f"{plan['closure']} closure")
    return ", ".join(parts + ["amplified"] * plan["amplified"])


def _budget(plan: Record, qubits: int) -> Iterator[Row]:
    budget = plan["budget"]
    basis = budget_basis(budget, qubits)
    yield "budget", f"{budget['total']:.3g} after {counted(plan['sweeps'], 'sweep')} ({basis})"
    if floor := floor_rows(plan):
        yield from floor
        return
    parts = ["mixing"] + ["truncation"] * (plan["radius"] is not None)
    parts += ["trotter"] * (plan["trotter_step"] is not None)
    parts += ["filter", "reject", "leak"] * (plan["reject"] != "exact")
    probe = f"from a probe of {budget['probe_qubits']}: " * (budget["probe_qubits"] < qubits)
    yield "", probe + ", ".join(f"{part_name(x, plan)} {_small(budget[x])}" for x in parts)


def _files(record: Record) -> Iterator[Row]:
    if output := record.get("output"):
        step = output["step"]
        what = "the whole chain" if step is None else f"step {step} (jump {record['jumps'][step]})"
        what = "one cycle" if step is not None and has_cycles(record["plan"]) else what
        yield "wrote", f"{output['path']}: {what}, {output['gates']:,} operations"
        if output.get("gate_set"):
            is_drawn = record["plan"]["schedule"] == "random" and step is None
            yield "gates", _gate_set(output) + ", for a mean draw of the jumps" * is_drawn
    if "plot" in record:
        yield "wrote", record["plot"]


def _gate_set(output: Record) -> str:
    text = "{gate_set} on {qubits:,} qubits, with {t_gates:,} T gates".format(**output)
    if output["gate_set"] == "clifford+rz":
        text += f" and {output['rotations']:,} Rz"
    return f"{text}; the estimate by {output['synthesis']} is {output['estimated_t']:,} T"


def _value(value: float, error: float) -> str:
    return f"{value:.6f}" if error == 0 else f"{value:.4f} +/- {error:.2g}"


def _small(error: float) -> str:
    return "0" if error < 1e-13 else f"{error:.2g}"
