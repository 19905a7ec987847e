"""The keywords of `compile` that steer the planner, checked and parsed."""

from dataclasses import dataclass, fields
from functools import cached_property, partial
from typing import Any

from qgibbs.errors import (
    InputError,
    require_choice,
    require_epsilon,
    require_integer,
    require_positive,
)
from qgibbs.filters.constructions import Construction, require_circuit, require_construction
from qgibbs.filters.weights import Filter, glauber
from qgibbs.planner.families import choices, named
from qgibbs.planner.family import Family
from qgibbs.planner.objective import CxTimesQubits
from qgibbs.planner.options import ONLY_COHERENT, Constants, Options, SeriesKind
from qgibbs.sampler.reject import chosen_constants, require_order
from qgibbs.scalars import make_fields_native


@dataclass(frozen=True, kw_only=True)
class Keywords:
    """As the user gave them. `oracle` is whether they gave an evolution or an encoding of H."""

    epsilon: float
    filter: str | Filter
    sigma: float | None
    radius: int | None
    rate: float | None
    method: str
    construction: str = "coherent"
    time: str = "discrete"
    series: str = "fitted"
    reject: str = "recursive"
    order: int | None = None
    constants: str | None = None
    closure: str | None = None
    amplified: bool = False
    plain: bool = False
    oracle: bool = False

    def __post_init__(self) -> None:
        make_fields_native(self)
        require_epsilon(self.epsilon)
        for name in ("method", "reject", "time"):
            require_choice(name, getattr(self, name), choices(name))
        require_choice("series", self.series, list(SeriesKind))
        if self.radius is not None:
            require_integer("radius", self.radius, least=0)
        if self.order is not None:
            require_order(self.order)
        if self.rate is not None:
            require_positive("rate", self.rate)
        require_construction(self.construction, self.filter, self.sigma)
        require_circuit(self.construction)
        for name in ("amplified", "plain"):
            if not isinstance(value := getattr(self, name), bool):
                raise InputError(f"{name} must be True or False, not {value!r}")
        self.families[-1].require(self.options)
        if not self.options.is_coherent:
            self.options.refuse(["series"], ONLY_COHERENT.format("series=integral"))
        if not self.options.is_local and self.radius is not None:
            raise InputError(
                "construction=phase-estimation measures the energy of the whole system, and is not "
                "local; drop radius, or use construction=fourier"
            )

    @property
    def families(self) -> list[type[Family[Any, Any]]]:
        return named(vars(self))

    @cached_property
    def options(self) -> Options:
        kind = Construction(self.construction, glauber)
        return Options(
            epsilon=self.epsilon,
            radius=self.radius,
            rate=self.rate,
            reject=self.reject,
            order=self.order,
            series=SeriesKind(self.series),
            constants=Constants(chosen_constants(self.constants, self.closure)),
            closure=self.closure,
            amplified=self.amplified,
            plain=self.plain,
            construction=partial(Construction.chosen, self.construction, self.filter, self.sigma),
            is_coherent=kind.is_coherent,
            is_local=kind.is_local,
            objective=CxTimesQubits(),
            given={x.name for x in fields(self) if getattr(self, x.name) != x.default},
        )
