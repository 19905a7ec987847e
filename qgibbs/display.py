"""How results show themselves: as tables in a notebook, and as text when they are printed."""

from importlib import import_module


class Displayed:
    """The views know every class that derives from this, so they are imported only when needed."""

    def _repr_html_(self) -> str:
        return str(import_module("qgibbs.notebook").html(self))

    def __str__(self) -> str:
        return str(import_module("qgibbs.notebook").text(self))
