"""Users' numbers as Python's own.

A NumPy scalar passes its type on to all arithmetic with Python's numbers. Left as it is, a float32
would lower the precision of a whole plan, and a small or unsigned integer would wrap around.
"""

import math
from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from numbers import Complex, Integral, Real
from typing import Any, ParamSpec, TypeVar

import numpy as np

from qgibbs.errors import InputError, require_beta, require_positive

P = ParamSpec("P")
T = TypeVar("T")


def native(value: Any) -> Any:
    """A bool, int, float or complex for any number. All else is left for the checks to judge."""
    if isinstance(value, np.ndarray | np.bool_) and value.ndim == 0:
        value = value.item()
    if isinstance(value, int | float | complex) or not isinstance(value, Complex):
        return value
    if isinstance(value, Integral):
        return int(value)
    return float(value) if isinstance(value, Real) else complex(value)


def require_one_of(beta: object, temperature: object) -> None:
    if (beta is None) == (temperature is None):
        raise InputError("give either beta or temperature, which is 1/beta in the units of H")


def is_zero(beta: float | None, temperature: float | None) -> bool:
    """Whether the temperature is, for which the caller has to find a beta."""
    return beta is None and type(given := native(temperature)) in (int, float) and given == 0


def read_beta(beta: float | None, temperature: float | None) -> float:
    """From whichever of the two was given. Boltzmann's constant is 1."""
    require_one_of(beta, temperature)
    if isinstance(native(temperature if beta is None else beta), list | tuple | range | np.ndarray):
        raise InputError("give one beta or temperature here; qgibbs.scan takes several")
    if is_zero(beta, temperature):
        raise InputError(
            "temperature must be above 0 here; compile and analyze take 0, and tell which beta "
            "stands for it"
        )
    if temperature is not None:
        if (given := native(temperature)) != math.inf:
            require_positive("temperature", given)
        beta = 1 / given
    require_beta(found := native(beta))
    return found


def native_arguments(function: Callable[P, T]) -> Callable[P, T]:
    """For a public function that takes numbers."""

    @wraps(function)
    def call(*arguments: P.args, **keywords: P.kwargs) -> T:
        named = {name: native(value) for name, value in keywords.items()}
        return function(*map(native, arguments), **named)

    return call


def make_fields_native(record: Any) -> None:
    """For the `__post_init__` of a frozen dataclass."""
    for field in fields(record):
        object.__setattr__(record, field.name, native(getattr(record, field.name)))
