"""The paper's constructions, from S to the channel step. Here beta is absorbed in H."""

from qgibbs.sampler.polar import qsvt_reject
from qgibbs.sampler.reject import recursive_reject, taylor_reject
from qgibbs.sampler.reweigh import reweigh
from qgibbs.sampler.step import Step

__all__ = ["Step", "qsvt_reject", "recursive_reject", "reweigh", "taylor_reject"]
