import csv
import json
import re
import subprocess
import sys
from dataclasses import asdict, fields
from html.parser import HTMLParser
from pathlib import Path

import pytest

import qgibbs
from qgibbs.api import DEFAULTS
from qgibbs.cli import main
from qgibbs.cli.arguments import parse
from qgibbs.hamiltonians import load
from qgibbs.hamiltonians.structure import digest
from qgibbs.reports.plots.costs import curve_figure
from qgibbs.reports.records import compile_record, estimate_record
from qgibbs.reports.renderers import BY_SUFFIX, as_text
from qgibbs.reports.views.estimate import estimate_view
from qgibbs.reports.views.summary import summary_view
from qgibbs.studies.curves import Curve, Inputs, Variant, curves, variations

QUICK = ["--beta", "0.5", "--method", "patch"]
AWKWARD = "=a|b `c` <i>d &lt; $x^$ *e* [f](g) {{ 7 }} \x1b[31m\u202e"
SHOWN = AWKWARD.replace("\x1b", r"\x1b").replace("\u202e", r"\u202e")


@pytest.fixture
def estimate(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *words: (main(["estimate", *words]), *capsys.readouterr())


@pytest.fixture(scope="module")
def sampler():
    return qgibbs.compile("tfim:2", 0.5, method="patch")


def rendered(record, suffix=None, figures=()):
    return BY_SUFFIX.get(suffix, as_text)(estimate_view(record, figures))


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.text = [], [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data


@pytest.mark.needs_qdk
def test_json_agrees_with_python(estimate):
    flags = "tfim:2 --beta 0.5 --sweeps 7 --error-rate 1e-4 --json -o r.json"
    status, out, _ = estimate(*flags.split())
    record = json.loads(out, parse_constant=pytest.fail)
    assert (status, record["format"], record["format_version"]) == (0, "qgibbs-estimate", 1)
    assert record == json.loads(Path("r.json").read_text())
    resources = qgibbs.compile("tfim:2", 0.5).resources(7)
    for key in ("qubits", "sweeps", "sweep_cx", "total_cx", "total_t", "error_budget"):
        assert record[key] == getattr(resources, key)
    physical = resources.physical(qgibbs.Hardware(error_rate=1e-4))
    assert record["physical_qubits"] == physical.physical_qubits > 0
    assert record["runtime_seconds"] == physical.runtime_seconds > 0
    assert sum(x["steps"] * x["cx"] for x in record["per_step"]) == record["sweep_cx"]
    assert record["inputs"]["options"] == DEFAULTS
    assert record["versions"]["qgibbs"] == qgibbs.__version__


def test_the_table_says_what_each_figure_rests_on(estimate):
    _, out, _ = estimate("tfim:2", *QUICK, "--sweeps", "900", "--gate-ns", "77")
    for phrase in ("your own number", "not for yours", "gates of 77 ns", "if beta < beta*"):
        assert phrase in " ".join(out.split())


def test_the_table_says_that_a_fused_step_has_a_fitted_filter(estimate):
    _, out, _ = estimate("Z0", "--beta", "1", "--filter", "metropolis")
    assert "approximate the metropolis filter with" in " ".join(out.split())


@pytest.mark.parametrize(
    ("options", "unused", "used"),
    [
        ({"method": "patch"}, ["reject", "series"], ["filter"]),
        ({"time": "continuous"}, ["reject"], ["series"]),
        ({"reject": "taylor", "constants": "tuned"}, ["constants"], ["reject", "series"]),
        ({"reject": "qsvt", "construction": "fourier"}, ["series", "nodes"], ["reject"]),
        ({"evolution": "qsvt"}, ["trotter"], ["reject", "series", "constants"]),
    ],
    ids=lambda value: "-".join(value),
)
def test_no_report_lists_what_the_plan_does_not_use(options, unused, used):
    sampler = qgibbs.compile("Z0 + 0.5*X0", 0.5, epsilon=0.1, **options)
    record = priced_record("H", sampler, DEFAULTS | options)
    texts = [rendered(record), rendered(record, ".md"), Page(rendered(record, ".html")).text]
    for text in texts:
        assert [name for name in [*unused, *used] if re.search(rf"\b{name}\b", text)] == used
    summary = as_text(summary_view(compile_record("H", sampler, None)))
    assert not [name for name in unused if name in summary]
    rows = dict(csv.reader(rendered(record, ".csv").splitlines()))
    assert rows["plan.reject"] == sampler.plan.reject
    for name in [*unused, *used]:
        cells = [rows.get(f"inputs.options.{name}"), name != "reject" and rows.get(f"plan.{name}")]
        assert any(cells) == (name in used)
    assert json.loads(rendered(record, ".json"))["inputs"]["options"] == DEFAULTS | options


def test_a_report_never_replaces_the_hamiltonian(estimate, tmp_path):
    (tmp_path / "h.csv").write_text("Z0 Z1")
    status, _, err = estimate("h.csv", *QUICK, "-o", "./h.csv")
    assert (status, (tmp_path / "h.csv").read_text()) == (2, "Z0 Z1")
    assert "would be lost" in err


def test_many_kinds_of_step_make_a_short_report(estimate):
    terms = " + ".join(f"{1 + site / 100}*Z{site}" for site in range(80))
    _, out, err = estimate(terms, "--beta", "0.01", "--epsilon", "0.3", "--radius", "0")
    assert "of 160 steps (computed)" in out, err
    assert len(out.splitlines()) < 130
    assert max(map(len, out.splitlines())) <= 100


def test_without_the_extra(estimate, monkeypatch):
    for name in ["qdk", *(name for name in sys.modules if name.startswith("qdk."))]:
        monkeypatch.setitem(sys.modules, name, None)
    status, out, _ = estimate("tfim:2", *QUICK, "--json", "-o", "r.md")
    record = json.loads(out)
    assert (status, record["physical_qubits"], record["runtime_seconds"]) == (0, None, None)
    assert record["total_t"] > 0
    assert r"qgibbs\[qre\]" in Path("r.md").read_text()


def test_it_waits_for_no_simulator_and_no_plot():
    code = (
        "import sys, qgibbs.cli; qgibbs.cli.main('estimate Z0 --beta 1'.split()); sys.exit(sorted("
        "{'qiskit_aer', 'matplotlib', 'qiskit_ibm_runtime', 'jinja2'} & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.needs_qdk
def test_the_frontier_and_the_energy_are_reported(estimate):
    _, out, err = estimate("tfim:2", "--beta", "1", "--precision", "0.1", "--plot", "-o", "r.json")
    record = json.loads(Path("r.json").read_text())
    assert (Path("frontier.png").read_bytes()[1:4], "wrote frontier.png" in err) == (b"PNG", True)
    machines, energy = record["physical"]["frontier"], record["energy_cost"]
    assert machines[0]["physical_qubits"] == record["physical_qubits"]
    assert energy["runtime_seconds"] == energy["copies"] * record["runtime_seconds"]
    for phrase in (
        f"{machines[-1]['physical_qubits']:,}",
        f"copies or sweeps {energy['copies']:,} ",
        "mixed-fallback: each use of a rotation draws",
        "half the diamond norm",
    ):
        assert phrase in " ".join(out.split())


def priced_record(source, sampler, options):
    record = estimate_record(source, sampler, options, sampler.resources(), qgibbs.Hardware())
    return record | {"price": asdict(qgibbs.price(sampler))}


@pytest.mark.parametrize("step", [[], ["--step", "1"]])
def test_an_export_has_the_t_gates_of_the_estimate(estimate, capsys, step):
    problem = ["0.7*Z0 + 0.3*Y0", "--beta", "1", "--objective", "t", "--json"]
    record = json.loads(estimate(*problem, "--synthesis", "gridsynth")[1])
    flags = ["--gates", "clifford+t", "--qasm-version", "2", "-o", "a.qasm", *step]
    assert main(["compile", *problem, *flags]) == 0
    output = json.loads(capsys.readouterr().out)["output"]
    written = len(re.findall(r"(?m)^t(dg)? ", Path("a.qasm").read_text()))
    assert written == output["t_gates"] == output["estimated_t"]
    assert written in ([x["t"] for x in record["per_step"]] if step else [record["total_t"]])


def test_every_assumption_is_a_flag():
    flags = vars(parse(["estimate", "Z0", "--beta", "1"]))
    assert {each.name for each in fields(qgibbs.Hardware)} <= set(flags)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-o r.pdf", ".json or .csv or .md or .html"),
        ("-o missing/r.md", "not a writable directory"),
        ("--error-rate 0.5", "threshold"),
        ("--sweeps -1", "at least 0"),
        (f"--sweeps {10**400}", "that many sweeps"),
        ("--time-limit 0", "above 0"),
        ("--time-limit -1 -o r.html", "above 0"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_flags_are_refused_before_the_hamiltonian_is_read(estimate, flags, message):
    status, out, err = estimate("no-such-file", *QUICK, *flags.split())
    assert (status, out, err.count("\n"), list(Path().iterdir())) == (2, "", 1, [])
    assert message in err


def test_the_digest_is_of_the_terms():
    assert digest(load("tfim:2")) == digest(load("-X1 - Z0 Z1 - X0"))
    others = ["X0 Y1", "Y0 X1", "1.0000000001*X0 Y1", "IYX", "X0 Y1 + 1"]
    assert len({digest(load(each)) for each in others}) == len(others)


@pytest.fixture(scope="module")
def awkward(sampler):
    """A record with such text wherever a user can put any."""
    record = priced_record(AWKWARD, sampler, DEFAULTS | {"jumps": AWKWARD})
    record["price"]["answer"] = AWKWARD[:20]
    record["plan"]["warnings"] = [AWKWARD]
    record["per_step"][0]["first_jump"] = "-X0|<b>"
    for key in ("queries", "opaque_gates"):
        record["per_sweep"][key] = {"<u>|\x07": 1}
    return record


def test_text_stays_text_on_a_terminal(awkward, estimate):
    text = rendered(awkward)
    assert text.startswith(SHOWN)
    assert text.replace("\n", "").isprintable()
    Path(AWKWARD).write_text("not Paulis")
    assert SHOWN in estimate(AWKWARD, *QUICK)[2]


def test_text_stays_text_in_markdown(awkward):
    text = rendered(awkward, ".md")
    assert text.replace("\n", "").isprintable()
    bare = re.sub(r"\\.", "", text)
    assert not set(bare) & set("`<>*[]$")
    assert "&amp;lt;" in text
    for table in re.findall(r"(?m)(?:^\|.*\n?)+", bare):
        assert len({row.count("|") for row in table.splitlines()}) == 1


def test_text_stays_text_in_csv(awkward):
    rows = dict(csv.reader(rendered(awkward, ".csv").splitlines()))
    assert rows["hamiltonian"] == f"'{SHOWN}"
    assert rows["per_step.0.first_jump"] == "'-X0|<b>"
    assert int(rows["total_t"]) == awkward["total_t"]
    assert not any(cell.startswith(tuple("=+-@")) for row in rows.items() for cell in row)


def test_text_stays_text_in_html(awkward):
    cost = {"qubits": 3, "sweeps": 2, "total_cx": 10, "total_t": 100, "error": 0.5}
    cost |= {"error_basis": "extrapolated", "misses_epsilon": True, "verdict": "missed"}
    own = {"label": AWKWARD, "x": 2, "series": "", "is_own": True, "cost": cost}
    curve = {"title": "Cost", "axis": "n", "points": [own, own | {"x": 3, "cost": AWKWARD}]}
    page = Page(rendered(awkward, ".html", [curve_figure(curve)]))
    assert not {"i", "b", "u"} & set(page.tags)
    assert page.text.count(SHOWN) >= 5
    assert "✕ ~0.5" in page.text


@pytest.mark.needs_qdk
def test_the_page_stands_alone_and_shows_what_it_skipped(estimate):
    status, _, err = estimate("-Z0 Z1 - X0", *QUICK, "--time-limit", "0", "-o", "r.html")
    assert (status, "wrote r.html" in err) == (0, True)
    html = Path("r.html").read_text(encoding="utf-8")
    page = Page(html)
    assert page.tags.count("svg") == 6
    assert not {"script", "link", "img", "image", "iframe"} & set(page.tags)
    assert all(link.startswith("#") for name, link in page.attributes if name.endswith("href"))
    assert "://" not in html
    assert "mathdefault" not in html
    for phrase in ("first 1: skipped", "within its first n qubits", digest(load("-Z0 Z1 - X0"))):
        assert phrase in page.text


def test_points_are_compiled_or_refused(sampler):
    own = Inputs("tfim:2", 0.5, {"method": "patch"})
    problems = [None, own._replace(beta=2), own.given({"jumps": "X5"})]
    family = Curve("", "", [Variant("", 1, each) for each in problems])
    ours, colder, refused = (x["cost"] for x in curves([family], sampler, 1e300)[0]["points"])
    assert ours["total_cx"] == sampler.resources().total_cx
    assert colder["total_t"] == qgibbs.compile("tfim:2", 2, method="patch").resources().total_t
    assert refused.startswith("refused: ")


def test_a_worker_is_stopped_at_the_limit(sampler):
    family = Curve("", "", [Variant("", 1, Inputs("heisenberg:40", 5, {}))] * 2)
    first, second = (x["cost"] for x in curves([family], sampler, 0.05)[0]["points"])
    assert (first[:8], second) == ("skipped:", "skipped: the time limit was reached")


def test_the_sizes_of_a_model_and_of_other_input():
    def sizes(source):
        hamiltonian = load(source)
        by_size, *_ = variations(source, Inputs(hamiltonian, 1, DEFAULTS), hamiltonian.num_qubits)
        return {x: problem and problem.hamiltonian for _, x, problem, _ in by_size.points}

    grids = sizes("tfim:3x4,h=2")
    assert (grids[12], grids[16]) == (None, "tfim:4x4,h=2")
    assert load(sizes("X0 Y1 + 2*Z1 + 3*Z1 Z2 + X3")[2]).equiv(load("X0 Y1 + 2*Z1"))
