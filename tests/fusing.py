"""Fused steps from parts, with no planner."""

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs import filters
from qgibbs.filters.double import Changes, DoubleSeries
from qgibbs.oracles.jumps import read_jumps
from qgibbs.planner.designs.defect import Defect
from qgibbs.sampler.completion import Completion, first_order
from qgibbs.sampler.corrected import Corrected, Correction
from qgibbs.sampler.fused import Fused, FusedStep
from qgibbs.sampler.mixer import isometric_alpha
from qgibbs.sampler.passes import Passes


def series(nodes, spacing=0.3, f=filters.glauber, likeness=1.0, ridge=1e-3):
    nu = np.linspace(-5, 5, 65)
    weights = np.exp(-(nu**2) / 8)
    changes = Changes(nu, np.sqrt(weights / weights.sum()))
    return DoubleSeries(f, changes, spacing, nodes, likeness, ridge)


def passes(formula, jumps, nodes, spacing):
    """`jumps` is one label or Pauli sum, or a list that is self-adjoint only as a whole."""
    listed = jumps if isinstance(jumps, list) else [qiskit_form(jumps)]
    (jump,) = read_jumps(listed, formula.hamiltonian.num_qubits)
    return Passes(jump, nodes, formula.under_register(2 * spacing, 2))


def qiskit_form(jump):
    return SparsePauliOp(jump) if isinstance(jump, str) and jump.isalpha() else jump


def fused(formula, jumps, sums, rate, *, completed=False):
    """With K₁ = I − S⁻[D], or with the planner's K."""
    along = passes(formula, jumps, sums.nodes, sums.spacing)
    fitted = Completion(sums, [along]).sums(rate) if completed else first_order(sums, rate)
    mixer = fitted.mixer(along.expansion)
    return FusedStep.of(Fused(along, mixer, isometric_alpha(mixer.norm), sums.filter), "")


def corrected(formula, jumps, sums, rate, rough_nodes, outer):
    """With a second level on a shorter grid, and the series `outer` for its S⁻."""
    fine, rough = (passes(formula, jumps, x, sums.spacing) for x in (sums.nodes, rough_nodes))
    first = Completion(sums, [fine], thrift=0.01).sums(rate, trace=1 - 0.4**2)
    fit = Defect([fine], first, 0.4).fit(rough_nodes, sums.changes, ridge=1e-3)
    mixer, evolution = (
        fit.sums.mixer(fine.expansion),
        formula.under_register(outer.spacing, outer.nodes),
    )
    second = Correction(Fused(rough, mixer, mixer.norm), outer, evolution, 0.4, fit.mean)
    whole = Fused(fine, first.mixer(fine.expansion), (4 - second.alpha**2) ** 0.5, sums.filter)
    assert whole.mixer.norm <= whole.alpha
    return FusedStep.of(Corrected(whole, second), "", rejects=2)
