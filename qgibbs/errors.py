"""What qgibbs raises and warns about, and the checks on plain arguments."""

import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from numbers import Integral, Real
from typing import Any

SMALLEST_EPSILON = 1e-9
_LONGEST_QUOTE, _LONGEST_MESSAGE = 80, 1000  # characters
MOST_POINTS = 2000  # of a scan, whose file is written anew for each


class InputError(ValueError):
    """A request that qgibbs refuses. The message names the cause and the remedy."""

    def __str__(self) -> str:
        """Whatever huge input a message may quote lies between its cause and its remedy."""
        text, half = super().__str__(), _LONGEST_MESSAGE // 2
        return text if len(text) <= 2 * half else f"{text[: half // 2]} [...] {text[-half:]}"


class TooLargeError(InputError):
    """Work that is forecast not to fit in memory or time, or that has used up its time limit."""


class Infeasible(Exception):
    """A candidate, or a whole search, that has no answer though the input is sound.

    Whoever has nothing else to try raises the `refusal`, which is what the user gets.
    """

    def __init__(self, reason: str | InputError) -> None:
        super().__init__(str(reason))
        self.refusal = reason if isinstance(reason, InputError) else InputError(reason)


class ConvergenceWarning(UserWarning):
    """The chain is valid, but may not come within epsilon of the Gibbs state."""


class InputWarning(UserWarning):
    """The input was read, but perhaps not as it was meant."""


def quoted(value: object) -> str:
    """For a refusal: the value as Python writes it if that is short, and else what it is."""
    if isinstance(value, str):
        return repr(value if len(value) <= _LONGEST_QUOTE else f"{value[:_LONGEST_QUOTE]}...")
    with suppress(ValueError):  # Python refuses to write a huge integer
        if len(text := repr(value)) <= _LONGEST_QUOTE and "\n" not in text:
            return text
    shape = getattr(value, "shape", None)
    return f"<{type(value).__name__}{f' of shape {shape}' if shape else ', too long to show'}>"


@contextmanager
def refusals_as_infeasible() -> Iterator[None]:
    """The builders refuse the planner's numbers as they would a user's, which is no bad input."""
    try:
        yield
    except InputError as error:
        raise Infeasible(error) from error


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
        raise InputError(
            f"{name}={quoted(value)} is not available; choose from {', '.join(choices)}"
        )


def require_integer(name: str, value: object, *, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {quoted(value)}")


def require_seed(seed: int | None) -> None:
    if seed is not None:
        require_integer("seed", seed, least=0)


def require_finite(name: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not _fits_a_float(value):
        raise InputError(f"{name} must be a finite real number, not {quoted(value)}")


def _fits_a_float(value: Real) -> bool:
    try:
        return math.isfinite(value)
    except OverflowError:
        return False


def require_positive(name: str, value: float) -> None:
    require_finite(name, value)
    if value <= 0:
        raise InputError(f"{name} must be above 0, not {quoted(value)}")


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
