"""What the user asked for, checked."""

from dataclasses import dataclass

from qgibbs import filters
from qgibbs.errors import (
    InputError,
    require_choice,
    require_finite,
    require_integer,
    require_positive,
)
from qgibbs.filters.weights import Filter
from qgibbs.sampler.recipe import REJECTS
from qgibbs.sampler.reject import chosen_constants, require_order

METHODS = ("lcu", "patch")
FILTERS = ("glauber", "metropolis", "gaussian")
SERIES = ("fitted", "integral")
SMALLEST_EPSILON = 1e-9
_OF_LCU = {
    "reject": "recursive",
    "order": None,
    "constants": None,
    "closure": None,
    "amplified": False,
    "series": "fitted",
    "plain": False,
}


@dataclass(frozen=True)
class Options:
    """As in `qgibbs.compile`. None leaves the choice to the planner."""

    epsilon: float
    reject: str
    order: int | None
    rate: float | None
    constants: str | None
    closure: str | None
    amplified: bool
    filter: str | Filter
    sigma: float | None
    series: str
    method: str
    radius: int | None
    plain: bool

    def __post_init__(self) -> None:
        require_finite("epsilon", self.epsilon)
        if not SMALLEST_EPSILON <= self.epsilon < 1:
            raise InputError(
                f"epsilon={self.epsilon:g} is impossible: it is a trace distance below 1, and "
                f"double precision cannot confirm less than {SMALLEST_EPSILON:g}. Try 0.02"
            )
        require_choice("method", self.method, METHODS)
        if self.radius is not None:
            require_integer("radius", self.radius, least=0)
        require_choice("reject", self.reject, REJECTS)
        constants = chosen_constants(self.constants, self.closure)
        require_choice("series", self.series, SERIES)
        if self.order is not None:
            require_order(self.order)
        if self.rate is not None:
            require_positive("rate", self.rate)
        if not callable(self.filter):
            require_choice("filter", self.filter, FILTERS)
        if self.sigma is not None and self.filter != "gaussian":
            raise InputError("sigma is the width of the Gaussian filter; set filter to gaussian")
        for name in ("amplified", "plain"):
            if not isinstance(value := getattr(self, name), bool):
                raise InputError(f"{name} must be True or False, not {value!r}")
        if self.method == "patch":
            self._require_no_lcu_options()
        if (constants == "paper" or self.amplified) and self.reject != "recursive":
            raise InputError(
                "the paper's constants, closures and amplified levels belong to the recursion; "
                "set reject to recursive"
            )
        if self.order is not None and self.reject == "qsvt":
            raise InputError("reject=qsvt has no order, and takes its degree from epsilon; drop it")

    @property
    def target(self) -> float:
        """What the chain may use of epsilon. The rest is for synthesising rotations."""
        return 0.99 * self.epsilon

    @property
    def is_literal(self) -> bool:
        """Whether the reject series must be expanded about D = 0, as the paper has it."""
        is_papers = chosen_constants(self.constants, self.closure) == "paper"
        return self.plain or self.amplified or is_papers

    def _require_no_lcu_options(self) -> None:
        for name, default in _OF_LCU.items():
            if getattr(self, name) != default:
                raise InputError(f"method=patch has the exact L and K, and no {name}; drop it")

    def weight_function(self, spread: float) -> Filter:
        """The accept filter. A Gaussian is centred on the jumps' typical energy change."""
        if callable(self.filter):
            return self.filter
        if self.filter == "gaussian":
            natural = max(1.0, 2 * spread) ** 0.5
            return filters.gaussian(natural if self.sigma is None else self.sigma)
        return {"glauber": filters.glauber, "metropolis": filters.metropolis}[self.filter]
