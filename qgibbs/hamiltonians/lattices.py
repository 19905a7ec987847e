"""Chains, rings and grids."""

import itertools
import math
from collections.abc import Sequence


def bonds(shape: Sequence[int], *, periodic: bool) -> list[tuple[int, int]]:
    """The nearest neighbours on a grid whose sites are numbered row by row.

    A periodic side of one or two sites gets no extra bond, which would only repeat one.
    """
    strides = [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
    pairs = []
    for site, position in enumerate(itertools.product(*map(range, shape))):
        for at, length, stride in zip(position, shape, strides, strict=True):
            if at + 1 < length:
                pairs.append((site, site + stride))
            elif periodic and length > 2:
                pairs.append((site, site - at * stride))
    return pairs
