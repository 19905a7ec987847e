"""The flags. Their values are checked, and their defaults set, by the Python interface."""

import argparse
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

from qgibbs import __version__
from qgibbs.errors import InputError

# Each is a keyword of `qgibbs.compile`: its type, a placeholder and its help.
COMPILE_OPTIONS: dict[str, tuple[type, str, str]] = {
    "chemical_potential": (float, "MU", "for fermions: take H - MU N"),
    "epsilon": (float, "E", "target trace distance from the Gibbs state (default 0.02)"),
    "method": (str, "M", "lcu (default): from oracles; patch: from each neighbourhood's matrices"),
    "radius": (int, "R", "each step uses only the terms within this many bonds of its jump"),
    "jumps": (
        str,
        "J",
        "letters for every site (default XZ; +- is sigma+-), or Pauli sums: 'X0,Z0 + Y1'",
    ),
    "filter": (str, "F", "glauber (default), metropolis or gaussian"),
    "sigma": (float, "S", "energy resolution (default 1) and gaussian width, in units of 1/beta"),
    "series": (str, "S", "fitted (default), or integral: the paper's truncated integral"),
    "reject": (str, "R", "recursive (default), taylor or qsvt"),
    "constants": (str, "C", "of the recursion: tuned (default) or paper"),
    "closure": (str, "C", "of the recursion, to preserve the trace: sqrt or balanced"),
    "amplified": (bool, "", "amplify each level of the recursion, as in the paper"),
    "order": (int, "N", "levels of the recursion, or terms of the Taylor series"),
    "rate": (float, "R", "factor on the probability of accepting a jump"),
    "schedule": (str, "S", "sweep (default): the jumps in turn; random: drawn for each step"),
    "initial": (str, "I", "mixed (default), zero, or a .qasm or .qpy circuit"),
    "construction": (str, "C", "coherent (default), fourier, phase-estimation or interpolated"),
    "time": (str, "T", "discrete (default), or continuous: exp(tL) by weak measurements"),
    "plain": (bool, "", "leave out the savings, to compare with a direct build"),
    "evolution": (str, "E", "trotter (default) or qsvt"),
}
# Each is a keyword of `Sampler.run`.
RUN_OPTIONS: dict[str, tuple[type, str, str]] = {
    "engine": (str, "E", "aer, shots, mps or operator (default: by size)"),
    "shots": (int, "N", "for each basis (default 1000), or trajectories (200)"),
    "max_bond": (int, "N", "on the mps engine (default 64)"),
    "noise": (float, "P", "depolarising probability of a CX"),
}
# Each is a keyword of `qgibbs.analyze`.
ANALYZE_OPTIONS: dict[str, tuple[type, str, str]] = {
    "construction": (
        str,
        "C",
        "coherent (default), fourier, phase-estimation, interpolated, davies, inverse-metropolis, "
        "haar, or classical-metropolis, -glauber, -hastings or -noisy",
    ),
    "time": (str, "T", "discrete (default): one random jump a step; continuous: their sum"),
    "jumps": (str, "J", "letters for every site (default XYZ), or Pauli sums: 'X0,Z0 + Y1'"),
    **{name: COMPILE_OPTIONS[name] for name in ("filter", "sigma", "epsilon", "initial")},
    "chemical_potential": COMPILE_OPTIONS["chemical_potential"],
    "rate": (float, "R", "factor on the jumps (default: the paper's 1/s^2, or if continuous 1)"),
    "seed": (int, "N", "for the random bases of haar"),
}
# Each is a field of `qgibbs.Hardware`.
_HARDWARE_OPTIONS: dict[str, tuple[type, str, str]] = {
    "error-rate": (float, "P", "of physical gates and measurements (default 0.001)"),
    "gate-ns": (int, "NS", "time of a physical gate (default 50)"),
    "measurement-ns": (int, "NS", "time of a physical measurement (default 100)"),
    "failure-probability": (float, "P", "allowed for a logical fault in the run (default 0.01)"),
    "minimise": (str, "M", "qubits (default) or runtime"),
}
MOST_POINTS = 2000  # of a scan, whose file is written anew for each
_GRID = f"a list such as 0.5,1,2, or start:stop:count with a count from 2 to {MOST_POINTS}"
_SUBMIT_SWITCHES = {
    "--dynamical-decoupling": "give idle sites a pair of X pulses",
    "--readout-mitigation": "measure the readout's errors in the same job, and undo them",
    "--dry-run": "stop after the checks",
    "--force": "send a job that is forecast to return noise",
    "--again": "pay for a new job although one for the same request has ended",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see '{self.prog} --help'")


def parse(argv: Sequence[str]) -> argparse.Namespace:
    # argparse takes -ZZ and -1e-3 for flags, but never a word with a space in it.
    words = [f" {word}" if re.match(r"-([0-9.(IXYZ]|inf)", word) else word for word in argv]
    return _parser().parse_args(words)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="qgibbs",
        description="Compile a Hamiltonian and a temperature to Gibbs-sampling circuits.",
        epilog="example: qgibbs run tfim:3 --beta 1",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"qgibbs {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def on_hamiltonian(name: str, purpose: str) -> argparse.ArgumentParser:
        each = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        each.add_argument(
            "hamiltonian",
            metavar="H",
            help="a model (tfim:3, heisenberg:6, tfim:4x4,h=3), a Pauli expression "
            "('-Z0 Z1 - 0.5*X0'), a file, or - for standard input",
        )
        each.add_argument(
            "--qubit-order",
            nargs="?",
            const="reversed",
            metavar="O",
            help="of dense labels and matrices: qiskit (default) has qubit 0 rightmost; "
            "reversed, or no value, leftmost",
        )
        each.add_argument("--dataset", metavar="NAME", help="in an HDF5 or JSON file of several")
        each.add_argument("--json", action="store_true", help="print JSON instead of a summary")
        return each

    def at_temperature(name: str, purpose: str) -> argparse.ArgumentParser:
        each = on_hamiltonian(name, purpose)
        either = each.add_mutually_exclusive_group(required=True)
        either.add_argument("--beta", type=float, metavar="B", help="1/temperature")
        either.add_argument(
            "--temperature", type=_inverse, dest="beta", metavar="T", help="in the units of H"
        )
        return each

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        return with_sampler(at_temperature(name, purpose))

    def with_sampler(each: argparse.ArgumentParser) -> argparse.ArgumentParser:
        each.add_argument("--sweeps", type=int, metavar="N", help="instead of the planned number")
        each.add_argument("--seed", type=int, metavar="N", help="for shots and random schedules")
        _add_options(each, "the sampler (the planner chooses what is left out)", COMPILE_OPTIONS)
        return each

    run = command("run", "compile, simulate, and compare with the exact Gibbs state")
    _add_running(run)
    _add_plot(run, "the convergence", "convergence.png")

    compile_ = command("compile", "write the circuit as OpenQASM 3 or QPY")
    compile_.add_argument(
        "-o", "--output", metavar="FILE", help=".qasm or .qpy; without, only plan"
    )
    compile_.add_argument("--step", type=int, metavar="K", help="write only step K, from 0")

    estimate = command("estimate", "report the cost, from gates to physical qubits")
    estimate.add_argument(
        "-o", "--output", metavar="FILE", help="also write a .json, .csv, .md or .html report"
    )
    estimate.add_argument(
        "--time-limit", type=float, metavar="S", help="for the plots in .html (default 60 seconds)"
    )
    _add_options(estimate, "the surface code (needs pip install 'qgibbs[qre]')", _HARDWARE_OPTIONS)

    analyze = at_temperature("analyze", "balance, ergodicity, gap and mixing of the exact chain")
    _add_options(analyze, "the chain", ANALYZE_OPTIONS)
    analyze.add_argument(
        "--compare", action="store_true", help="add every construction's gap, and its CX to epsilon"
    )
    _add_plot(analyze, "the analysis or the comparison", "analysis.png")
    analyze.add_argument(
        "--time-limit", type=float, metavar="S", help="in seconds (default 3600; comparing, 600)"
    )

    submit = command("submit", "run on an IBM device, or on a fake_... one locally")
    submit.add_argument(
        "--backend", required=True, metavar="NAME", help="as ibm_... or fake_boston"
    )
    submit.add_argument("--shots", type=int, metavar="N", help="for each basis (default 4000)")
    _add_measuring(submit)
    for flag, text in _SUBMIT_SWITCHES.items():
        submit.add_argument(flag, action="store_true", help=text)
    submit.add_argument(
        "-o", "--output", metavar="FILE", help="with --dry-run, the first circuit as .qasm or .qpy"
    )
    _add_waiting(submit, math.inf, "(default: until it ends; 0 only sends)")

    scan = on_hamiltonian("scan", "run at many temperatures, sizes or methods, in parallel")
    either = scan.add_mutually_exclusive_group(required=True)
    either.add_argument("--beta", type=_grid, dest="betas", metavar="B,B", help=_GRID)
    either.add_argument(
        "--temperature", type=_temperatures, dest="temperatures", metavar="T,T", help="likewise"
    )
    scan.add_argument("--size", metavar="N,N", help="of a model, as 2,3,4 or 2x2,2x3")
    scan.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="the .json that keeps the points (default scan-....json), or a .csv of the table",
    )
    either = scan.add_mutually_exclusive_group()
    either.add_argument("--workers", type=int, metavar="N", help="processes (default: all cores)")
    either.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster (extra: dask)")
    scan.epilog = "--method takes a list too. The same command resumes a scan that was stopped."
    _add_running(with_sampler(scan))
    _add_plot(scan, "the energy and the heat capacity", "scan.png")

    show = on_hamiltonian("show", "print the terms as they were understood")
    _add_options(show, "fermions", {x: COMPILE_OPTIONS[x] for x in ["chemical_potential"]})

    purpose = "collect a submitted job, or list all"
    fetch = commands.add_parser("fetch", help=purpose, description=purpose, allow_abbrev=False)
    fetch.add_argument("job", nargs="?", metavar="JOB", help="its id, or the path of its record")
    fetch.add_argument("--json", action="store_true", help="print JSON instead of a summary")
    _add_waiting(fetch, 0.0, "(with no number: until it ends)")
    return parser


