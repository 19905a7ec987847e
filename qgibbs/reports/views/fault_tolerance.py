"""The part of an estimate that is about T gates and the surface code."""

import numpy as np

from qgibbs.reports.document import Record, Row, Section, count, in_figures
from qgibbs.reports.views.plans import cost_label

FRONTIER = "Qubits against run time"
_MACHINES_SHOWN = 4
_BASES = {"counted": "counted", "modelled": "modelled", "bound": "modelled, an upper bound"}
_LONG_UNITS = {"years": 365.25 * 86400, "days": 86400, "hours": 3600, "min": 60}
_SHORT_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6}


def t_row(record: Record) -> Row:
    own, total = record["clifford_t"], f"{count(record['total_t'])} in all{cost_label(record)}"
    method = f"{record['synthesis']['method']} synthesis ({_BASES[own['basis']]})"
    return "T", f"{total}, with {method}"


def machine_row(record: Record) -> Row:
    if record["physical_qubits"] is None:
        return "surface code", f"not estimated: {record['physical']['reason']}"
    machine = f"{record['physical_qubits']:,} qubits for {duration(record['runtime_seconds'])}"
    return "surface code", f"{machine} (modelled){cost_label(record)}"


def t_gates(record: Record) -> Section:
    own, synthesis = record["clifford_t"], record["synthesis"]
    qubits = f"{record['width']:,}"
    if own["qubits"] > record["width"]:
        qubits += (
            f", if rotations take turns at one ancilla; that depth takes {own['qubits']:,}, of "
            f"which they borrow {own['synthesis_ancillas']:,}"
        )
    each = f"a modelled {synthesis['t_per_rotation']} T"
    if own["basis"] == "counted" and own["rotations"]:
        each = f"a mean of {(own['t'] - own['exact_t']) / own['rotations']:.1f} T"
    rotations = (
        f"{count(own['rotations'])} at {each}, each within "
        f"{synthesis['rotation_error']:.2g} in half the diamond norm"
    )
    phasing = "not used, as no group of equal rotations would gain from it"
    if own["adders"]:
        phasing = (
            f"{count(own['adders'])} adders replace "
            f"{count(record['in_all']['rotations'] - own['rotations'])} rotations; without them, "
            f"{count(own['t_without_phasing'])} T"
        )
    rows = [
        ("synthesis", f"{synthesis['method']}: {synthesis['assumptions']}"),
        ("rotations", rotations),
        ("phasing", phasing),
        ("depth", f"<= {count(own['t_depth'])} layers of T gates and measurements, as modelled"),
        ("qubits", qubits),
    ]
    notes = []
    if own["basis"] == "bound":
        notes.append(
            "The phases of signal processing were not solved for, so each is charged as a "
            "rotation. Rotations and T are upper bounds."
        )
    if record["least_qubits"] < record["qubits"]:
        notes.append(
            f"With --max-qubits, down to {record['least_qubits']:,}, fewer steps run side by side. "
            "That takes a smaller machine, but more T gates and more layers."
        )
    if own["qubits"] < record["qubits"]:
        notes.append("Fewer steps run side by side here than in CX, to leave room for the adders.")
    if own["qubits"] > (record["plan"]["max_qubits"] or own["qubits"]):
        notes.append("The cap leaves no room for the ancilla that this synthesis needs.")
    return Section("T gates", rows, notes)


def surface_code(record: Record) -> Section:
    physical, hardware = record["physical"], record["physical"]["hardware"]
    assumed = (
        "error rate {error_rate:g}, gates of {gate_ns:,} ns, measurements of {measurement_ns:,} "
        "ns, failure probability up to {failure_probability:g}"
    )
    aim = "the fewest qubits" if hardware["minimise"] == "qubits" else "the shortest run"
    kind = hardware["factory"]
    factories = "any factory" if kind == "any" else f"{kind} factories"
    rows = [("assumed", assumed.format(**hardware)), ("chosen for", f"{aim}, with {factories}")]
    if physical["reason"]:
        return Section("Surface code", [*rows, ("not estimated", physical["reason"])])
    qubits = f"{physical['physical_qubits']:,}"
    if physical["factory"]:
        qubits += ", with {factory_qubits:,} in {factory} factories".format(**physical)
    circuit = f"{physical['circuit_qubits']:,} qubits and {count(physical['t_depth'])} layers"
    if physical["circuit_qubits"] < record.get("clifford_t", {}).get("qubits", 0):
        circuit += ", as the rotations take turns at one ancilla"
    code = "distance {code_distance}, {logical_qubits:,} logical qubits with routing"
    rows += [
        ("qubits", qubits),
        ("circuit", circuit),
        ("code", code.format(**physical)),
        ("run time", f"{duration(physical['runtime_seconds'])} for one copy of the state"),
        ("failure", f"{physical['failure_probability']:.2g}, on top of the error budget"),
    ]
    note = "Modelled by qdk.qre, with Clifford gates taking no time."
    return Section("Surface code", rows, [note])


def frontier(record: Record) -> Section:
    """Both ends, and a few machines that are evenly spread in time between them."""
    machines = record["physical"]["frontier"]
    times = np.log([each["runtime_seconds"] for each in machines])
    wanted = np.linspace(times[0], times[-1], _MACHINES_SHOWN)
    shown = [machines[index] for index in np.unique([abs(times - x).argmin() for x in wanted])]
    rows = [
        [
            count(each["physical_qubits"]),
            duration(each["runtime_seconds"]),
            str(each["code_distance"]),
            each["factory"] or "none",
        ]
        for each in shown
    ]
    notes = [f"JSON and CSV list all {len(machines)} machines."] * (len(machines) > len(shown))
    return Section(FRONTIER, rows, notes, ["qubits", "one copy", "distance", "factory"])


def time_unit(seconds: float) -> tuple[str, float]:
    """The longest that gives a readable number, and its seconds."""
    fitting = [(name, length) for name, length in _LONG_UNITS.items() if seconds >= 2 * length]
    fitting += [(name, length) for name, length in _SHORT_UNITS.items() if seconds >= length]
    return fitting[0] if fitting else ("ns", 1e-9)


def duration(seconds: float) -> str:
    name, length = time_unit(seconds)
    return f"{in_figures(seconds / length)} {name}"
