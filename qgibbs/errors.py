"""What qgibbs raises and warns about, and the checks on plain arguments."""

import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from importlib import import_module
from numbers import Integral, Real
from typing import Any

SMALLEST_EPSILON = 1e-9
MOST_POINTS = 2000  # of a scan, whose file is written anew for each


class InputError(ValueError):
    """A request that qgibbs refuses. The message names the cause and the remedy."""


class TooLargeError(InputError):
    """Work that would not fit in memory or time, refused before it starts."""


class ConvergenceWarning(UserWarning):
    """The chain is valid, but may not come within epsilon of the Gibbs state."""


class InputWarning(UserWarning):
    """The input was read, but perhaps not as it was meant."""


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Begin any refusal with what it is about, such as a file's name."""
    try:
        yield
    except InputError as error:
        kind = TooLargeError if isinstance(error, TooLargeError) else InputError
        raise kind(f"{subject}: {error}") from None


def import_extra(module: str, extra: str, task: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(f"{task} needs {how_to_install(extra)}") from None


def how_to_install(extra: str) -> str:
    return f"the extra qgibbs[{extra}]; in a checkout of qgibbs, run pip install '.[{extra}]'"


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name}={value!r} is not available; choose from {', '.join(choices)}")


def require_integer(name: str, value: object, *, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")


def require_seed(seed: int | None) -> None:
    if seed is not None:
        require_integer("seed", seed, least=0)


def require_finite(name: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not _fits_a_float(value):
        raise InputError(f"{name} must be a finite real number, not {value!r}")


def _fits_a_float(value: Real) -> bool:
    try:
        return math.isfinite(value)
    except OverflowError:
        return False


def require_positive(name: str, value: float) -> None:
    require_finite(name, value)
    if value <= 0:
        raise InputError(f"{name} must be above 0, not {value!r}")


def require_epsilon(epsilon: float) -> None:
    require_finite("epsilon", epsilon)
    if not SMALLEST_EPSILON <= epsilon < 1:
        raise InputError(
            f"epsilon={epsilon:g} is impossible: it is a trace distance below 1, and "
            f"double precision cannot confirm less than {SMALLEST_EPSILON:g}. Try 0.02"
        )


def require_beta(beta: float) -> None:
    require_finite("beta", beta)
    if beta < 0:
        raise InputError(f"beta must be 0 or more, not {beta}; for a negative one, negate H")