def _inverse(temperature: str) -> float:
    with suppress(ValueError):
        if float(temperature) > 0:
            return 1 / float(temperature)
    raise argparse.ArgumentTypeError(f"{temperature.strip()!r} is not a number above 0, or inf")


def _grid(text: str) -> list[float]:
    values: list[float] = []
    for part in text.split(","):
        try:
            if ":" not in part:
                values.append(float(part))
                continue
            first, last, count = part.split(":")
            start, stop, steps = float(first), float(last), int(count) - 1
            if not 0 < steps < MOST_POINTS:
                raise ValueError
        except ValueError:
            raise argparse.ArgumentTypeError(f"{part.strip()!r} is not {_GRID}") from None
        # With 12 digits, 0.1:0.3:3 gives the same points as 0.1,0.2,0.3.
        values += [float(f"{start + (stop - start) * i / steps:.12g}") for i in range(steps + 1)]
    return values


def _temperatures(text: str) -> list[float]:
    values = _grid(text)
    for each in values:
        _inverse(str(each))
    return values


def _add_options(
    command: argparse.ArgumentParser, title: str, options: dict[str, tuple[type, str, str]]
) -> None:
    group = command.add_argument_group(title)
    for name, (kind, placeholder, text) in options.items():
        option = name.replace("_", "-")
        if kind is bool:
            group.add_argument(f"--{option}", action="store_true", help=text)
        else:
            group.add_argument(f"--{option}", type=kind, metavar=placeholder, help=text)


def _add_plot(command: argparse.ArgumentParser, subject: str, default: str) -> None:
    text = f"draw {subject} to a .png, .svg or .pdf (default {default})"
    command.add_argument("--plot", nargs="?", const=default, metavar="FILE", help=text)


def _add_running(command: argparse.ArgumentParser) -> None:
    _add_options(command, "the simulation", RUN_OPTIONS)
    _add_measuring(command)


def _add_measuring(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--observable",
        action="append",
        dest="observables",
        metavar="O",
        help="a Pauli expression to measure; may be repeated",
    )
    command.add_argument(
        "--time-limit", type=float, metavar="S", help="for a simulation, in seconds (default 3600)"
    )


def _add_waiting(command: argparse.ArgumentParser, default: float, remark: str) -> None:
    command.add_argument(
        "--wait",
        type=float,
        nargs="?",
        const=math.inf,
        default=default,
        metavar="S",
        help=f"seconds to wait for the job {remark}",
    )
