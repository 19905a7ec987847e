"""The loops on other processors than this one, and in other processes."""

import multiprocessing
import platform
from functools import cache

import numpy as np
import pytest
from llvmlite import binding
from numpy.testing import assert_allclose, assert_array_equal

from qgibbs.gates.paulis import rotations
from qgibbs.gates.routine import Routine
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.simulation.vectors import loops
from qgibbs.simulation.vectors.batch import Batch
from qgibbs.simulation.vectors.cooling import Cooling
from qgibbs.simulation.vectors.program import MergedUnitary
from tests.dense import COMPLEX_5


def every_kind_of_work():
    turns = [["XX", "YY", "ZZ"], ["XZX", "YZY"], ["XYX"], ["ZZ"], ["ZZ"], ["ZZ"], ["ZZ"]]
    body = [
        rotations(tuple((each, 0.3) for each in own))(
            *[(first + x) % 5 for x in range(len(own[0]))]
        )
        for first, own in enumerate(turns)
    ]
    return MergedUnitary.of(Routine(5, body), range(5), 5), Cooling(SparseTerms.of(COMPLEX_5))


def done(work):
    unitary, cooling = work
    return cooling(unitary(Batch.random(5, np.random.default_rng(0))))


@pytest.mark.skipif(platform.machine() != "x86_64", reason="it names an Intel processor")
def test_a_processor_without_avx_or_fma_gives_the_same(monkeypatch):
    wanted = done(every_kind_of_work()).columns

    def unlisted():
        raise RuntimeError

    monkeypatch.setattr(binding, "get_host_cpu_name", lambda: "x86-64")
    monkeypatch.setattr(binding, "get_host_cpu_features", unlisted)
    for name, each in vars(loops).items():
        if name.endswith("_loop"):
            monkeypatch.setattr(loops, name, cache(each.__wrapped__))
    assert_allclose(done(every_kind_of_work()).columns, wanted, atol=1e-5)


@pytest.mark.large
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize(
    "method", sorted({"fork", "spawn"} & {*multiprocessing.get_all_start_methods()})
)
def test_another_process_can_go_on_with_what_this_one_has_used(method):
    unitary, cooling = every_kind_of_work()
    batch = done((unitary, cooling))
    with multiprocessing.get_context(method).Pool(1) as pool:
        for each in (unitary, cooling):
            found = pool.apply_async(each, [batch]).get(120)
            assert_array_equal(found.columns, each(batch.copy()).columns)
