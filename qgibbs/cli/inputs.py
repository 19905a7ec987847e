"""From a command's arguments to a sampler."""

import math
import os
import re
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from qiskit import QuantumCircuit, qasm2, qasm3, qpy

from qgibbs import api
from qgibbs.cli.options import COMPILE_OPTIONS, READ_OPTIONS, RUN_OPTIONS
from qgibbs.cli.temperatures import as_keyword
from qgibbs.errors import InputError, require_choice
from qgibbs.execution.export import CIRCUIT_SUFFIXES
from qgibbs.hamiltonians.ensemble import read_particles
from qgibbs.hamiltonians.formats.lookalikes import is_saved_plan, refuse_saved_plan
from qgibbs.hamiltonians.loading import read
from qgibbs.hamiltonians.models import graph_file, is_model
from qgibbs.hamiltonians.reading import Reading
from qgibbs.oracles.fermionic import EXCHANGE
from qgibbs.problem.asked import are_named
from qgibbs.resources.cliffordt.protocols import PROTOCOLS
from qgibbs.simulation.ground import is_for_ground
from qgibbs.support.files import check_output

_DENSE_LABEL = re.compile(r"(?i)(?<![a-z])[ixyz]{2,}(?!\w)")


def read_hamiltonian(arguments: Namespace, source: str | None = None) -> Reading:
    """Without any chemical potential, which is an option of what is done with it."""
    source = source or arguments.hamiltonian
    options = given(arguments, ["qubit_order", *READ_OPTIONS])
    if source == "-" and sys.stdin is None:
        raise InputError("standard input is closed; pipe H into it, or name a file")
    return read(sys.stdin.buffer if source == "-" else source, **options)


def sampler_for(
    arguments: Namespace,
    screen: Callable[[Reading], None] | None = None,
    assumed_above: float = math.inf,
) -> api.Sampler:
    """From a saved plan, or else compiled. `screen` may refuse H before any search.

    For an H of more qubits than `assumed_above`, --sweeps is that of `compile`, as it is with
    --step-error. For any other it only replaces the planned number.
    """
    if is_saved_plan(arguments.hamiltonian):
        return _as_asked(api.load(arguments.hamiltonian), arguments)
    require_temperature(arguments, arguments.beta)
    hamiltonian = read_hamiltonian(arguments)
    if screen is not None:
        screen(hamiltonian)
    options = planning_options(arguments)
    is_assumed = hamiltonian.terms.num_qubits > assumed_above or "step_error" in options
    if arguments.sweeps and is_assumed:
        options["sweeps"] = arguments.sweeps
    return api.compile(hamiltonian, **as_keyword(arguments.beta), progress=True, **options)


def require_temperature(arguments: Namespace, value: object) -> None:
    if value is None:
        refuse_saved_plan(arguments.hamiltonian)
        if (source := arguments.hamiltonian).lower().endswith(".json") and not is_model(source):
            read(source)  # a missing or broken file is the likelier fault
        raise InputError(
            "one of the arguments --beta --temperature is required. Only a saved plan, as "
            "'qgibbs compile -o plan.json' writes it, needs neither"
        )


def _as_asked(sampler: api.Sampler, arguments: Namespace) -> api.Sampler:
    """A flag may repeat what the plan has. Only the synthesis may differ, as it changes no step."""
    settled = api.DEFAULTS | vars(sampler.plan) | {**sampler._given, "beta": sampler.beta}
    settled["jumps"] = sampler._given.get("jumps", api.DEFAULTS["jumps"])
    asked = compile_options(arguments) | given(arguments, ["beta", "like", *READ_OPTIONS])
    synthesis = asked.pop("synthesis", sampler.plan.synthesis)
    require_choice("synthesis", synthesis, PROTOCOLS)
    if asked.get("jumps") == sampler.plan.jumps == EXCHANGE:  # as fermionic stands for them too
        del asked["jumps"]
    if "temperature" in as_keyword(asked.get("beta", 0)) and is_for_ground(sampler._reading):
        del asked["beta"]
    for name, value in asked.items():
        if value != settled.get(name):
            flag = "--temperature or --beta" if name == "beta" else f"--{name.replace('_', '-')}"
            raise InputError(
                f"{arguments.hamiltonian} is a saved plan, and {flag} would "
                f"change it; drop that, or give H and --beta with --like {arguments.hamiltonian}"
            )
    plan, keywords = replace(sampler.plan, synthesis=synthesis), {"synthesis": synthesis}
    return replace(sampler, plan=plan, _given={**sampler._given, **keywords})


