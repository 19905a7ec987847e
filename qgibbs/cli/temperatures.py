"""The values of --beta, --temperature and --vary."""

import argparse
import math
from contextlib import suppress
from typing import Any

from qgibbs.errors import MOST_POINTS

GRID = f"a list such as 0.5,1,2, or start:stop:count with a count from 2 to {MOST_POINTS}"


class _Cold(float):
    """Unlike --beta inf, it asks for the beta that stands for temperature 0."""


def inverse_or_zero(temperature: str) -> float:
    with suppress(ValueError):
        if float(temperature) == 0:
            return _Cold(math.inf)
    return inverse(temperature)


def as_keyword(beta: float) -> dict[str, Any]:
    """For the Python interface."""
    return {"temperature": 0} if isinstance(beta, _Cold) else {"beta": beta}


def inverse(temperature: str) -> float:
    """Its beta."""
    with suppress(ValueError):
        if float(temperature) > 0:
            return 1 / float(temperature)
    raise argparse.ArgumentTypeError(f"{temperature.strip()!r} is not a number above 0, or inf")


def grid(text: str) -> list[float]:
    values: list[float] = []
    for part in text.split(","):
        try:
            if ":" not in part:
                values.append(float(part))
                continue
            first, last, count = part.split(":")
            start, stop, steps = float(first), float(last), int(count) - 1
            if not 0 < steps < MOST_POINTS:
                raise ValueError
        except ValueError:
            raise argparse.ArgumentTypeError(f"{part.strip()!r} is not {GRID}") from None
        # With 12 digits, 0.1:0.3:3 gives the same points as 0.1,0.2,0.3.
        values += [float(f"{start + (stop - start) * i / steps:.12g}") for i in range(steps + 1)]
    return values


def temperatures(text: str) -> list[float]:
    values = grid(text)
    for each in values:
        inverse(str(each))
    return values


def varied(text: str) -> tuple[str, list[float]]:
    name, equals, values = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text.strip()!r} is not NAME=VALUES, as in h=0.5,1,2")
    return name.strip().lower().replace("-", "_"), grid(values)
