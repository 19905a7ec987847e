import warnings

import pytest
from qiskit import qpy
from qiskit_aer import AerSimulator

import qgibbs
from tests import dense


def distance_of(circuit, sampler):
    circuit = circuit.copy()
    circuit.save_density_matrix(range(sampler.hamiltonian.num_qubits))
    state = AerSimulator(method="density_matrix").run(circuit).result().data()["density_matrix"]
    gibbs = dense.gibbs(dense.matrix(sampler.hamiltonian), sampler.beta)
    return dense.distance(state.data, gibbs)


def test_each_draw_gets_the_verdict_that_its_gates_deserve():
    sampler = qgibbs.compile(dense.COMPLEX_2, 1, schedule="random", method="patch", epsilon=0.05)
    assert (sampler.plan.verdict, "mean of all draws" in sampler.plan.evidence) == (
        "verified",
        True,
    )
    verdicts = set()
    for seed in [*range(8), None]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", qgibbs.ConvergenceWarning)
            circuit = sampler.circuit(seed=seed)
        distance, verdict = distance_of(circuit, sampler), circuit.metadata["verdict"]
        assert verdict == ("verified" if distance <= 0.05 else "missed")
        assert f"distance of {distance:.2g} " in circuit.metadata["evidence"]
        assert any("one draw" in str(each.message) for each in caught) == (verdict == "missed")
        verdicts.add(verdict)
    assert verdicts == {"verified", "missed"}


@pytest.mark.filterwarnings("default::qgibbs.ConvergenceWarning")
@pytest.mark.parametrize("gates", ["", "--gates clifford+rz"])
def test_an_exported_draw_is_reported_with_its_own_verdict(record, gates):
    found = record(f"compile tfim:2 --beta 1 --schedule random --seed 3 -o draw.qpy {gates}")
    assert (found["verdict"], found["plan"]["verdict"]) == ("missed", "verified")
    assert "distance of 0.043" in found["evidence"]
    with open("draw.qpy", "rb") as file:
        assert qpy.load(file)[0].metadata["verdict"] == "missed"


def test_a_draw_that_cannot_be_followed_is_unknown():
    sampler = qgibbs.compile("tfim:12", 0.1, schedule="random", epsilon=0.1)
    assert sampler.plan.verdict == "expected"
    with pytest.warns(qgibbs.ConvergenceWarning, match="only the mean of all draws was judged"):
        assert sampler.circuit(seed=0).metadata["verdict"] == "unknown"
