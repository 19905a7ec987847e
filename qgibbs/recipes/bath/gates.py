"""The gates of a bath cycle. Sites and terms that are alike share one routine."""

import itertools
from collections.abc import Iterator

import numpy as np
from qiskit.synthesis import OneQubitEulerDecomposer
from scipy.spatial.transform import Rotation

from qgibbs.gates.paulis import rotations
from qgibbs.gates.routine import Call, Operation, Routine, gate, within
from qgibbs.recipes.bath.isometry import SIGMAS, exponentials
from qgibbs.recipes.bath.pattern import AFTER, BEFORE, COUPLING, PASSES, TURN, Pattern, WideTerm
from qgibbs.support.arrays import Matrix, Reals, dagger

_EULER = OneQubitEulerDecomposer("ZYZ")


def cycle_routine(pattern: Pattern, angles: Reals) -> Routine:
    """On the sites, and then their bath qubits."""
    body: list[Operation] = [each for layer in cycle_layers(pattern, angles) for each in layer]
    return Routine(pattern.size + len(pattern.baths), body)


def cycle_layers(pattern: Pattern, angles: Reals) -> list[list[Call]]:
    """In time order. The calls of a layer commute."""
    layers: list[list[Call]] = []
    for index, own in enumerate(angles):
        if index:
            layers += _evolution(pattern, angles[index - 1])
        layers.append(list(_couplings(pattern, own)))
    return layers


def _evolution(pattern: Pattern, angles: Reals) -> Iterator[list[Call]]:
    layers = {x: list(terms) for x, terms in itertools.groupby(pattern.terms, lambda x: x.layer)}
    times, kinds, named = angles.tolist(), pattern.kinds.tolist(), dict[Routine, Routine]()

    def turn(term: WideTerm, sites: list[int], column: int) -> tuple[str, float]:
        letters = dict(zip(term.sites, term.letters, strict=True))
        angle = 2 * term.weight * times[kinds[term.sites[0]]][column]
        return "".join(letters.get(site, "I") for site in sites), angle

    for column, (layer, _) in enumerate(pattern.passes, start=PASSES):
        calls = []
        for _, group in itertools.groupby(layers.get(layer, ()), lambda term: term.cluster):
            terms = list(group)
            sites = sorted({site for term in terms for site in term.sites})
            plain = rotations(tuple(turn(term, sites, column) for term in terms))
            if plain not in named:
                named[plain] = Routine(plain.width, plain.body, component="evolution")
            calls.append(named[plain](*sites))
        yield calls


def _couplings(pattern: Pattern, angles: Reals) -> Iterator[Call]:
    """All that turns a site is merged into one rotation before its coupling, and one after."""
    traits = np.column_stack([pattern.fields, pattern.kinds, pattern.has_bath])
    _, firsts, likes = np.unique(traits, return_index=True, return_inverse=True, axis=0)
    fields, kinds = pattern.fields[firsts], pattern.kinds[firsts]
    before, after = (
        exponentials(angles[kinds, column, None] * fields, SIGMAS)[0] for column in (BEFORE, AFTER)
    )
    after = after @ exponentials(angles[kinds, TURN], SIGMAS)[0]
    couplings, routines = [_coupling(each[COUPLING]) for each in angles], []
    for site, kind, first, last in zip(firsts, kinds, before, after, strict=True):
        core, frame = couplings[kind]
        has_bath = bool(pattern.has_bath[site])
        turns = [dagger(frame) @ first, last @ frame] if has_bath else [last @ first]
        (head, *tail), phases = zip(*map(_euler, turns), strict=True)
        body = [*head, *core, *tail[0]] if has_bath else head
        routines.append(Routine(1 + has_bath, body, phase=sum(phases), component="bath"))

    baths = itertools.count(pattern.size)
    for site, like in enumerate(likes):
        yield routines[like](site, next(baths)) if pattern.has_bath[site] else routines[like](site)


def _coupling(weights: Reals) -> tuple[list[Operation], Matrix]:
    """A core of two CX and a frame F on the site, such that the coupling is F·core·F†.

    The singular vectors of (u, v) turn it into exp(−i(a·XX + b·YY)).
    """
    site, (a, b), bath = np.linalg.svd(weights.reshape(2, 3).T)
    site[:, 2] *= np.linalg.det(site)
    b *= np.sign(np.linalg.det(bath))
    frame = exponentials(Rotation.from_matrix(site).as_rotvec() / 2, SIGMAS)[0]
    exchange = rotations((("XX", 2 * float(a)), ("YY", 2 * float(b))))
    turn = gate("rz", 1, angle=-float(np.arctan2(bath[0, 1], bath[0, 0])))
    return within([turn], exchange.body), frame


def _euler(unitary: Matrix) -> tuple[list[Operation], float]:
    """Gates on qubit 0, and their phase."""
    theta, phi, lam, phase = _EULER.angles_and_phase(np.ascontiguousarray(unitary))
    return [gate("rz", 0, angle=lam), gate("ry", 0, angle=theta), gate("rz", 0, angle=phi)], phase
