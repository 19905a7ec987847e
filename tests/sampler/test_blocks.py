"""Steps as labelled blocks."""

import pickle

import pytest
from numpy.testing import assert_allclose
from qiskit import transpile

import qgibbs
from qgibbs import InputError, TooLargeError, filters
from qgibbs.encodings import Pauli, qsvt
from qgibbs.oracles import ProductFormula
from qgibbs.polynomials import Polynomial
from qgibbs.sampler import Step, fused_step, recursive_reject, reweigh
from tests.dense import COMPLEX_2
from tests.readings import columns

FORMULA = ProductFormula(COMPLEX_2, max_step=0.5)


def nested():
    series = filters.fit_series(filters.s_minus, bandwidth=4, nodes=2)
    accept = 0.4 * reweigh(Pauli("YI"), series, FORMULA)
    return Step(accept, recursive_reject(accept, series, FORMULA, order=1))


def many_rounds():
    accept = qsvt(Pauli("XY").padded(2), Polynomial([0, 0.3, 0, 0.2, 0, 0.1, 0, 0.2]))
    return Step(accept.padded(8), [Pauli("ZZ")])


STEPS = {
    "fused": lambda: fused_step("Y1", FORMULA, nodes=2),
    "nested": nested,
    "repeats": many_rounds,
    "patch": lambda: qgibbs.compile("Z1 + 0.3*X0", 0.3, method="patch").steps[-2],
    "bath": lambda: qgibbs.compile("Z0 + 0.3*Y0", 0.3, method="bath").steps[0],
}


def labels(circuit):
    return [each.operation.label for each in circuit.data if each.operation.label]


@pytest.mark.parametrize("kind", STEPS)
def test_the_blocks_are_the_circuit_with_its_phase(kind):
    step = STEPS[kind]()
    blocks = step.blocks()
    opened = transpile(blocks, basis_gates=["u", "cx"], optimization_level=0)
    size = step.accept.registers.inputs
    assert_allclose(columns(opened, size), columns(step.circuit(), size), atol=1e-9)
    assert labels(blocks)
    assert blocks.qregs[0].name == "system"


def test_a_nested_step_opens_into_the_papers_operators():
    blocks = pickle.loads(pickle.dumps(nested().blocks()))
    dilation = next(x.operation for x in blocks.data if x.operation.label == "U")
    assert [x for x in labels(dilation.definition) if x != "gates"] == ["prepare", "L", "K"]


def test_the_figure_opens_each_kind_of_block_once():
    step = STEPS["fused"]()
    figure = step.draw()
    assert [x.get_text() for x in figure.texts] == ["The step for Y1", "Inside U", "Inside pass"]
    assert [x.get_text() for x in figure.axes[2].texts].count("A") == 2
    assert len(step.draw(depth=1).axes) == 1
    with pytest.raises(InputError, match="at least 1"):
        step.draw(depth=0)


def test_a_long_chains_blocks_are_listed_but_not_drawn():
    step = fused_step("X0", ProductFormula("heisenberg:80", max_step=0.003), nodes=3)
    assert labels(step.blocks())[:2] == ["evolve", "U"]
    with pytest.raises(TooLargeError, match="compile with a radius"):
        step.draw()
