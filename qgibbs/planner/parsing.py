"""The arguments of `compile` that steer the planner, checked and parsed."""

from collections.abc import Mapping
from functools import partial
from types import SimpleNamespace

from qgibbs.errors import (
    InputError,
    quoted,
    require_choice,
    require_epsilon,
    require_integer,
    require_positive,
)
from qgibbs.filters.constructions import Construction, require_circuit, require_construction
from qgibbs.filters.weights import glauber
from qgibbs.planner import families
from qgibbs.planner.choosing import OBJECTIVES
from qgibbs.planner.objective import CxTimesQubits
from qgibbs.planner.options import ONLY_COHERENT, Options, SeriesKind, is_same
from qgibbs.problem.asked import AUTO
from qgibbs.problem.start import WARM
from qgibbs.problem.target import Target
from qgibbs.resources.cliffordt.protocols import PROTOCOLS
from qgibbs.sampler.reject import Constants, chosen_constants, require_order
from qgibbs.support.progress import is_shown
from qgibbs.support.scalars import native

_MOST_SWEEPS = 10**15
_AS_GIVEN = (
    *("epsilon", "verify", "time_limit", "radius", "rate", "order", "closure", "amplified"),
    *("plain", "synthesis", "max_qubits", "method", "time", "reject", "sweeps", "step_error"),
)


def parse_options(arguments: Mapping[str, object], defaults: Mapping[str, object]) -> Options:
    """Refuses any that is bad, and those that do not go together."""
    raw = SimpleNamespace(**{name: native(value) for name, value in arguments.items()})
    _require_each(raw)
    kind = Construction(raw.construction, glauber)

    options = Options(
        **{name: getattr(raw, name) for name in _AS_GIVEN},
        target=Target(raw.target),
        progress=is_shown(getattr(raw, "progress", False)),
        series=SeriesKind(raw.series),
        constants=Constants(chosen_constants(raw.constants, raw.closure)),
        construction=partial(Construction.chosen, raw.construction, raw.filter, raw.sigma),
        is_coherent=kind.is_coherent,
        is_local=kind.is_local,
        objective=CxTimesQubits(),
        minimised=raw.objective,
        filter="custom" if callable(raw.filter) else raw.filter,
        is_warm=is_same(raw.initial, WARM),
        chooses_jumps=is_same(getattr(raw, "jumps", None), AUTO),
        is_given=lambda name: (
            not (getattr(raw, name) is None or is_same(getattr(raw, name), defaults[name]))
        ),
    )
    families.named(vars(options))[-1].require(options)
    if not kind.is_coherent:
        options.refuse(["series"], ONLY_COHERENT.format("series=integral"))
    if not kind.is_local and raw.radius is not None:
        raise InputError(
            "construction=phase-estimation measures the energy of the whole system, and is not "
            "local; drop radius, or use construction=fourier"
        )
    return options


def require_sweeps(sweeps: int, *, least: int) -> None:
    require_integer("sweeps", sweeps, least=least)
    if sweeps > _MOST_SWEEPS:
        raise InputError(f"no machine could run that many sweeps; use {_MOST_SWEEPS:,} at most")


def _require_each(raw: SimpleNamespace) -> None:
    require_epsilon(raw.epsilon)
    for name in ("method", "reject", "time"):
        require_choice(name, getattr(raw, name), families.choices(name))
    require_choice("series", raw.series, list(SeriesKind))
    require_choice("target", raw.target, list(Target))
    require_choice("objective", raw.objective, OBJECTIVES)
    require_choice("synthesis", raw.synthesis, PROTOCOLS)
    require_positive("time_limit", raw.time_limit)
    if raw.max_qubits is not None:
        require_integer("max_qubits", raw.max_qubits, least=1)
    if raw.sweeps is not None:
        require_sweeps(raw.sweeps, least=1)
    if raw.step_error is not None and not is_same(raw.step_error, AUTO):
        if isinstance(raw.step_error, str):
            raise InputError(f"step_error must be a number or auto, not {quoted(raw.step_error)}")
        require_positive("step_error", raw.step_error)
        if raw.step_error >= 1:
            raise InputError(f"step_error must be below 1, as in 1e-6, not {raw.step_error:g}")
    if raw.radius is not None:
        require_integer("radius", raw.radius, least=0)
    if raw.order is not None:
        require_order(raw.order)
    if raw.rate is not None:
        require_positive("rate", raw.rate)
    require_construction(raw.construction, raw.filter, raw.sigma)
    require_circuit(raw.construction)
    for name in ("amplified", "plain", "verify"):
        if not isinstance(value := getattr(raw, name), bool):
            raise InputError(f"{name} must be True or False, not {quoted(value)}")
