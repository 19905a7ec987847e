"""What is kept of a sampler, and its file."""

from __future__ import annotations

import hashlib
import json
import os
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from qiskit import QuantumCircuit

from qgibbs import __version__
from qgibbs.errors import InputError, TooLargeError, quoted
from qgibbs.filters.weights import Filter
from qgibbs.hamiltonians.formats.lookalikes import PLAN_FORMAT
from qgibbs.hamiltonians.reading import Reading
from qgibbs.oracles.jumps import Jump
from qgibbs.problem.asked import are_named
from qgibbs.problem.jump_sets import JumpSet
from qgibbs.problem.problem import Problem
from qgibbs.problem.start import MEAN_FIELD, Start
from qgibbs.recipes.chain import Chain, ChainStage
from qgibbs.recipes.plan import Plan
from qgibbs.recipes.recipe import Recipe
from qgibbs.saving.codec import Mismatch
from qgibbs.saving.kinds import CODEC
from qgibbs.support.arrays import Reals
from qgibbs.support.files import header, require_path
from qgibbs.support.limits import require_memory
from qgibbs.support.scalars import native
from qgibbs.verify.verdicts import Verdict

FORMAT_VERSION = 1
_BYTES_PER_BYTE = 40  # of a file, once it is Python's objects
_LONGEST_STREAM = 10**8  # bytes, from a pipe or a device, which tell no size
_WIDTH = 100  # of a list or an object that is written on one line
_ONLY_LETTERS = re.compile(r"(?i)[XYZ+\-, ]+")


class SavedStage(NamedTuple):
    recipe: Recipe
    sweeps: int


class SavedStart(NamedTuple):
    """A mean-field start, as in `Start`."""

    chances: Reals
    circuit: QuantumCircuit


@dataclass(frozen=True)
class SavedPlan:
    """What the planner chose is stored too, as a later release might choose otherwise.

    Attributes:
        keywords: Those of `compile` that were given, `as_compiled`.
        stages: Its own, which follow those of the `earlier` sampler that was given as the start.
    """

    beta: float
    keywords: Mapping[
        str, bool | int | float | str | tuple[str | Jump | int, ...] | QuantumCircuit | Filter
    ]
    finding: Plan
    hamiltonian: Reading
    stages: tuple[SavedStage, ...]
    jumps: JumpSet | None = None
    start: SavedStart | None = None
    earlier: SavedPlan | None = None

    @classmethod
    def of(
        cls,
        reading: Reading,
        beta: float,
        keywords: Mapping[str, Any],
        plan: Plan,
        chain: Chain,
        earlier: SavedPlan | None = None,
    ) -> SavedPlan:
        stages, start = [], None
        for own, sweeps in chain.own_stages(plan.sweeps):
            if own.recipe is None:
                raise _cannot_store(
                    "steps that were built by hand", "keep the code that builds them"
                )
            stages.append(SavedStage(own.recipe.with_fits(own.steps), sweeps))
        if earlier:
            keywords = {name: x for name, x in keywords.items() if name != "initial"}
        elif chain.start.name == MEAN_FIELD:
            start = SavedStart(chain.start.chances, chain.start.given)
        jumps = chain.problem.chosen if chain.problem else None
        return cls(beta, keywords, plan, reading, tuple(stages), jumps, start, earlier)

    def chain(self, problem: Problem, inherited: Sequence[ChainStage] = ()) -> Chain:
        """`problem` has the start and the jumps that the planner began with."""
        Verdict(self.finding.verdict)
        sweeps = [each.sweeps for stages in (inherited, self.stages) for each in stages]
        if sweeps != [x.sweeps for x in self.finding.stages]:
            raise ValueError("the finding is for other sweeps")
        if self.start:
            size, (chances, circuit) = problem.num_qubits, self.start
            if (len(chances), circuit.num_qubits) != (size, size):
                raise ValueError("the start is for other qubits")
            start = Start(MEAN_FIELD, size, circuit, problem.space.sector, chances)
            problem = replace(problem, start=start)
        if self.jumps:
            problem = problem.with_jumps(self.jumps)
        chain = Chain.of_stages(problem, self.stages, self.finding, inherited)
        return chain.within(self.finding.max_qubits)

    def text(self) -> str:
        """It is read back first, so that no file is written that could not be loaded."""
        self._require_no_oracles()
        try:
            CODEC.decode(content := CODEC.encode(self), SavedPlan)
        except Mismatch as error:
            if error.path[-2:] == ("keywords", "filter"):
                raise _cannot_store("your own filter", "use one of qgibbs.filters") from None
            raise _cannot_store(f"these steps ({error})", "use another method") from None
        checked = {**header(PLAN_FORMAT, FORMAT_VERSION), "checksum": _checksum(content)}
        return _indented(checked | content) + "\n"

    def _require_no_oracles(self) -> None:
        if not isinstance(self.keywords.get("evolution", ""), str):
            raise _cannot_store("your own oracle for H", "compile with evolution=trotter or qsvt")
        jumps: Any = self.keywords.get("jumps", "")
        if any(isinstance(each, Jump) and each.oracle is not None for each in jumps):
            raise _cannot_store("your own oracle for a jump", "give the jumps as Pauli sums")
        if self.earlier:
            self.earlier._require_no_oracles()

    @classmethod
    def from_text(cls, text: str | bytes, keywords: Collection[str]) -> SavedPlan:
        """`keywords` are all that `compile` has."""
        try:
            content = _content(text)
            version, checksum = content.pop("qgibbs_version", None), content.pop("checksum", None)
            saved: SavedPlan = CODEC.decode(content, SavedPlan)
            if unknown := [name for name in saved.keywords if name not in keywords]:
                raise Mismatch(f"has the unknown field {quoted(unknown[0])}", "keywords")
        except RecursionError:
            raise _damaged("it is nested too deeply") from None
        except Mismatch as error:
            if (
                isinstance(version, str)
                and version != __version__
                and checksum == _checksum(content)
            ):
                raise InputError(
                    f"it is from qgibbs {version[:20]}, and qgibbs {__version__} cannot read it "
                    f"({error}); upgrade qgibbs"
                ) from None
            raise _damaged(str(error)) from None
        if checksum != _checksum(content):
            raise _damaged(
                "its checksum does not match, so its verdict may not be that of its steps"
            )
        return saved


