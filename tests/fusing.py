"""A fused step from parts, with no planner."""

import numpy as np

from qgibbs import filters
from qgibbs.encodings import Pauli
from qgibbs.filters.double import Changes, DoubleSeries
from qgibbs.planner.designs.completion import Completion
from qgibbs.sampler.fused import FusedStep, Mixer, Passes


def series(nodes, spacing=0.3, f=filters.glauber, likeness=1.0, ridge=1e-3):
    nu = np.linspace(-5, 5, 65)
    weights = np.exp(-(nu**2) / 8)
    changes = Changes(nu, np.sqrt(weights / weights.sum()))
    return DoubleSeries(f, changes, spacing, nodes, likeness, ridge)


def fused(formula, label, sums, rate, *, completed=False):
    """With K₁ = I − S⁻[D], or with the planner's K."""
    passes = Passes(Pauli(label), sums, formula.under_register(2 * sums.spacing, 2))
    first = np.eye(sums.nodes) / sums.nodes - rate * sums.lowered_decay[0]
    mixer = Completion([passes]).mixer(rate) if completed else Mixer(sums, rate, first)
    return FusedStep.of(passes, mixer, label)
