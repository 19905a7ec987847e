"""How results show themselves: as tables in a notebook, and as text when they are printed."""

from collections.abc import Callable
from typing import Any, ClassVar, Self


class Displayed:
    """The views are in `reports`, above all that derives from this, so the package hands them in.

    A record can also remember what it was made from. That is kept in a slot, so that `vars`,
    `asdict` and `replace` see only its fields.
    """

    __slots__ = ("_context",)
    _render: ClassVar[Callable[["Displayed", bool], str]]  # as HTML if true, and else as text
    _draw: ClassVar[Callable[["Displayed"], Any]]  # a figure, of those that have one

    def _repr_html_(self) -> str:
        return self._render(True)

    def __str__(self) -> str:
        return self._render(False)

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
