"""Steps with exact filters and the exact K, which those of every recipe approximate."""

from collections.abc import Callable
from weakref import WeakKeyDictionary

import numpy as np

from qgibbs.errors import InputError
from qgibbs.filters.constructions import Construction
from qgibbs.problem.neighbourhoods import Neighbourhood, Neighbourhoods
from qgibbs.problem.space import Space
from qgibbs.reference import Reference
from qgibbs.reference.linear import weights
from qgibbs.reference.superoperator import Transitions
from qgibbs.sampler.sweep import KrausMap
from qgibbs.support.arrays import Matrix, dagger

USUAL_DECAY = 0.5  # of the exact chain, whose sweeps are then scaled to other rates
KERNEL_ERROR = 1e-5  # it changes how fast an exact chain mixes, and not where it ends

_references: WeakKeyDictionary[Neighbourhood, Reference] = WeakKeyDictionary()


def reference_of(near: Neighbourhood) -> Reference:
    if near not in _references:
        _references[near] = Space(sector=near.sector).gibbs(near.hamiltonian)
    return _references[near]


def accepts(reference: Reference, jumps: Matrix, construction: Construction) -> Matrix:
    """The Kraus operators of the balanced jumps at rate 1, along the first axis."""
    basis = reference._basis
    if construction.is_coherent:
        return reference.reweigh(jumps, construction.filter)
    kernel = weights(construction, basis, KERNEL_ERROR)
    return basis.out_of(Transitions(kernel, basis.into(jumps)).kraus())


def exact_steps(
    neighbourhoods: Neighbourhoods,
    construction: Construction,
    rate: float,
    read: Callable[[Neighbourhood], Reference] = reference_of,
) -> list[KrausMap]:
    def kraus(near: Neighbourhood) -> Matrix:
        reference = read(near)
        accept = accepts(reference, near.jumps, construction)
        return completed(np.sqrt(rate) * accept, reference, 1 - 1e-9)  # as the gates of patches are

    return neighbourhoods.channels(kraus)


def strength(neighbourhoods: Neighbourhoods, construction: Construction) -> float:
    """The largest ‖D‖ at rate 1."""
    jumps = [(reference_of(near), near.jumps) for near in neighbourhoods.distinct]
    largest = max(_norm(accepts(reference, jump, construction)) for reference, jump in jumps) ** 2
    if largest < 1e-12 * max(_norm(jump) for _, jump in jumps) ** 2:
        raise InputError("the filter accepts none of the jumps' energy changes; widen it")
    return largest


def mean_decay(neighbourhoods: Neighbourhoods, construction: Construction) -> float:
    """The mean eigenvalue of D at rate 1."""
    balanced = (accepts(reference_of(x), x.jumps, construction) for x in neighbourhoods.distinct)
    return float(np.mean([np.linalg.norm(each) ** 2 / each.shape[-1] for each in balanced]))


def completed(accept: Matrix, reference: Reference, largest: float = 0.99) -> Matrix:
    """The Kraus operators Lᵃ, along the first axis, with the exact K after them.

    A rough series can overshoot to ‖L‖ ≥ 1, where no K exists. So above `largest`, L is shrunk.
    """
    if (norm := _norm(accept)) > largest:
        accept = 0.99 * accept / norm
    return np.array([*accept, reference.reject((dagger(accept) @ accept).sum(axis=0))])


def _norm(operators: Matrix) -> float:
    """Of their dilation."""
    return float(np.linalg.norm(np.concatenate(list(operators)), 2))