def as_compiled(keywords: Mapping[str, Any], problem: Problem) -> dict[str, Any]:
    """The keywords, without the objects and the files that their user may change afterwards."""
    kept = {name: native(value) for name, value in keywords.items()}
    if isinstance(kept.get("initial"), QuantumCircuit):
        kept["initial"] = problem.start.given
    if (jumps := kept.get("jumps")) is not None and not are_named(jumps):
        listed = tuple(jumps) if isinstance(jumps, list | tuple) else (jumps,)
        if not all(isinstance(each, str) and _ONLY_LETTERS.fullmatch(each) for each in listed):
            kept["jumps"] = tuple(problem.jumps)
        elif not isinstance(jumps, str):
            kept["jumps"] = listed
    return kept


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    require_path(path)
    try:
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            require_memory(_BYTES_PER_BYTE * size, f"loading {path}", "check that it is a plan")
            return file.read(size or _LONGEST_STREAM)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None


@contextmanager
def failures_as_damage() -> Iterator[None]:
    """Numbers of the right types and with the right checksum may still define no steps."""
    try:
        yield
    except TooLargeError:
        raise
    except (ValueError, TypeError, LookupError, ArithmeticError, AssertionError) as error:
        raise _damaged(f"its numbers define no chain ({error})") from error


def _damaged(cause: str) -> InputError:
    return InputError(
        f"the saved plan is damaged or was edited: {cause}. Restore it from a copy, or compile "
        "again; for another H or beta, give the unchanged plan as like"
    )


def _content(text: str | bytes) -> dict[str, Any]:
    """All that follows the format and its version, if they are right."""
    try:
        data = json.loads(text)
    except ValueError as error:
        if PLAN_FORMAT in str(text[:_WIDTH]):
            raise _damaged(f"it is not whole JSON ({error})") from None
        data = None
    if (found := data.pop("format", None) if isinstance(data, dict) else None) != PLAN_FORMAT:
        is_report = str(found).startswith("qgibbs-")
        raise InputError(
            f"it is {f'a record in the format {quoted(found)} and ' * is_report}not a saved plan, "
            "which sampler.save and compile -o plan.json write"
            + ". If it holds a Hamiltonian, give it to compile"
            * (not is_report)
        )
    version = data.pop("format_version", None)
    if type(version) is int and version > FORMAT_VERSION:
        raise InputError(
            f"it has format version {quoted(version)} and this qgibbs reads up to "
            f"{FORMAT_VERSION}; upgrade qgibbs"
        )
    if version != FORMAT_VERSION:
        raise _damaged(f"format_version cannot be {quoted(version)}")
    return dict(data)


def _checksum(content: Any) -> str:
    """The same in any layout and order of keys, and whether 1.0 is written so or as 1."""
    uniform = json.loads(json.dumps(content), parse_int=float)
    return hashlib.sha256(json.dumps(uniform, sort_keys=True).encode()).hexdigest()


def _indented(data: Any, margin: str = "\n") -> str:
    """JSON in which a row of numbers, and anything short, stays on one line."""
    flat, inner = json.dumps(data), margin + " "
    is_row = isinstance(data, list) and all(isinstance(each, int | float) for each in data)
    if len(flat) <= _WIDTH or is_row or not isinstance(data, list | dict):
        return flat
    if isinstance(data, list):
        return "[" + ",".join(inner + _indented(each, inner) for each in data) + margin + "]"
    entries = (f"{inner}{json.dumps(key)}: {_indented(x, inner)}" for key, x in data.items())
    return "{" + ",".join(entries) + margin + "}"


def _cannot_store(what: str, otherwise: str) -> InputError:
    return InputError(
        f"a saved plan holds only numbers, so it cannot store {what}. Pickle the sampler, write "
        f"its circuit with qgibbs.export, or {otherwise}"
    )
