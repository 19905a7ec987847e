"""Builders for one step of the chain, and for its accept and reject operators.

The accept operator L makes a jump, D = L†L is the probability of that, and the reject operator K
is what happens otherwise. `qgibbs.compile` chooses their parameters for you, and these builders let
you choose your own. `fused_step` builds the default kind of step in one call. A nested step is put
together from `reweigh`, one of the reject builders and `Step`. They take an H that includes beta.
"""

from qgibbs.sampler.fitted import fused_step
from qgibbs.sampler.parent import parent_hamiltonian
from qgibbs.sampler.polar import qsvt_reject
from qgibbs.sampler.reject import recursive_reject, taylor_reject
from qgibbs.sampler.repair import repaired_reject
from qgibbs.sampler.reweigh import reweigh
from qgibbs.sampler.step import Step
from qgibbs.sampler.weak import coherent_term, weak_step

__all__ = [
    "Step",
    "coherent_term",
    "fused_step",
    "parent_hamiltonian",
    "qsvt_reject",
    "recursive_reject",
    "repaired_reject",
    "reweigh",
    "taylor_reject",
    "weak_step",
]
