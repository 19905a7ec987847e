"""The flags. Their values are checked, and their defaults set, by the Python interface."""

import argparse
import math
import re
from collections.abc import Sequence
from typing import NoReturn

from qgibbs import __version__
from qgibbs.cli import options
from qgibbs.cli.outputs import answer
from qgibbs.cli.temperatures import GRID, grid, inverse_or_zero, temperatures, varied
from qgibbs.errors import InputError

_TAKE_PLANS = ("run", "estimate", "submit", "compile")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see '{self.prog} --help'")

    def _print_message(self, message: str, file: object = None) -> None:
        """The help and the version. argparse's own would hide a failure to write them."""
        answer(message, end="")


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

    def plain(name: str, purpose: str) -> argparse.ArgumentParser:
        each = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        each.add_argument("--json", action="store_true", help="print JSON instead of a summary")
        return each

    def on_hamiltonian(name: str, purpose: str) -> argparse.ArgumentParser:
        each = plain(name, purpose)
        each.add_argument(
            "hamiltonian",
            metavar="H",
            help="a model (tfim:3, heisenberg:6, tfim:4x4,h=3, tfim:edges.txt), a Pauli "
            "expression ('-Z0 Z1 - 0.5*X0'), a file, or - for standard input"
            + "; or a saved plan, which needs no --beta"
            * (name in _TAKE_PLANS),
        )
        each.add_argument(
            "--qubit-order",
            nargs="?",
            const="reversed",
            metavar="O",
            help="the order in dense labels and matrices: qiskit (default) has qubit 0 rightmost; "
            "reversed, or the flag alone, has it leftmost",
        )
        _add_options(each, None, options.READ_OPTIONS)
        return each

    def at_temperature(name: str, purpose: str) -> argparse.ArgumentParser:
        each = on_hamiltonian(name, purpose)
        either = each.add_mutually_exclusive_group()
        either.add_argument("--beta", type=float, metavar="B", help="1/temperature")
        either.add_argument(
            "--temperature",
            type=inverse_or_zero,
            dest="beta",
            metavar="T",
            help="in the units of H; 0 is so cold that the ground states hold all but epsilon",
        )
        return each

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        return with_sampler(at_temperature(name, purpose))

    def with_sampler(each: argparse.ArgumentParser) -> argparse.ArgumentParser:
        each.add_argument(
            "--sweeps",
            type=int,
            metavar="N",
            help="the number of sweeps, instead of the planned one. Above 10 qubits, compile and "
            "estimate assume that the chain mixes in so many, and do not study that. With "
            "--step-error that is assumed at any size",
        )
        # Counting draws nothing, but scripts pass the same flags to every command.
        text = (
            argparse.SUPPRESS
            if "estimate" in each.prog
            else "the seed for shots and random schedules"
        )
        each.add_argument("--seed", type=int, metavar="N", help=text)
        text = "a saved plan whose steps and sweeps are to be used for this H, with no search"
        each.add_argument("--like", metavar="PLAN", help=text)
        _add_options(
            each, "the sampler (the planner chooses what is left out)", options.COMPILE_OPTIONS
        )
        return each

    run = command("run", "compile, simulate, and compare with the exact Gibbs state")
    _add_running(run)
    _add_plot(run, "the convergence", "convergence.png")

    compile_ = command("compile", "write the circuit as OpenQASM or QPY, or save the plan")
    _add_output(
        compile_, "a .qasm or .qpy circuit, or a .json plan; without it, the plan is only shown"
    )
    compile_.add_argument("--step", type=int, metavar="K", help="write only step K, from 0")
    compile_.add_argument(
        "--qasm-version",
        type=int,
        metavar="V",
        help="the version of OpenQASM: 3 (default), or 2 for pytket and PennyLane",
    )
    compile_.add_argument(
        "--gates",
        metavar="G",
        help="clifford+t: synthesised by gridsynth; clifford+rz: as estimates count it, before "
        "synthesis (default: CX and one-qubit gates)",
    )
    _add_readout(compile_)
    compile_.add_argument(
        "--no-refine",
        action="store_false",
        dest="refine",
        help="read with the sampler's own steps, and plan no finer ones for a long chain",
    )
    _add_time_limit(compile_, "the seconds that planning may take (default 3600)")

    estimate = command("estimate", "report the cost, from gates to physical qubits")
    _add_output(estimate, "also write a .json, .csv, .md or .html report")
    estimate.add_argument(
        "--precision",
        type=float,
        metavar="P",
        help="the standard error of the answer that is priced, which by default is the energy "
        "(default: a thousandth of the sum of its weights); with --free-energy, the error of log Z",
    )
    either = estimate.add_mutually_exclusive_group()
    either.add_argument(
        "--observable",
        action="append",
        dest="observables",
        metavar="O",
        help="price this Pauli expression",
    )
    either.add_argument("--free-energy", action="store_true", help="price the free energy")
    either.add_argument("--response", nargs=2, metavar=("A", "B"), help="price <A(t)B>")
    estimate.add_argument("--times", type=grid, metavar="T,T", help=f"of --response: {GRID}")
    _add_plot(estimate, "physical qubits against run time", "frontier.png")
    _add_time_limit(
        estimate,
        "the seconds for planning and for the plots of an .html report together (by default 3600 "
        "and 60)",
    )
    _add_options(
        estimate, "the surface code (needs the extra qgibbs[qre])", options.HARDWARE_OPTIONS
    )

    analyze = at_temperature(
        "analyze", "balance, ergodicity, gap and relaxation of the exact chain"
    )
    _add_options(analyze, "the chain", options.ANALYZE_OPTIONS)
    analyze.add_argument(
        "--compare",
        action="store_true",
        help="also compare the gaps and the CX of all constructions, and the methods",
    )
    _add_plot(analyze, "the analysis or the comparison", "analysis.png")
    _add_time_limit(
        analyze,
        "the seconds for everything (default 3600, and 600 with --compare); "
        "sampling plans for a quarter, or by default for 25",
    )

    submit = command("submit", "run on an IBM device, or on a fake_... one locally")
    submit.add_argument(
        "--backend", required=True, metavar="NAME", help="a device such as ibm_..., or fake_boston"
    )
    _add_options(submit, None, options.SUBMIT_OPTIONS)
    _add_measuring(submit)
    _add_readout(submit)
    _add_output(submit, "with --dry-run, the first circuit as .qasm or .qpy")
    _add_waiting(submit, math.inf, "(default: until it ends; 0 only sends)")

    scan = on_hamiltonian("scan", "run at many temperatures, couplings, sizes or methods")
    either = scan.add_mutually_exclusive_group()
    either.add_argument("--beta", type=grid, dest="betas", metavar="B,B", help=GRID)
    either.add_argument(
        "--temperature",
        type=temperatures,
        dest="temperatures",
        metavar="T,T",
        help="the same for temperatures",
    )
    scan.add_argument(
        "--vary",
        type=varied,
        action="append",
        metavar="NAME=V,V",
        help="a parameter of the model, chemical_potential or particles, and its values, as in "
        "h=0.5,1 or h=0:2:9; may be repeated",
    )
    scan.add_argument("--size", metavar="N,N", help="the sizes of a model, as in 2,3,4 or 2x2,2x3")
    _add_output(
        scan, "the .json that keeps the points (default scan-....json), or a .csv of the table"
    )
    _add_workers(scan)
    scan.epilog = "--method takes a list too. The same command resumes a scan that was stopped."
    _add_running(with_sampler(scan))
    _add_plot(scan, "the energy, the heat capacity and any observables", "scan.png")

    thermal = at_temperature("thermodynamics", "log Z, the free energy and the entropy")
    text = "the error that log Z may have (default: 0.01 for each qubit)"
    thermal.add_argument("--precision", type=float, metavar="P", help=text)
    _add_output(thermal, "also write a .json, .csv, .md or .html report")
    _add_plot(thermal, "the three against temperature", "thermodynamics.png")
    _add_workers(thermal)
    _add_time_limit(thermal, "the seconds for planning and simulating each point (default 3600)")
    _add_options(thermal, "the samplers and their simulation", options.THERMODYNAMICS_OPTIONS)

    show = on_hamiltonian("show", "print the terms as they were understood")
    _add_options(show, "the state", options.STATE_OPTIONS)

    job = "its id, or its record's path"
    fetch = plain("fetch", "collect a submitted job, or list all")
    fetch.add_argument("job", nargs="?", metavar="JOB", help=job)
    _add_waiting(fetch, 0.0, "(with no number: until it ends)")
    cancel = plain("cancel", "stop a job that is queued or running")
    cancel.add_argument("job", metavar="JOB", help=job)
    return parser


