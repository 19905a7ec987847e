"""How cost grows with precision and size, and what the options beside the default cost.

`python benchmarks/scaling.py docs/images/scaling.png` draws the first two.
"""

import sys
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np
from harness import Row, qgibbs, reaches_epsilon, reject, simulated

EPSILONS = ("0.02", "1e-3", "1e-4", "1e-5", "1e-6", "1e-7")
SITES = (20, 100, 300, 1000, 3000, 10000)
_MOST_CX = {"1e-4": (4e5, 1e5), "1e-6": (6e6, 1.5e6)}  # of tfim:3: from the mixed state, and warm


@cache
def compiled(line: str) -> dict[str, Any]:
    return qgibbs(f"compile {line}").record


def at_epsilon(name: str, epsilon: str, more: str = "") -> dict[str, Any]:
    return compiled(f"{name} --beta 1 --epsilon {epsilon}{more}")


def site_cx(sites: int) -> float:
    return compiled(f"tfim:{sites} --beta 1")["total_cx"] / sites


def precision() -> Iterator[Row]:
    """The counted CX of verified plans as epsilon falls.

    tfim:3 may take 4×10⁵ CX at 1e-4 and 6×10⁶ at 1e-6, or with a warm start 10⁵ and 1.5×10⁶. At
    1e-7 the fits magnify rounding, so the counts depend on the linear-algebra library.
    """
    for name in ("tfim:3", "C3"):
        for epsilon in EPSILONS:
            record, is_met = at_epsilon(name, epsilon), True
            cells = {"H": f"`{name}`", "epsilon": epsilon, **_steps(record)}
            cells |= {"CX": f"{record['total_cx']:.1e}", "CX, warm": ""}
            if epsilon in _MOST_CX:
                warm, (most, most_warm) = (
                    at_epsilon(name, epsilon, " --initial warm"),
                    _MOST_CX[epsilon],
                )
                cells["CX, warm"] = f"{warm['total_cx']:.1e}"
                is_cheap = record["total_cx"] <= most and warm["total_cx"] <= most_warm
                is_met = reaches_epsilon(warm) and (is_cheap or name != "tfim:3")
            yield cells, is_met and reaches_epsilon(record)


def precise_gates() -> Iterator[Row]:
    """A plan for a tight epsilon, simulated gate by gate on Aer. It must end within epsilon."""
    yield simulated("C3 --beta 1 --epsilon 1e-4", "aer")[1]


def sizes() -> Iterator[Row]:
    """The CX for each site of a chain as it grows, by extrapolated plans.

    A site of tfim:10000 may cost 8 times a site of tfim:100.
    """
    for sites in SITES:
        record, ratio = compiled(f"tfim:{sites} --beta 1"), site_cx(sites) / site_cx(100)
        cells = {"H": f"`tfim:{sites}`", "radius": record["plan"]["radius"], **_steps(record)}
        cells |= {"CX a site": f"{site_cx(sites):.1e}", "by `tfim:100`": f"{ratio:.2g}"}
        yield cells, reaches_epsilon(record) and ratio <= 8


def options() -> Iterator[Row]:
    """The counted CX of options beside the default.

    σ± jumps may take 8,000 CX, the constructions 25,000 and continuous time 10⁵. The qsvt reject
    may take 3×10⁵ on tfim:3 at β = 1, and elsewhere 30 times the default's CX. σ± without Z misses
    its target: those jumps mix this chain slowly however they are built, and one step for both has
    twice the modes.
    """
    for line, option, most in (
        ("tfim:3 --beta 1", "--jumps +-Z", 8000),
        ("tfim:3 --beta 1", "--jumps +-", 8000),
        ("tfim:3 --beta 1", "--construction fourier", 25_000),
        ("tfim:3 --beta 1", "--construction phase-estimation", 25_000),
        ("tfim:3 --beta 1", "--construction interpolated", 25_000),
        ("tfim:3 --beta 1", "--time continuous", 1e5),
        ("tfim:3 --beta 1", "--reject qsvt", 3e5),
        ("tfim:3 --beta 3", "--reject qsvt", None),  # these may take 30 times the default's CX
        ("tfim:20 --beta 1", "--reject qsvt", None),
        ("heisenberg:20 --beta 1", "--reject qsvt", None),
    ):
        record, default = compiled(f"{line} {option}"), compiled(line)["total_cx"]
        cells = {
            "`qgibbs compile`": f"`{line} {option}`",
            "verdict": record["verdict"],
            "reject": reject(record["plan"]),
            "qubits": record["qubits"],
            "CX": f"{record['total_cx']:,}",
            "by the default": f"{record['total_cx'] / default:.1f}",
        }
        yield cells, reaches_epsilon(record) and record["total_cx"] <= (most or 30 * default)


def choices() -> Iterator[Row]:
    """The CX of other jumps and filters, as multiples of those for the default.

    The default is X and Z jumps with the Glauber filter. A plan that is not verified is said to
    stall.
    """
    flags = "--jumps XYZ", "--jumps YZ", "--jumps Z", "--filter metropolis", "--filter gaussian"
    for name in ("tfim:6", "mfim:6", "heisenberg:6", "C3", "H2"):
        default = compiled(f"{name} --beta 1")["total_cx"]
        cells: dict[str, object] = {"H": f"`{name}`", "default CX": f"{default:,}"}
        for flag in flags:
            record = compiled(f"{name} --beta 1 {flag}")
            is_sound = record.get("verdict") == "verified"
            cells[f"`{flag}`"] = f"{record['total_cx'] / default:.2f}" if is_sound else "stalls"
        yield cells, True


def _steps(record: dict[str, Any]) -> dict[str, object]:
    plan = record["plan"]
    return {
        "order": plan["order"],
        "times": plan["nodes"],
        "rate": f"{plan['rate']:.2f}",
        "sweeps": record["sweeps"],
        "qubits": f"{record['qubits']:,}",
    }


def draw(path: str) -> None:
    from matplotlib.figure import Figure

    def fitted(axes: Any, name: str, xs: Sequence[float], ys: Sequence[float], x: str) -> None:
        """A power of x as a solid line, and a power of its logarithm as a dashed one."""
        (marks,) = axes.loglog(xs, ys, "o")
        between, powers = np.geomspace(xs[0], xs[-1]), []
        for of, style in ((np.asarray, "-"), (np.log, "--")):
            power, offset = np.polyfit(np.log(of(xs)), np.log(ys), 1)
            curve = np.exp(offset) * of(between) ** power
            axes.loglog(between, curve, style, color=marks.get_color(), linewidth=1)
            powers.append(power)
        marks.set_label(f"{name}: $({x})^{{{powers[0]:.2f}}}$, or $\\ln^{{{powers[1]:.1f}}}({x})$")
        axes.legend(frameon=False, loc="upper left")

    figure = Figure(figsize=(9, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    for name in ("tfim:3", "C3"):
        costs = [at_epsilon(name, each)["total_cx"] for each in EPSILONS]
        fitted(left, name, [1 / float(each) for each in EPSILONS], costs, r"1/\epsilon")
    fitted(right, "tfim:n", SITES, [site_cx(each) for each in SITES], "n")
    left.set(xlabel=r"$1/\epsilon$", ylabel="CX in all", title="Verified plans")
    right.set(xlabel="sites n", ylabel="CX for each site", title="Extrapolated plans, epsilon 0.02")
    figure.savefig(path, dpi=110, metadata={"Software": None})


if __name__ == "__main__":
    draw(*sys.argv[1:])
