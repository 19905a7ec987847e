"""Jumps as matrices, in the sets that each make one step."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from qgibbs.errors import InputError
from qgibbs.filters.constructions import FOR_ANY_JUMPS
from qgibbs.hamiltonians.formats.objects import is_foreign
from qgibbs.hamiltonians.sector import Sector
from qgibbs.oracles.jumps import Jump, JumpsLike, paired, read_unpaired
from qgibbs.reference.linear import require_kraus_room
from qgibbs.support.arrays import Matrix, dagger

ProposalsLike: TypeAlias = JumpsLike | Matrix | Sequence[Matrix]


class Proposals(NamedTuple):
    """Without `self_adjoint`, all jumps are in one set."""

    names: list[str]
    sets: list[Matrix]
    self_adjoint: bool

    @classmethod
    def of(cls, jumps: Sequence[Jump], sector: Sector | None = None) -> "Proposals":
        """From jumps that have been read, in the basis of any sector."""
        dimension = 2 ** jumps[0].num_qubits if sector is None else sector.dimension
        require_kraus_room(sum(len(each.local) for each in jumps), dimension)
        sets = [(own := each.matrices(sector))[own.any(axis=(1, 2))] for each in jumps]
        if idle := [jump.name for jump, own in zip(jumps, sets, strict=True) if not len(own)]:
            raise InputError(f"the jump {idle[0]!r} is 0 with that number of particles; remove it")
        return cls([each.name for each in jumps], sets, True)


def are_matrices(jumps: object) -> bool:
    listed = jumps if isinstance(jumps, list | tuple) else [jumps]
    return any(isinstance(each, np.ndarray) for each in listed)


def read_proposals(
    jumps: ProposalsLike | Proposals, dimension: int, construction: str
) -> Proposals:
    if isinstance(jumps, Proposals):
        return jumps
    if isinstance(jumps, Iterator) and not is_foreign(jumps):
        jumps = list(jumps)  # to look for matrices among them
    if are_matrices(jumps):
        found = _of_matrices(jumps, dimension)
    elif dimension.bit_count() != 1:
        raise InputError(f"dimension {dimension} is not that of qubits; give the jumps as matrices")
    else:
        found = _of_operators(jumps, dimension.bit_length() - 1)
    if not found.self_adjoint and construction not in FOR_ANY_JUMPS:
        raise InputError(
            f"the jumps are not self-adjoint, and construction={construction} needs each with its "
            f"adjoint; add those, or choose from {', '.join(FOR_ANY_JUMPS)}"
        )
    return found


def _of_operators(jumps: JumpsLike, num_qubits: int) -> Proposals:
    unpaired = read_unpaired(jumps, num_qubits)
    require_kraus_room(sum(len(each.operators) for each in unpaired), 2**num_qubits)
    try:
        sets = paired(unpaired)
    except InputError:
        together = np.concatenate([each.matrices() for each in unpaired])
        return Proposals([" | ".join(each.name for each in unpaired)], [together], False)
    return Proposals([each.name for each in sets], [each.matrices() for each in sets], True)


def _of_matrices(jumps: object, dimension: int) -> Proposals:
    """Each Hermitian one is a set, and all the others are one more."""
    try:
        matrices = np.array(jumps, dtype=complex, ndmin=3)
    except (TypeError, ValueError):
        matrices = np.zeros(0, dtype=complex)
    if matrices.shape[1:] != (dimension, dimension) or not np.isfinite(matrices).all():
        raise InputError(f"the jumps must all be finite matrices of shape {(dimension, dimension)}")
    if not len(matrices) or not matrices.any(axis=(1, 2)).all():
        raise InputError("there must be at least one jump, and none that is zero")
    sizes = np.abs(matrices).max(axis=(1, 2))
    is_hermitian = np.abs(matrices - dagger(matrices)).max(axis=(1, 2)) <= 1e-12 * sizes
    if not _is_self_adjoint(matrices[~is_hermitian]):
        return Proposals(["all matrices"], [matrices], False)
    sets = {f"matrix {index}": matrices[[index]] for index in np.flatnonzero(is_hermitian)}
    if not is_hermitian.all():
        sets["the other matrices"] = matrices[~is_hermitian]
    return Proposals(list(sets), list(sets.values()), True)


def _is_self_adjoint(jumps: Matrix) -> bool:
    """Whether Σ A·X·A† = Σ A†·X·A for a generic X, and so for all."""
    generic = np.random.default_rng(0).normal(size=jumps.shape[1:])
    defect = (jumps @ generic @ dagger(jumps) - dagger(jumps) @ generic @ jumps).sum(axis=0)
    return bool(np.abs(defect).max() <= 1e-11 * np.linalg.norm(jumps) ** 2)