_SHORT = {"zero_noise_extrapolation": ["--zne"]}


def _add_options(
    command: argparse.ArgumentParser, title: str | None, flags: options.Options
) -> None:
    group = command.add_argument_group(title) if title else command
    for name, (kind, placeholder, text) in flags.items():
        option = name.replace("_", "-")
        if kind is bool:
            group.add_argument(f"--{option}", *_SHORT.get(name, ()), action="store_true", help=text)
        else:
            group.add_argument(f"--{option}", type=kind, metavar=placeholder, help=text)


def _add_plot(command: argparse.ArgumentParser, subject: str, default: str) -> None:
    text = f"draw {subject} to a .png, .svg or .pdf (default {default})"
    command.add_argument("--plot", nargs="?", const=default, metavar="FILE", help=text)


def _add_workers(command: argparse.ArgumentParser) -> None:
    either = command.add_mutually_exclusive_group()
    either.add_argument("--workers", type=int, metavar="N", help="processes (default: all cores)")
    either.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="the address of a Dask cluster (needs the extra dask)",
    )


def _add_readout(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--readout",
        action="append",
        nargs="?",
        const="",
        metavar="O",
        help="after the planned sweeps, read the energy and any Pauli expression O in each of "
        "--sweeps more, by mid-circuit measurements; may be repeated",
    )


def _add_running(command: argparse.ArgumentParser) -> None:
    _add_options(command, "the simulation", options.RUN_OPTIONS)
    _add_measuring(command)


def _add_measuring(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--observable",
        action="append",
        dest="observables",
        metavar="O",
        help="a Pauli expression to measure; may be repeated",
    )
    each = ", at each point" * ("scan" in command.prog)
    _add_time_limit(command, f"the seconds for planning and simulating{each} (default 3600)")


def _add_time_limit(command: argparse.ArgumentParser, text: str) -> None:
    command.add_argument("--time-limit", type=float, metavar="S", help=text)


def _add_output(command: argparse.ArgumentParser, text: str) -> None:
    command.add_argument("-o", "--output", metavar="FILE", help=text)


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
