"""Bath cycles that are tuned anew for a device: for its wiring, and under its noise."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from qgibbs.api import Sampler
from qgibbs.devices.chip import Chip
from qgibbs.devices.comb import Comb
from qgibbs.devices.layout import Layout
from qgibbs.devices.native import Native
from qgibbs.devices.phases import infidelity, opening
from qgibbs.devices.service.crosstalk import CROSSTALK, Event, events
from qgibbs.gates.resets import RESETS
from qgibbs.hamiltonians.structure import scaled
from qgibbs.problem.target import Target
from qgibbs.recipes.bath.cycle import BathStep, Cycle
from qgibbs.recipes.bath.faults import Faults
from qgibbs.recipes.bath.misfit import last_judged
from qgibbs.recipes.bath.parts import SLOW_PARTS, Subject
from qgibbs.recipes.bath.pattern import PASSES, Pattern, sorted_into_kinds
from qgibbs.recipes.bath.tuning import Tuned, tunings
from qgibbs.recipes.chain import Chain
from qgibbs.support.arrays import Reals
from qgibbs.support.progress import Advance

_DESIGNS = ((2, 4), (3, 6), (4, 7), (5, 8))  # slices and cycles; longer ones gather too much noise
_SAMPLED_SLICES = (2, 4)  # of the cycles whose gates are counted, to tell the faults of any other
_BATH_SHARE = 0.4  # of a bath qubit's faults, that reach its site: about the chance of a jump
_RESET_SHARE = 0.8  # of its site that a bath qubit depolarises, if it is mixed from the start
_MOST_MISREAD = 0.008  # that tuning makes up for; more would cost the state too much
_LARGEST_GLOBAL = 8  # sites; under noise the whole state of more is far off in any case
_ENERGY_FIRST = " The tuning aimed at the energy, so a good energy is not an independent check."
_THEN_STEPS = " The steps come after that, and their noise usually undoes most of it."


def retuned(
    sampler: Sampler, comb: Comb, chip: Chip, request: Mapping[str, Any], advance: Advance
) -> tuple[Tuned, int, str]:
    """The best cycle for this comb, how often to run it, and a note for the user.

    The cycle makes up for any noise that the job does not mitigate.
    """
    is_noisy = "noise_factors" not in request
    pattern = Pattern.of(scaled(sampler.hamiltonian, sampler.beta))
    has_bath = np.isin(np.arange(pattern.size), list(comb.baths))
    pattern = sorted_into_kinds(replace(pattern, has_bath=has_bath))
    target = Target(sampler.plan.target) if pattern.size <= _LARGEST_GLOBAL else Target.LOCAL
    faults = _faults(sampler, pattern, comb, chip, request)
    subject = Subject(pattern, sampler._chain.start, target, faults, is_mitigated=not is_noisy)
    tuned = min(tunings(subject, 0.0, advance, _DESIGNS), key=lambda each: each.misfit)
    cycles, slices = last_judged(tuned.horizon), len(tuned.cycle.angles)
    what = "the state" if target is Target.GLOBAL else "two neighbours"
    noise = "noise" if is_noisy else "only the resets' errors, which extrapolation leaves"
    basis = "by the tuning's own model, which is optimistic"
    basis += "" if subject.is_whole(SLOW_PARTS.qubits) else ", from probes"
    note = (
        f"The bath cycle was tuned anew for this device. It has {slices} couplings, and bath "
        f"qubits on {len(comb.baths)} of {pattern.size} sites. With {noise}, {cycles} cycles leave "
        f"{what} about {tuned.errors[-1]:.2g} away ({basis})."
    )
    if sampler._chain.earlier:
        note += _THEN_STEPS
    elif is_noisy and target is Target.LOCAL:
        note += _ENERGY_FIRST
    return tuned, cycles, note


def _faults(
    sampler: Sampler, pattern: Pattern, comb: Comb, chip: Chip, request: Mapping[str, Any]
) -> Faults:
    """From the routed and scheduled gates of cycles with any angles, so that swaps count too."""
    found, random = [], np.random.default_rng(0)
    for slices in _SAMPLED_SLICES:
        angles = random.uniform(0.1, 1, (slices, pattern.num_kinds, PASSES + len(pattern.passes)))
        step = BathStep.of(Cycle(pattern, angles))
        layout = Layout(comb.sites, {step: list(comb.baths.values())})
        chain = Chain(sampler._chain.start, (step,), "sweep")
        native = Native(chain, layout, chip, request["dynamical_decoupling"])
        wait, rest = opening(events(native.sweep.circuit, chip))
        found.append(_rates(native, comb, [x for x in wait if x.name != CROSSTALK] + rest))
    fewer, more = _SAMPLED_SLICES
    each = (found[1] - found[0]) / (more - fewer)
    between, (phases, dephasing) = found[0] - fewer * each, _phases(wait, comb)
    between[:, 0] += dephasing

    resets = np.zeros_like(each)
    for site, qubit in comb.baths.items():
        resets[site, :2] = _RESET_SHARE * 2 * chip.reset_error(qubit)
    misread = np.array([chip.misreading(qubit) for qubit in comb.sites])
    misread *= _MOST_MISREAD / misread.mean(axis=1, keepdims=True).clip(_MOST_MISREAD)
    return Faults(between, each, resets, phases, misread * (not request["readout_mitigation"]))


def _rates(native: Native, comb: Comb, happening: list[Event]) -> Reals:
    """As in `Faults`. A gate depolarises its qubits d/(d − 1) times as often as its error.

    Crosstalk among the gates counts likewise, since they turn it every way.
    """
    chip, sweep = native.chip, native.sweep
    shares = {qubit: (site, 1.0) for site, qubit in enumerate(comb.sites)}
    shares |= {qubit: (site, _BATH_SHARE) for site, qubit in comb.baths.items()}
    rates, idle = np.zeros((len(comb.sites), 3)), np.full(len(comb.sites), sweep.seconds)
    for name, qubits, operation in happening:
        if name in RESETS:
            continue
        chance = chip.error(name, *qubits) / (1 - 2.0 ** -len(qubits))
        chance += infidelity(operation.params[0]) if name == CROSSTALK else 0
        for site, share in (shares[qubit] for qubit in qubits if qubit in shares):
            rates[site, :2] += share * chance
            idle[site] -= (share == 1) * chip.seconds(name, *qubits)
    for site, qubit in enumerate(comb.sites):
        t1, t2 = chip.lifetimes(qubit)
        rates[site] += [idle[site] / each for each in (t2, t1, t1)]
    return rates


def _phases(wait: list[Event], comb: Comb) -> tuple[Reals, Reals]:
    """Those of `Faults`, and the rate at which each site dephases as its bath is 0 or 1.

    A controlled phase θ is exp(iθ(1 − Z)(1 − Z)/4). An X pulse turns the sign of its qubit's Z.
    """
    places, signs = {qubit: site for site, qubit in enumerate(comb.sites)}, dict[int, int]()
    phases, dephasing = np.zeros((len(places), 2)), np.zeros(len(places))
    couplings = defaultdict[tuple[int, ...], float](float)
    for name, qubits, operation in wait:
        if name == "x":
            signs[qubits[0]] = -signs.get(qubits[0], 1)
        elif name == CROSSTALK:
            quarter, (a, b) = operation.params[0] / 4, (signs.get(each, 1) for each in qubits)
            couplings[qubits] -= quarter * a * b
            for qubit in places.keys() & qubits:
                phases[places[qubit], 0] += quarter * signs.get(qubit, 1)
    for site, qubit in enumerate(comb.sites):
        own = {link: angle for link, angle in couplings.items() if qubit in link}
        bonds = [own.pop(link) for link in list(own) if places.keys() >= set(link)]
        phases[site, 1] = sum(bonds) / max(1, len(bonds))
        dephasing[site] = -np.log(np.abs(np.cos(2 * np.array(list(own.values()))))).sum()
    return phases, dephasing
