"""A saved plan gives the same sampler again, and a file that is not sound is refused."""

import copy
import json
import pickle
import subprocess
import sys
from functools import cache, reduce

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

import qgibbs
from qgibbs import encodings, filters
from qgibbs.oracles import ProductFormula
from qgibbs.recipes import qsvt
from qgibbs.recipes.patches import patch
from qgibbs.sampler import fused_step
from qgibbs.saving.kinds import RECIPES
from qgibbs.saving.saved import _checksum
from tests import dense
from tests.saving.plans import FOLDER, PAIR, compiled

STORED_CX = {
    "fused": 1449,
    "proved": 20128802,
    "two-level": 2554,
    "heun": 11458,
    "recursive": 115538,
    "taylor": 18014,
    "weak": 79154,
    "polar": 15178,
    "repair": 10994,
    "patch": 32,
    "bath": 12,
}
GIBBS = dense.gibbs(qgibbs.hamiltonians.load(PAIR).to_matrix())
fresh = cache(compiled)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "plan.json"


def again(sampler, path):
    sampler.save(path)
    return qgibbs.load(path)


def test_a_stored_choice_of_jumps_and_start_is_not_made_again(monkeypatch):
    monkeypatch.setattr("qgibbs.problem.problem.mean_field_start", None)
    sampler = qgibbs.load(FOLDER / "continued.json")
    assert (sampler.resources().total_cx, sampler.steps[-1].jump) == (6652, "X0 X1 X2 X3")
    result = sampler.run(engine="operator")
    assert result.distance + result.leak == pytest.approx(sampler.plan.budget.total)


def test_hops_that_were_saved_without_tiles_keep_their_gates():
    sampler = qgibbs.load(FOLDER / "untiled.json")
    assert sampler.resources().total_cx == 10_983
    assert sampler.run(engine="operator").distance <= sampler.plan.budget.total


@pytest.mark.parametrize("kind", RECIPES)
def test_a_file_of_version_1_still_prepares_its_state(kind, path, monkeypatch):
    """These files are never written anew: a change that breaks them breaks users' plans."""
    monkeypatch.setattr(patch.Pair, "routine", None)  # its gates must come from the file
    monkeypatch.setattr(qsvt, "root_polynomial", None)  # and so must a repair's root
    stored = json.loads((FOLDER / f"{kind}.json").read_bytes())
    assert stored["stages"][-1]["recipe"]["kind"] == kind
    sampler = qgibbs.load(FOLDER / f"{kind}.json")
    assert sampler.resources().total_cx == STORED_CX[kind]
    result = sampler.run(engine="operator")
    distance = dense.distance(result.state, GIBBS)
    assert distance <= sampler.plan.budget.total + 1e-9 <= sampler.plan.epsilon
    assert distance + result.leak == pytest.approx(sampler.plan.budget.total, abs=2e-3)
    assert again(sampler, path).plan == sampler.plan


