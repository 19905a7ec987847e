"""The commands, links and names in the docs hold. Their Python runs as doctests."""

import inspect
import json
import re
import shlex
from functools import reduce
from pathlib import Path

import pytest

import qgibbs
from qgibbs.cli import main
from qgibbs.cli.arguments import parse

ROOT = Path(__file__).parents[1]
PAGES = {
    path: path.read_text(encoding="utf-8")
    for path in sorted({*ROOT.glob("*.md"), *ROOT.glob("[a-z]*/*.md"), *ROOT.glob("docs/**/*.md")})
    if path.parent.name != "build"
}
MODULES = [qgibbs, *(getattr(qgibbs, name) for name in sorted(qgibbs._MODULES))]
MANUAL = "\n".join(text for path, text in PAGES.items() if path.parent.name != "circuits")
SESSIONS = re.findall(r"(?ms)^```console\n(.*?)^```", MANUAL)
SCRIPTS = "\n".join(re.findall(r"(?ms)^```sh\n(.*?)^```", MANUAL))
COMMANDS = sorted({*re.findall(r"(?m)^qgibbs (.*?) *(?:#.*)?$", SCRIPTS)})
NEEDS_A_SERVICE = re.compile("--backend ibm_|--scheduler|(fetch|cancel) JOB")
LATEX_LABEL = re.compile(
    r"\b(?:ap[px]|cor|def|eq|expl|fact|foot|lem|prop|s?sec|table|th[mr]):[A-Za-z]\w+"
)
NUMBER = re.compile(r"-?[0-9][0-9,]*(?:\.[0-9]+)?(?:e[+-][0-9]+)?")


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("QGIBBS_JOBS", str(tmp_path / "jobs"))
    monkeypatch.setattr("qgibbs.cli.estimate._USUAL_TIME_LIMIT", 4.0)  # plots use all they get


@pytest.mark.usefixtures("one_design")
@pytest.mark.parametrize("line", COMMANDS)
def test_a_command_works(line, request):
    words = shlex.split(line)
    if words[0] in ("scan", "thermodynamics"):  # tests/studies runs both on processes
        request.getfixturevalue("without_processes")
    if NEEDS_A_SERVICE.search(line):
        assert parse(words).command == words[0]
    else:
        assert main(words) == 0


@pytest.mark.parametrize("session", SESSIONS, ids=lambda session: session.partition("\n")[0])
def test_a_session_prints_what_is_shown(session, capsys):
    def numbers(text):
        return [float(each.replace(",", "")) for each in NUMBER.findall(text)]

    for step in re.split(r"(?m)^\$ ", session)[1:]:
        line, _, shown = step.partition("\n")
        program, *words = shlex.split(line)
        if program == "cat":
            Path(*words).write_text(shown, encoding="utf-8")
            continue
        assert (program, main(words)) == ("qgibbs", 0)
        printed = capsys.readouterr().out
        assert NUMBER.sub("0", printed).split() == NUMBER.sub("0", shown).split()
        assert numbers(printed) == pytest.approx(numbers(shown), rel=0.01, abs=1e-9)


@pytest.mark.parametrize("path", PAGES, ids=lambda path: str(path.relative_to(ROOT)))
def test_links_lead_somewhere(path):
    prose = re.sub(r"(?s)```.*?```|`[^`\n]*`", "", PAGES[path])
    for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", prose):
        target = (path.parent / file).resolve() if file else path
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", PAGES[target].lower())
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


def test_the_tutorial_is_the_code_that_the_first_notebook_runs():
    blocks = re.findall(r"(?ms)^```python\n(.*?)\n```", PAGES[ROOT / "docs/tutorial.md"])
    cells = json.loads((ROOT / "notebooks/first_gibbs_state.ipynb").read_bytes())["cells"]
    code = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    assert blocks
    assert blocks == code[: len(blocks)]


def test_every_public_module_has_a_page_in_the_reference():
    assert {*re.findall(r"automodule:: (.*)", MANUAL)} == {each.__name__ for each in MODULES}


@pytest.mark.parametrize("module", MODULES, ids=lambda module: module.__name__)
def test_every_public_function_has_an_example(module):
    items = {name: inspect.unwrap(getattr(module, name)) for name in module.__all__}
    functions = {name: item for name, item in items.items() if inspect.isfunction(item)}
    assert [name for name, item in functions.items() if ">>>" not in (item.__doc__ or "")] == []


def test_the_paper_is_cited_by_printed_numbers():
    sources = [*ROOT.glob("qgibbs/**/*.py"), *ROOT.glob("notebooks/*.ipynb")]
    texts = PAGES | {path: path.read_text(encoding="utf-8") for path in sources}
    labels = {str(path.relative_to(ROOT)): LATEX_LABEL.findall(texts[path]) for path in texts}
    assert {path: found for path, found in labels.items() if found} == {}


def test_the_map_of_the_paper_names_what_exists():
    page = PAGES[ROOT / "docs/explanation/paper.md"]
    rows = re.findall(r"(?m)^\| .* \| (.*) \| (.*) \|$", page)
    names = {name for built, _ in rows for name in re.findall(r"`([\w.]+)[`(]", built)}
    tests = {test for _, tested in rows for test in re.findall(r"`([\w/]+)::(\w+)`", tested)}
    assert min(len(names), len(tests)) > 15
    for name in names:
        assert reduce(getattr, name.split("."), qgibbs)
    for file, test in tests:
        folder, _, stem = file.rpartition("/")
        assert f"def test_{test}(" in (ROOT / "tests" / folder / f"test_{stem}.py").read_text()
