"""The paper's ways to balance a set of jumps, and the kernels that define the linear ones.

A linear construction maps σ ↦ AσA† to σ ↦ Σ α(ν₁, ν₂)·A_ν₁·σ·A_ν₂†. With γ = |f|², and Γ_σ for γ as
an observer with Gaussian noise applies it, α is

    coherent            f(ν₁)f(ν₂)*
    davies              γ(ν₁) if ν₁ = ν₂, else 0
    interpolated        f(ν₁)f(ν₂)*·e^{−(ν₁−ν₂)²/8σ²}
    fourier             Γ_σ((ν₁ + ν₂)/2)·e^{−(ν₁−ν₂)²/8σ²}

Two estimates of an energy, each within σ, are one of their difference within √2·σ and one of their
sum. So phase-estimation is fourier at √2·σ, times a Gaussian in the sums of the two energies.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial.legendre import leggauss

from qgibbs.errors import InputError, require_choice, require_positive
from qgibbs.filters.weights import Filter, evaluate, gaussian, glauber, metropolis
from qgibbs.support.arrays import Reals

FILTERS = ("glauber", "metropolis", "gaussian")
TIMES = ("discrete", "continuous")
WITH_CIRCUITS = ("coherent", "fourier", "phase-estimation", "interpolated")
QUANTUM = (*WITH_CIRCUITS, "davies", "inverse-metropolis", "haar")
CLASSICAL = ("classical-metropolis", "classical-glauber", "classical-hastings", "classical-noisy")
CONSTRUCTIONS = (*QUANTUM, *CLASSICAL)
WITH_SIGMA = ("fourier", "phase-estimation", "interpolated", "classical-noisy")
FOR_ANY_JUMPS = ("inverse-metropolis", "haar", "classical-hastings")

_USUAL_SIGMA = 1.0
_SIGMAS = (1e-9, 10.0)
_REACH = 12  # standard deviations
_QUADRATURE = leggauss(64)


@dataclass(frozen=True, eq=False)
class Construction:
    """One of `CONSTRUCTIONS`, with its filter f and any energy resolution, in units of 1/beta."""

    name: str
    filter: Filter
    sigma: float | None = None

    @classmethod
    def chosen(cls, name: str, filter: str | Filter, sigma: float | None, spread: float) -> Self:
        """A Gaussian filter alone is centred on the `spread` of the jumps' energy changes.

        The arguments have passed `require_construction`.
        """
        if sigma is None and name in WITH_SIGMA:
            sigma = _USUAL_SIGMA
        if filter == "gaussian":
            sigma = sigma or max(1.0, 2 * spread) ** 0.5
            filter = gaussian(sigma)
        elif not callable(filter):
            filter = {"glauber": glauber, "metropolis": metropolis}[filter]
        return cls(name, filter, None if sigma is None else float(sigma))

    @property
    def resolution(self) -> float | None:
        """Of the estimate of the energy change that acceptance depends on, if there is one."""
        factor = {"fourier": 1, "phase-estimation": math.sqrt(2)}.get(self.name)
        return factor * self.sigma if factor and self.sigma else None

    @property
    def twirl(self) -> float | None:
        """The standard deviation of the random time for which the jump evolves, if it does."""
        factor = {"interpolated": 1 / 2, "phase-estimation": 8**-0.5}.get(self.name)
        return factor * self.sigma**-1 if factor and self.sigma else None

    @property
    def is_coherent(self) -> bool:
        return self.name == "coherent"

    @property
    def is_local(self) -> bool:
        """Phase estimation evolves the state itself, so all of H takes part in every step."""
        return self.name != "phase-estimation"


def require_construction(name: str, filter: str | Filter, sigma: float | None) -> None:
    require_choice("construction", name, CONSTRUCTIONS)
    if not callable(filter):
        require_choice("filter", filter, FILTERS)
    if name in CLASSICAL and filter != "glauber":
        raise InputError(f"construction={name} has a rule of its own, and no filter; drop it")
    if sigma is None:
        return
    require_positive("sigma", sigma)
    if name not in WITH_SIGMA and filter != "gaussian":
        raise InputError(
            "sigma is the width of the Gaussian filter, or an energy resolution; set filter to "
            "gaussian, or construction to fourier, phase-estimation or interpolated"
        )
    if name in WITH_SIGMA and sigma < _SIGMAS[0]:
        raise InputError(f"rounding blurs energies by more than sigma={sigma:g}; raise it")
    if name in WITH_SIGMA and name != "interpolated" and sigma > _SIGMAS[1]:
        raise InputError(
            f"construction={name} accepts small energy changes as rarely as exp(-sigma²/8), and "
            f"stalls; use a sigma of at most {_SIGMAS[1]:g}, or construction=interpolated"
        )


def require_circuit(name: str) -> None:
    if name not in WITH_CIRCUITS:
        why = "is a classical chain" if name in CLASSICAL else "has no known efficient circuit"
        raise InputError(
            f"construction={name} {why}; `qgibbs analyze` and qgibbs.reference have it as "
            f"matrices. For circuits choose from {', '.join(WITH_CIRCUITS)}"
        )


def noisy_acceptance(f: Filter, sigma: float, nu: Reals) -> Reals:
    """Γ_σ(ν), the mean of γ(ν + x + σ²/2) over noise x ~ N(0, σ²) (Eq. (44)).

    The paper has γ of Metropolis. The shift by σ²/2 keeps any balanced γ balanced.
    """
    nodes, shares = _QUADRATURE
    centres = sigma**2 / 2 - np.abs(nu)[..., None]
    kinks = np.clip(-centres / sigma, -_REACH, _REACH)  # where γ may have one
    downhill = np.zeros(np.shape(nu))
    for end in (-_REACH, _REACH):
        x = kinks + (end - kinks) * (nodes + 1) / 2
        density = np.abs(end - kinks) / 2 * np.exp(-(x**2) / 2) / math.sqrt(2 * math.pi)
        downhill += (np.abs(evaluate(f, centres + sigma * x)) ** 2 * density) @ shares
    return downhill * np.exp(-np.maximum(nu, 0))


def fourier_kernel(f: Filter, sigma: float, first: Reals, second: Reals) -> Reals:
    """α(ν₁, ν₂) of Eq. (41) over the Metropolis filter at each, which leaves it even."""
    mean = np.abs(first + second) / 2
    exponent = (np.abs(first) + np.abs(second)) / 4 - mean / 2 - ((first - second) / sigma) ** 2 / 8
    return noisy_acceptance(f, sigma, -mean) * np.exp(exponent)


def twirl_kernel(deviation: float, first: Reals, second: Reals) -> Reals:
    """The mean of e^{i(first − second)t} over times t ~ N(0, deviation²)."""
    return np.exp(-((deviation * (first - second)) ** 2) / 2)
