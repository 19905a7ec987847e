"""What it costs to measure an answer, on fresh copies of the state or along one chain."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.recipes.chain import Chain
from qgibbs.resources.costs import Ledger
from qgibbs.resources.energy import measuring
from qgibbs.resources.hardware import Hardware
from qgibbs.resources.planned import Planned
from qgibbs.resources.resources import Resources
from qgibbs.support.display import Displayed
from qgibbs.verify.readout import ReadoutForecast

FRESH, CHAIN = "fresh copies", "one chain"
BATCHES = 20  # from whose scatter a chain's error comes; it is then known to a sixth
MEMORIES_IN_BATCH = 5  # the error is then at most a tenth too small


@dataclass(frozen=True)
class Way(Displayed):
    """One way to measure an answer, with all its runs one after another on one machine.

    Attributes:
        name: ``"fresh copies"``, ``"one chain"``, or ``"each where cheaper"`` among temperatures.
        runs: The copies of the state, or the sweeps that are read.
        qubits: The widest `Resources.width` among its circuits.
        physical_qubits, runtime_seconds: On a surface code, and None if there is no model of one.
        bias: What more runs do not lower, or None if it is not known. If `is_forecast`, it is what
            the steps are expected to leave, and else the most that epsilon allows.
        basis: Of the variances behind `runs`: ``"computed"`` on the whole system,
            ``"extrapolated"`` from probes, or a ``"bound"``.
    """

    name: str
    runs: int
    cx: int
    t: int
    qubits: int
    physical_qubits: int | None
    runtime_seconds: float | None
    bias: float | None
    basis: str
    is_forecast: bool = False


@dataclass(frozen=True)
class Price(Displayed):
    """The outcome of `qgibbs.price`.

    Attributes:
        answer: What is measured, in words, and `precision` how well.
        way: The name of the cheapest of the `ways`, whose `cx`, `t` and `runtime_seconds` these
            are. It takes the fewest CX, or with ``objective="t"`` the fewest T gates.
        verdict: The weakest among the plans. Unless it is ``"verified"`` or ``"expected"``, the
            costs are lower estimates.
        notes: What else a reader needs to know, such as why a way is missing.
    """

    answer: str
    precision: float
    way: str
    cx: int
    t: int
    runtime_seconds: float | None
    ways: tuple[Way, ...]
    verdict: str
    notes: tuple[str, ...] = ()

    @classmethod
    def _of(
        cls,
        answer: str,
        precision: float,
        ways: Sequence[Way],
        objective: str,
        verdict: str,
        notes: Sequence[str],
    ) -> Price:
        best = min(ways, key=lambda each: (getattr(each, objective), each.t))
        own = best.name, best.cx, best.t, best.runtime_seconds
        return cls(answer, float(precision), *own, tuple(ways), verdict, tuple(notes))


def repeated(resources: Resources, times: float, hardware: Hardware | None) -> Way:
    """So many runs of one circuit, which as yet measure nothing."""
    machine = resources.physical(hardware)
    seconds = None if machine.runtime_seconds is None else times * machine.runtime_seconds
    runs, cx, t = (round(times * each) for each in (1, resources.total_cx, resources.total_t))
    own = resources.width, machine.physical_qubits, seconds
    return Way(FRESH, runs, cx, t, *own, 0.0, "computed")


def in_turn(name: str, ways: Sequence[Way], weights: Sequence[float]) -> Way:
    """On the largest of their machines. Each has its weight in the answer's bias."""
    machines, seconds, biases = (
        [x for each in ways if (x := getattr(each, field)) is not None]
        for field in ("physical_qubits", "runtime_seconds", "bias")
    )
    is_modelled = len(machines) == len(ways)
    runs, cx, t = (sum(getattr(each, field) for each in ways) for field in ("runs", "cx", "t"))
    return Way(
        *(name, runs, cx, t, max(each.qubits for each in ways)),
        physical_qubits=max(machines) if is_modelled else None,
        runtime_seconds=sum(seconds) if is_modelled else None,
        bias=float(np.abs(weights) @ biases) if len(biases) == len(ways) else None,
        basis=max(each.basis for each in ways),  # the weakest is the last in the alphabet
        is_forecast=any(each.is_forecast for each in ways),
    )


def beside(resources: Resources, chain: Chain, sweeps: int) -> Resources:
    """Of another chain, whose rotations are synthesised within the same share of epsilon."""
    hamiltonian, beta, ledger, is_given = resources._subject
    own = Ledger(Planned(ledger.plan, chain), sweeps, ledger.synthesis)
    return Resources._of(hamiltonian, beta, own, is_given)


def on_fresh_copies(
    resources: Resources, observable: SparseTerms, precision: float, hardware: Hardware | None
) -> Way:
    hamiltonian, beta, ledger, _ = resources._subject
    own = ledger.plan, resources.sweeps, ledger.chain.space
    found = measuring(observable, hamiltonian, beta, precision, *own)
    return replace(repeated(resources, found.copies, hardware), bias=found.bias, basis=found.basis)


def on_one_chain(
    resources: Resources,
    reading: Chain,
    forecast: ReadoutForecast,
    precision: float,
    hardware: Hardware | None,
) -> Way:
    """For the forecast's last observable. The `resources` are those of the burn-in.

    A chain forgets faults, and errors of synthesis, as it forgets its start. So each stretch of as
    many sweeps as the burn-in has is given what one copy of the state is given of both.
    """
    least = BATCHES * MEMORIES_IN_BATCH * max(1.0, forecast.memories[-1])
    sweeps = math.ceil(max(forecast.variances[-1] / precision / precision, least))
    length = max(
        1, sum(each for _, each in resources._subject.ledger.chain.stages(resources.sweeps))
    )
    stretch = beside(resources, replace(reading, earlier=()), length)
    parts = repeated(resources, 1, hardware), repeated(stretch, sweeps / length, hardware)
    return replace(
        in_turn(CHAIN, parts, [0, 0]),
        runs=sweeps,
        cx=reading.counts(sweeps).cx,
        bias=float(forecast.biases[-1]),
        basis=forecast.basis,
        is_forecast=True,
    )
