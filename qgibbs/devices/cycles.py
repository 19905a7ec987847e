"""Bath cycles that are tuned anew for a device: for its wiring, and under its noise."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from qgibbs.api import Sampler
from qgibbs.arrays import Reals
from qgibbs.bath.cycle import BathStep, Cycle
from qgibbs.bath.pattern import PASSES, Pattern
from qgibbs.devices.chip import Chip
from qgibbs.devices.comb import Comb
from qgibbs.devices.layout import Layout
from qgibbs.devices.native import Native
from qgibbs.hamiltonians.structure import scaled
from qgibbs.planner import heuristics
from qgibbs.planner.bath.faults import Faults
from qgibbs.planner.bath.kinds import sorted_into_kinds
from qgibbs.planner.bath.misfit import last_judged
from qgibbs.planner.bath.parts import Subject
from qgibbs.planner.bath.tuning import Tuned, tunings
from qgibbs.planner.target import Target
from qgibbs.progress import Advance
from qgibbs.sampler.chain import Chain
from qgibbs.service.lifetimes import lifetimes

_DESIGNS = ((2, 4), (3, 6), (4, 7), (5, 8))  # slices and cycles; longer ones gather too much noise
_SAMPLED_SLICES = (2, 4)  # of the cycles whose gates are counted, to tell the faults of any other
_BATH_SHARE = 0.4  # of a bath qubit's faults, that reach its site: about the chance of a jump
_MOST_MISREAD = 0.008  # that tuning makes up for; more would cost the state too much
_LARGEST_GLOBAL = 8  # sites; under noise the whole state of more is far off in any case
_ENERGY_FIRST = " The tuning aimed at the energy, so a good energy is not an independent check."
_THEN_STEPS = " The steps come after that, and their noise usually undoes most of it."


class Retuned(NamedTuple):
    tuned: Tuned
    cycles: int
    note: str


def retuned(
    sampler: Sampler, comb: Comb, chip: Chip, request: Mapping[str, Any], advance: Advance
) -> Retuned:
    """The best cycle for this comb. It makes up for any noise that the job does not mitigate."""
    is_noisy = "noise_factors" not in request
    pattern = Pattern.of(scaled(sampler.hamiltonian, sampler.beta))
    has_bath = np.isin(np.arange(pattern.size), list(comb.baths))
    pattern = sorted_into_kinds(replace(pattern, has_bath=has_bath))
    target = Target(sampler.plan.target) if pattern.size <= _LARGEST_GLOBAL else Target.LOCAL
    misread = np.array([min(chip.error("measure", x), _MOST_MISREAD) for x in comb.sites])
    misread *= not request["readout_mitigation"]
    faults = Faults(*_rates(sampler, pattern, comb, chip), misread)
    subject = Subject(pattern, sampler._chain.start, target, faults, is_mitigated=not is_noisy)
    tuned = min(tunings(subject, 0.0, advance, _DESIGNS), key=lambda each: each.misfit)
    cycles, slices = last_judged(tuned.horizon), len(tuned.cycle.angles)
    what = "the state" if target is Target.GLOBAL else "two neighbours"
    basis = "by the tuning's own model, which is optimistic" if is_noisy else "forecast"
    basis += "" if subject.is_whole(heuristics.SLOW_PARTS.qubits) else ", from probes"
    note = (
        f"The bath cycle was tuned anew for this device. It has {slices} couplings, and bath "
        f"qubits on {len(comb.baths)} of {pattern.size} sites. {'With' if is_noisy else 'Without'} "
        f"noise, {cycles} cycles leave {what} about {tuned.errors[-1]:.2g} away ({basis})."
    )
    if sampler._chain.earlier:
        note += _THEN_STEPS
    elif is_noisy and target is Target.LOCAL:
        note += _ENERGY_FIRST
    return Retuned(tuned, cycles, note)


def _rates(sampler: Sampler, pattern: Pattern, comb: Comb, chip: Chip) -> tuple[Reals, Reals]:
    """From the routed and scheduled gates of cycles with any angles, so that swaps count too."""
    found, random = [], np.random.default_rng(0)
    for slices in _SAMPLED_SLICES:
        angles = random.uniform(0.1, 1, (slices, pattern.num_kinds, PASSES + len(pattern.passes)))
        step = BathStep.of(Cycle(pattern, angles))
        layout = Layout(comb.sites, {step: list(comb.baths.values())})
        chain = Chain(sampler._chain.start, (step,), "sweep")
        found.append(_of_a_cycle(Native(chain, layout, chip, decoupled=False), comb))
    fewer, more = _SAMPLED_SLICES
    each = (found[1] - found[0]) / (more - fewer)
    return found[0] - fewer * each, each


def _of_a_cycle(native: Native, comb: Comb) -> Reals:
    """As in `Faults`. A gate depolarises its qubits d/(d − 1) times as often as its error."""
    chip, sweep = native.chip, native.sweep
    shares = {qubit: (site, 1.0) for site, qubit in enumerate(comb.sites)}
    shares |= {qubit: (site, _BATH_SHARE) for site, qubit in comb.baths.items()}
    rates, idle = np.zeros((len(comb.sites), 3)), np.full(len(comb.sites), sweep.seconds)
    for (name, qubits), times in sweep.uses.items():
        chance = times * chip.error(name, *qubits) / (1 - 2.0 ** -len(qubits))
        for site, share in (shares[qubit] for qubit in qubits if qubit in shares):
            rates[site, :2] += share * chance
            idle[site] -= (share == 1) * times * chip.seconds(name, *qubits)
    for site, qubit in enumerate(comb.sites):
        t1, t2 = lifetimes(chip.target, qubit)
        rates[site] += [idle[site] / each for each in (t2, t1, t1)]
    return rates
