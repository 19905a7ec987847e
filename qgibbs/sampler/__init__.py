"""The paper's constructions, from S to the channel step. Here beta is absorbed in H."""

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
    "parent_hamiltonian",
    "qsvt_reject",
    "recursive_reject",
    "repaired_reject",
    "reweigh",
    "taylor_reject",
    "weak_step",
]