def test_a_new_process_builds_the_same_circuits(tmp_path):
    kinds = "fused", "patch"
    for kind in kinds:
        fresh(kind).save(tmp_path / f"{kind}.json")
    script = f"""import qgibbs
for kind in {kinds}:
    qgibbs.export(qgibbs.load(kind + ".json").circuit(1), kind + ".qasm", qasm_version=2)"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    for kind in kinds:
        qgibbs.export(fresh(kind).circuit(1), tmp_path / "own.qasm", qasm_version=2)
        assert (tmp_path / f"{kind}.qasm").read_text() == (tmp_path / "own.qasm").read_text()


def test_stages_a_cap_and_a_chemical_potential_are_kept(path):
    sampler = qgibbs.compile(
        "0.5*X0 X1 + 0.5*Y0 Y1 + Z0", 1, initial="warm", chemical_potential=0.3
    )
    loaded = again(sampler, path)
    assert [x.name for x in loaded.stages] == [x.name for x in sampler.stages]
    assert len(loaded.stages) > 1
    assert (loaded.hamiltonian, loaded.circuit()) == (sampler.hamiltonian, sampler.circuit())
    assert loaded.run(engine="operator").observables.keys() == {"N"}
    capped = qgibbs.compile("tfim:4", 0.1, radius=1, epsilon=0.1, max_qubits=11)
    assert again(capped, path).circuit() == capped.circuit()


def test_a_loaded_sampler_serves_as_like(path):
    first, second = (
        qgibbs.compile(PAIR + " + 0.02*X1", 1.05, like=each, epsilon=0.2)
        for each in (fresh("fused"), again(fresh("fused"), path))
    )
    assert (first.plan, first.circuit()) == (second.plan, second.circuit())


def test_what_is_saved_is_what_was_compiled(path):
    start, jumps = QuantumCircuit(1), [SparsePauliOp("X"), SparsePauliOp(["Y", "Z"], [0.6, 0.8])]
    sampler = qgibbs.compile(
        "Z0", 0.5, initial=start, jumps=iter(jumps), filter=filters.gaussian(2)
    )
    start.x(0)
    jumps[1].coeffs[0] = 5
    assert again(sampler, path).circuit() == sampler.circuit()


def test_loading_warns_again_and_copying_does_not(path):
    with pytest.warns(qgibbs.ConvergenceWarning) as first:
        sampler = qgibbs.compile("Z0 + Z1", 1, jumps="X0")
    with pytest.warns(qgibbs.ConvergenceWarning) as second:
        again(sampler, path)
    assert [str(x.message) for x in first] == [str(x.message) for x in second]
    assert second[0].filename == __file__
    assert copy.deepcopy(sampler).plan.verdict == "missed"


def _evolution(time):
    circuit = QuantumCircuit(1)
    circuit.rz(2 * time, 0)
    return circuit


def _filter(nu):
    return np.exp(-nu / 4 - nu**2 / 20)


def _by_hand():
    steps = [fused_step("X0", ProductFormula("Z0", max_step=1), nodes=3)]
    return qgibbs.Sampler.from_steps("Z0", 1, steps, epsilon=0.2)


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: qgibbs.compile("Z0", 1, evolution=_evolution), "your own oracle for H"),
        (lambda: qgibbs.compile(encodings.Pauli("Z"), 1, epsilon=0.2), "your own oracle for H"),
        (lambda: qgibbs.compile("Z0", 1, jumps=[encodings.Pauli("X")]), "oracle for a jump"),
        (lambda: qgibbs.compile("Z0", 1, filter=_filter), "your own filter"),
        (_by_hand, "built by hand"),
    ],
)
def test_what_cannot_be_saved_is_named_and_can_be_pickled(make, named, path):
    sampler = make()
    circuit = sampler.circuit(1)
    with pytest.raises(qgibbs.InputError, match=f"cannot store .*{named}.* Pickle"):
        sampler.save(path)
    assert list(path.parent.iterdir()) == []
    assert pickle.loads(pickle.dumps(sampler)).circuit(1) == circuit


@pytest.mark.parametrize("kind", ["fused", "patch"])
def test_a_pickle_is_the_same_sampler(kind):
    assert pickle.loads(pickle.dumps(fresh(kind))).circuit() == fresh(kind).circuit()


def edited(path, keys, value, *, sealed=False):
    """The value `...` removes the key. A `sealed` file has the checksum of its new content."""
    data = json.loads((FOLDER / "fused.json").read_bytes())
    *outer, last = (int(x) if x.isdigit() else x for x in keys.split("."))
    owner = reduce(lambda each, key: each[key], outer, data)
    if value is ...:
        del owner[last]
    else:
        owner[last] = value
    if sealed:
        data["checksum"] = _checksum(dict(list(data.items())[4:]))
    path.write_text(json.dumps(data))
    return path


@pytest.mark.parametrize(
    ("keys", "value", "cause"),
    [
        ("format_version", 2, "format version 2 .* upgrade"),
        ("format_version", "1", "format_version cannot be '1'"),
        ("format", "qgibbs-compile", "in the format 'qgibbs-compile' and not a saved plan"),
        ("checksum", ..., "checksum"),
        ("beta", 2, "checksum"),
        ("beta", float("nan"), "beta must be a finite number, not nan"),
        ("beta", 10**400, "beta must be a finite number"),
        ("finding.verdict", "expected", "checksum"),
        ("finding.sweeps", True, "finding.sweeps must be a whole number"),
        ("hamiltonian.terms.terms.0.1", 0.71, "checksum"),
        ("hamiltonian.terms.terms.0.0", "X7", "'X7' is no Pauli string on 2 qubits"),
        ("hamiltonian.terms.qubits", 10**12, "qubits and the limit is"),
        ("keywords.initial.qubits", 10**12, "keywords.initial"),
        ("keywords.initial.instructions.0.2", [9], "keywords.initial is invalid"),
        ("keywords.flavours", 2, "unknown field 'flavours'"),
        ("stages.0.recipe.rate", ..., "stages.0.recipe.rate is missing"),
        ("stages.0.recipe.kind", "os.system", "must be one of fused, .* not 'os.system'"),
        ("stages.0.recipe.construction.filter", "eval", "filter must be one of glauber"),
        ("stages.0.recipe.sums.reject.real.0", [1], "sums.reject.real is invalid"),
        ("stages.0.recipe.sums.accept", None, "sums.accept must be a list"),
    ],
)
def test_an_edited_file_is_refused_with_the_cause(keys, value, cause, path):
    with pytest.raises(qgibbs.InputError, match=f"plan.json: .*{cause}"):
        qgibbs.load(edited(path, keys, value))


@pytest.mark.parametrize(
    ("keys", "value"),
    [
        ("stages", []),
        ("stages.0.sweeps", -1),
        ("beta", -1),
        ("finding.verdict", "certain"),
        ("keywords.epsilon", "small"),
        ("stages.0.recipe.tuning.step", None),
        ("stages.0.recipe.sums.reject", [[1.0]]),
    ],
)
def test_nonsense_is_refused_even_with_its_checksum(keys, value, path):
    with pytest.raises(qgibbs.InputError, match="damaged"):
        qgibbs.load(edited(path, keys, value, sealed=True))


def test_a_field_of_a_later_release_asks_for_that_release(path):
    text = edited(path, "stages.0.recipe.new", 1, sealed=True).read_text()
    path.write_text(json.dumps(json.loads(text) | {"qgibbs_version": "9.0"}))
    with pytest.raises(qgibbs.InputError, match=r"from qgibbs 9\.0.*'new'.*upgrade"):
        qgibbs.load(path)


def test_the_layout_of_a_file_may_change(path):
    data = json.loads((FOLDER / "fused.json").read_bytes()) | {"beta": 1}
    path.write_text(json.dumps(data, sort_keys=True, indent=4), encoding="utf-8-sig")
    assert qgibbs.load(path).plan == qgibbs.load(FOLDER / "fused.json").plan


def test_other_files_are_told_from_plans(path):
    with pytest.raises(qgibbs.InputError, match="No such file"):
        qgibbs.load(path)
    with pytest.raises(qgibbs.InputError, match="must be text or a path"):
        qgibbs.load(3)
    whole = (FOLDER / "fused.json").read_bytes()
    for data, cause in [
        (whole[: len(whole) // 2], "not whole JSON"),
        (b'{"ZZ": 1.0}', "not a saved plan.*give it to compile"),
        (pickle.dumps([]), "not a saved plan"),
        (b"[" * 10**5, "nested too deeply"),
    ]:
        path.write_bytes(data)
        with pytest.raises(qgibbs.InputError, match=cause):
            qgibbs.load(path)
    with pytest.raises(
        qgibbs.InputError, match=r"a saved plan and not a Hamiltonian.*qgibbs\.load"
    ):
        qgibbs.compile(FOLDER / "fused.json")