def planning_options(arguments: Namespace) -> dict[str, Any]:
    options = compile_options(arguments) | given(arguments, ["time_limit"])
    return options | ({} if arguments.like is None else {"like": _quietly_loaded(arguments.like)})


def _quietly_loaded(path: str) -> api.Sampler:
    with warnings.catch_warnings(action="ignore"):  # the new plan has a verdict of its own
        return api.load(path)


def compile_options(arguments: Namespace, names: Iterable[str] = COMPILE_OPTIONS) -> dict[str, Any]:
    """Those that were given. A switch that is off was not."""
    options = {name: x for name, x in given(arguments, names).items() if x is not False}
    if Path(options.get("initial", "")).suffix.lower() in CIRCUIT_SUFFIXES:
        options["initial"] = _read_circuit(Path(options["initial"]))
    elif Path(options.get("initial", "")).suffix.lower() == ".json":
        options["initial"] = _quietly_loaded(options["initial"])
    with suppress(KeyError, ValueError):  # compile says what else it may be
        options["step_error"] = float(options["step_error"])
    if "particles" in options:
        options["particles"] = read_particles(options["particles"])
    if "jumps" in options and not are_named(options["jumps"]):
        options["jumps"] = in_order(options["jumps"], arguments)
    return options


def run_options(arguments: Namespace) -> dict[str, Any]:
    names = [*RUN_OPTIONS, "sweeps", "seed", "time_limit"]
    return given(arguments, names) | {"observables": observables(arguments)}


def observables(arguments: Namespace) -> dict[str, str]:
    return {each: in_order(each, arguments) for each in arguments.observables or ()}


def readout(arguments: Namespace) -> dict[str, str] | None:
    """The flag alone reads only the energy."""
    if arguments.readout is None:
        return None
    return {each: in_order(each, arguments) for each in arguments.readout if each}


def output(arguments: Namespace, path: str | None, suffixes: Collection[str]) -> Path | None:
    """Where to write, if anywhere, and never over a file that the command reads."""
    inputs = [graph_file(arguments.hamiltonian) or arguments.hamiltonian, arguments.initial or ""]
    inputs += [arguments.jumps or "", getattr(arguments, "like", None) or ""]
    for name in ("observables", "readout", "response"):
        inputs += getattr(arguments, name, None) or ()
    return None if path is None else check_output(path, suffixes, inputs=inputs)


def in_order(expression: str, arguments: Namespace) -> str:
    """The qubit order holds for every dense label on the command line."""
    if arguments.qubit_order != "reversed":
        return expression
    if os.path.exists(expression):
        raise InputError(
            f"--qubit-order does not apply to the file {expression}; give it as an expression"
        )
    return _DENSE_LABEL.sub(lambda label: label[0][::-1], expression)


def _read_circuit(path: Path) -> QuantumCircuit:
    try:
        if path.suffix.lower() == ".qpy":
            with path.open("rb") as file:
                (circuit,) = qpy.load(file)
            return circuit
        text = path.read_text(encoding="utf-8-sig")
        if "OPENQASM 2" in text:
            return qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
        return qasm3.loads(text)
    except Exception as error:  # each reader fails in ways of its own
        cause = str(error) or "it does not parse"
        raise InputError(f"cannot read {path} ({cause}); it must hold one circuit") from None


def given(arguments: Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}
