"""How results show themselves: as tables in a notebook, and as text when they are printed."""

from importlib import import_module
from typing import Any, Self


class Displayed:
    """The views know every class that derives from this, so they are imported only when needed.

    A record can also remember what it was made from. That is kept in a slot, so that `vars`,
    `asdict` and `replace` see only its fields.
    """

    __slots__ = ("_context",)

    def _repr_html_(self) -> str:
        return str(import_module("qgibbs.reports.notebook").html(self))

    def __str__(self) -> str:
        return str(import_module("qgibbs.reports.notebook").text(self))

    def _remembering(self, **context: Any) -> Self:
        object.__setattr__(self, "_context", context)
        return self

    def _recalled(self, name: str) -> Any:
        """None if it was not remembered."""
        return getattr(self, "_context", {}).get(name)

    def __setstate__(self, state: Any) -> None:
        """Pickle cannot fill the slot of a frozen record by itself."""
        fields, slots = state if isinstance(state, tuple) else (state, {})
        vars(self).update(fields)
        self._remembering(**slots.get("_context", {}))
