"""Expectation values with their errors, and with their exact values where those are known."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from qgibbs.support.arrays import Reals
from qgibbs.support.display import Displayed

_AGREEING = 0.25  # of the scatter that one differing sample gives; trajectories never agree exactly


class _Pair(NamedTuple):
    value: float
    error: float = 0.0


class Estimate(_Pair):
    """An expectation value. It unpacks as ``value, error``.

    Attributes:
        value: The expectation in the state that was prepared.
        error: The standard error of sampling, which is 0 where nothing was sampled. It leaves out
            the distance between that state and the Gibbs state.
        exact: The expectation in the Gibbs state, or None if that is not known.
        exact_error: The standard error of `exact` where that was sampled, and else 0.
    """

    exact: float | None = None
    exact_error: float = 0.0

    def _beside(self, exact: tuple[float | None, float] | None) -> "Estimate":
        found = Estimate(*self)
        found.exact, found.exact_error = exact or (None, 0.0)
        return found

    def _record(self) -> dict[str, float | None]:
        return self._asdict() | {"exact": self.exact, "exact_error": self.exact_error}

    def __float__(self) -> float:
        return float(self.value)

    def __repr__(self) -> str:
        exact = f"exact={self.exact!r}" + f", exact_error={self.exact_error!r}" * (
            self.exact_error > 0
        )
        return f"Estimate(value={self.value!r}, error={self.error!r}, {exact})"


def guarded(errors: Reals | float, swings: Reals | float, count: int) -> Reals:
    """The standard errors of means of so many samples, also where those all but agree.

    Samples that agree say nothing of rarer outcomes. Their error is then taken to be what it would
    be if one of them differed by its observable's `swing`.
    """
    return np.where(errors < _AGREEING * swings / count, swings / count, errors)


def mean_of(samples: Reals, swings: Reals | float) -> tuple[Reals, Reals]:
    """Along the last axis, with its standard error. A single sample is taken to be exact."""
    if (count := samples.shape[-1]) == 1:
        return samples[..., 0], np.zeros(samples.shape[:-1])
    scatter = samples.std(axis=-1, ddof=1) / math.sqrt(count)
    return samples.mean(axis=-1), guarded(scatter, swings, count)


@dataclass(frozen=True, eq=False, repr=False)
class Estimates(Displayed, NDArrayOperatorsMixin):
    """An expectation value for each site, or for each pair of sites.

    Indexing, arithmetic, NumPy and Matplotlib all see the array `value`.

    Attributes:
        paulis: The Pauli letters that were measured, such as ``"ZZ"``.
        sites: The site that each index stands for.
        value, error, exact, exact_error: Arrays of what `Estimate` has. The last two are None if
            the exact values are not known.
    """

    paulis: str
    sites: tuple[int, ...]
    value: Reals
    error: Reals
    exact: Reals | None
    exact_error: Reals | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        """That of `value`."""
        return self.value.shape

    def records(self) -> list[dict[str, Any]]:
        """One dictionary for each entry, as `pandas.DataFrame` takes them."""
        names = ["site", "other_site"][: self.value.ndim]
        return [
            {name: self.sites[x] for name, x in zip(names, index, strict=True)}
            | {"value": float(self.value[index]), "error": float(self.error[index])}
            | {"exact": None if self.exact is None else float(self.exact[index])}
            | {"exact_error": 0.0 if self.exact_error is None else float(self.exact_error[index])}
            for index in np.ndindex(self.shape)
        ]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Reals:
        return np.array(self.value, dtype=dtype, copy=copy)

    def __array_ufunc__(self, ufunc: Any, method: str, /, *inputs: Any, **keywords: Any) -> Any:
        if any(isinstance(each, Estimates) for each in keywords.get("out", ())):
            return NotImplemented  # its errors and exact values would no longer fit
        arrays = (each.value if isinstance(each, Estimates) else each for each in inputs)
        return getattr(ufunc, method)(*arrays, **keywords)

    def __getitem__(self, index: Any) -> Any:
        return self.value[index]

    def __iter__(self) -> Iterator[Any]:
        return iter(self.value)

    def __len__(self) -> int:
        return len(self.value)

    def __repr__(self) -> str:
        return f"<{self.paulis} on {len(self):,} sites, with .error and .exact>\n{self.value!r}"
