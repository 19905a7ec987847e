"""Finds modules under the names that earlier releases gave them, which their pickles hold."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

# A package stands for all that is in it. The first entry that fits counts.
_MOVED = {
    "qgibbs.bath": "qgibbs.recipes.bath",
    "qgibbs.cliffordt": "qgibbs.resources.cliffordt",
    "qgibbs.mpdo.line": "qgibbs.problem.line",
    "qgibbs.mpdo": "qgibbs.simulation.mpdo",
    "qgibbs.montecarlo": "qgibbs.simulation.montecarlo",
    "qgibbs.patches": "qgibbs.recipes.patches",
    "qgibbs.planner.plan": "qgibbs.recipes.plan",
    "qgibbs.reference.thermodynamics": "qgibbs.simulation.thermodynamics",
    "qgibbs.service": "qgibbs.devices.service",
}


class Moved(MetaPathFinder, Loader):
    """It goes before Python's own finders, which would run a moved package's files again."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        for old, new in _MOVED.items():
            if f"{name}.".startswith(f"{old}."):
                return ModuleSpec(name, self, origin=new + name.removeprefix(old))
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        sys.modules[module.__name__] = import_module(str(module.__spec__.origin))
