"""Fused steps on state vectors, whole and in blocks, against their matrices."""

import numpy as np
import pytest

from qgibbs.oracles import ProductFormula
from qgibbs.sampler.fused import Fused
from qgibbs.sampler.mixer import Sums, isometric_alpha
from qgibbs.simulation.vectors import blocks
from qgibbs.simulation.vectors.blocks import Blockwise
from qgibbs.simulation.vectors.nodes import ActionReader
from tests.acting import assert_acts_as
from tests.dense import COMPLEX_5
from tests.fusing import passes

FORMULA = ProductFormula(COMPLEX_5, max_step=0.2)
LADDER = ["0.5*X1 + 0.5j*Y1", "0.5*X1 - 0.5j*Y1"]
SITES = [5, 0, 7, 3, 2]


def random_dilation(jumps, nodes, rows):
    """Its sums have no symmetry that could hide a transposition or a reversed time."""
    along, random = passes(FORMULA, jumps, nodes, 0.3), np.random.default_rng(nodes)
    numbers = random.normal(size=(rows + nodes, nodes, 2)) @ [1, 1j] / nodes
    mixer = Sums(numbers[:rows], numbers[rows:], 0.7).mixer(along.expansion)
    dilation = Fused(along, mixer, isometric_alpha(mixer.norm))
    return dilation, dilation.matrix().reshape(-1, 32, 32)


@pytest.mark.parametrize(
    ("jumps", "nodes", "rows"),
    [("IIYII", 1, 1), ("IIIIX", 2, 1), ("IZIII", 5, 2), ("XIIII", 10, 1), (LADDER, 4, 2)],
)
def test_from_the_middle_of_any_grid_it_gives_the_operators(jumps, nodes, rows):
    dilation, operators = random_dilation(jumps, nodes, rows)
    assert_acts_as(ActionReader(SITES, 8)(dilation), operators, SITES)


@pytest.mark.parametrize("smallest", [1, 7, 13])
def test_so_it_does_on_one_block_after_another(monkeypatch, smallest):
    monkeypatch.setattr(blocks, "_SMALLEST", smallest)
    dilation, operators = random_dilation(LADDER, 3, 1)
    action = Blockwise(lambda sites, size: ActionReader(sites, size)(dilation), SITES, 9)
    assert_acts_as(action, operators, SITES)
