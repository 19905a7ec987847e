"""From what a scan is asked to vary to its points."""

import inspect
import itertools
import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from qiskit.quantum_info import Pauli, SparsePauliOp

from qgibbs.errors import (
    MOST_POINTS,
    InputError,
    about,
    require_beta,
    require_choice,
    require_finite,
)
from qgibbs.hamiltonians.ensemble import grand_canonical, read_particles
from qgibbs.hamiltonians.formats.objects import is_foreign
from qgibbs.hamiltonians.interactions import MODELS
from qgibbs.hamiltonians.loading import load, load_operator
from qgibbs.hamiltonians.models import described, is_model
from qgibbs.hamiltonians.reading import Reading
from qgibbs.hamiltonians.structure import digest
from qgibbs.planner.families import choices
from qgibbs.problem.asked import are_named
from qgibbs.studies.scan import Point
from qgibbs.support.scalars import native

# Keywords of `compile` that are parameters of every H that has a particle number.
_MU, _PARTICLES = _OF_THE_STATE = ("chemical_potential", "particles")


class Grid(NamedTuple):
    """A scan takes every combination of these. `sizes` are those of a model's name."""

    betas: Sequence[float]
    methods: Sequence[str]
    sizes: Sequence[str] | None
    parameters: Mapping[str, Sequence[float | str]]

    @property
    def settings(self) -> dict[str, str]:
        """For the scan's file. Points with a chemical potential also measure N, even at 0."""
        return {name: "varied" for name in _OF_THE_STATE if name in self.parameters}

    def points(
        self,
        source: Any,
        read: Callable[[Any], Reading],
        options: dict[str, Any],
        running: dict[str, Any],
    ) -> list[Point]:
        """`source` is what `read` takes, or a function from the parameters to that."""
        for beta in self.betas:
            require_beta(beta)
        for method in self.methods:
            require_choice("method", method, choices("method"))
        betas, methods = list(dict.fromkeys(self.betas)), list(dict.fromkeys(self.methods))
        systems = len(self.sizes or [None]) * math.prod(map(len, self.parameters.values()))
        if (count := systems * len(betas) * len(methods)) > MOST_POINTS:
            raise InputError(
                f"{count:,} points are over the limit of {MOST_POINTS:,}; split the scan"
            )
        for keyword in self.settings:
            if options.get(keyword) is not None:
                raise InputError(f"{keyword} is both set and varied; keep one")

        found: dict[object, list[Point]] = {}
        for name, size, values, reading in self._systems(source, read):
            state = {x: values[x] for x in self.settings}
            terms = digest(
                (grand_canonical(reading, state[_MU]) if _MU in state else reading).terms
            )
            loaded = _without_files(options | state, running, reading.terms.num_qubits)
            point = partial(Point, name, reading, terms, size=size, parameters=values)
            own = [point(beta + 0.0, method, *loaded) for method in methods for beta in betas]
            found.setdefault((terms, *values.values()), own)
        return [point for own in found.values() for point in own]

    def _systems(
        self, source: Any, read: Callable[[Any], Reading]
    ) -> Iterator[tuple[str, str | None, dict[str, Any], Reading]]:
        """Each has its name, its size, its parameters and its terms."""
        names, fixed = [name for name in self.parameters if name not in _OF_THE_STATE], None
        sources = self._sized(source)
        _require_parameters(sources[0][1], names)
        for (size, own), *chosen in itertools.product(sources, *self.parameters.values()):
            values = dict(zip(self.parameters, chosen, strict=True))
            if _PARTICLES in values:
                values[_PARTICLES] = _particle_label(values[_PARTICLES])
            given = {name: values[name] for name in names}
            if _is_builder(own):
                name = f"H({', '.join(f'{x}={y!r}' for x, y in given.items())})"
                with about(name):
                    reading = read(own(**given))
            elif given or size:
                for parameter, value in given.items():
                    require_finite(parameter, value)
                model = described(own).given(given)
                reading = read(name := model.resized(model.size) if given else own)
            else:
                reading = fixed = fixed or read(own)  # standard input can be read only once
                name = name_of(own, reading)
            yield name.strip(), size, values, reading

    def _sized(self, source: Any) -> list[tuple[str | None, Any]]:
        if self.sizes is None:
            return [(None, source)]
        if isinstance(source, str) and ":" not in source and not os.path.exists(source):
            source = "{}:,{}".format(*source.partition(",")[::2]).removesuffix(",")
        if not (isinstance(source, str) and is_model(source)):
            raise InputError(
                "--size is for a model's name, as in: qgibbs scan tfim --size 2,3,4 --beta 1, or "
                "in Python scan('tfim', 1, size=[2, 3, 4])"
            )
        return [(x.strip(), described(source).resized(x.strip())) for x in self.sizes]


def reusable(options: Mapping[str, Any]) -> dict[str, Any]:
    """Every point reads them, so a generator must not run dry."""
    return {x: list(y) if isinstance(y, Iterator) else native(y) for x, y in options.items()}


def name_of(source: Any, reading: Reading) -> str:
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    return f"H on {reading.terms.num_qubits} qubits"


def _particle_label(value: object) -> int | str:
    """A number, or two as in "2,2". The command's lists of values are floats."""
    found = read_particles(int(value) if isinstance(value, float) and value.is_integer() else value)
    return found if isinstance(found, int) else ",".join(map(str, found or ()))


def _is_builder(source: Any) -> bool:
    """Some libraries' operators can be called too."""
    return (
        callable(source)
        and not is_foreign(source)
        and not isinstance(source, SparsePauliOp | Pauli)
    )


def _require_parameters(source: Any, names: Sequence[str]) -> None:
    if _is_builder(source):
        try:
            inspect.signature(source).bind(**dict.fromkeys(names))
        except TypeError as error:
            raise InputError(f"vary must name the arguments of your function: {error}") from None
    elif names and not (isinstance(source, str) and is_model(source)):
        raise InputError(
            f"only a model has a parameter {names[0]!r} to vary; give H as a name such as tfim:4, "
            f"or in Python as a function such as lambda {names[0]}: models.tfim(graph, ...)"
        )
    elif names:
        known = [*MODELS[model := described(source).name].defaults, *_OF_THE_STATE]
        if strays := [name for name in names if name not in known]:
            raise InputError(f"{model} has no parameter {strays[0]!r}; vary {', '.join(known)}")


def _without_files(
    options: dict[str, Any], running: dict[str, Any], size: int
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Files are read here and once, as a worker may have none of that name, or another."""

    def is_file(each: object) -> bool:
        return isinstance(each, str | os.PathLike) and os.path.exists(each)

    jumps = options.get("jumps", "")
    if isinstance(jumps, str) and not are_named(jumps) and any(map(is_file, jumps.split(","))):
        loaded = [load_operator(x, size) if is_file(x) else x for x in jumps.split(",")]
        options = options | {"jumps": loaded}
    observables = {
        name: load(x, num_qubits=size) if is_file(x) else x
        for name, x in running["observables"].items()
    }
    return options, running | {"observables": observables}
