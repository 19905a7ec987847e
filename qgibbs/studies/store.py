"""The file that keeps a scan's finished points."""

import json
from pathlib import Path
from typing import Any

from qgibbs.errors import InputError
from qgibbs.files import header, one_writer, written_whole
from qgibbs.studies.scan import Figures, Key, key

FORMAT = "qgibbs-scan"
FORMAT_VERSION = 1
_NUMBER = int | float
_KEYS: dict[str, Any] = {
    **dict.fromkeys(("hamiltonian", "terms_sha256", "method", "engine", "qgibbs_version"), str),
    **dict.fromkeys(("system_qubits", "seed", "qubits", "sweeps", "total_cx"), int),
    **dict.fromkeys(("beta", "energy", "energy_error", "epsilon"), _NUMBER),
    **dict.fromkeys(("exact_energy", "exact_heat_capacity", "distance", "leak"), _NUMBER | None),
    **dict.fromkeys(("heat_capacity", "heat_capacity_error"), _NUMBER | None),
    "observables": dict,
    "notes": list,
}


class Store:
    """`settings` are the options that all its points share, where they are not the defaults."""

    def __init__(self, path: Path, settings: dict[str, Any]) -> None:
        self.path, self._settings = path, json.loads(json.dumps(settings))
        self.points: dict[Key, Figures] = self._read()

    def add(self, figures: Figures) -> None:
        """What another scan has added to the file meanwhile stays there."""
        with one_writer(self.path):
            self.points |= self._read()
            self.points.setdefault(key(figures), json.loads(json.dumps(figures)))
            text = json.dumps(self.record(list(self.points.values())), indent=1)
            with written_whole(self.path) as file:
                file.write(f"{text}\n".encode())

    def record(self, points: list[Figures]) -> dict[str, Any]:
        return header(FORMAT, FORMAT_VERSION) | {"settings": self._settings, "points": points}

    def _read(self) -> dict[Key, Figures]:
        try:
            data = self.path.read_bytes()
            if not data.strip():
                return {}
            stored = json.loads(data)
            if stored["format"] != FORMAT:
                raise ValueError
            if stored["format_version"] != FORMAT_VERSION:
                raise InputError(f"{self.path} is from a later qgibbs; upgrade, or name another -o")
            self._require_settings(dict(stored["settings"]))
            # A point names no release if the one that last wrote the file did not record that.
            points = [dict(each) for each in stored["points"]]
            for each in points:
                each.setdefault("qgibbs_version", stored["qgibbs_version"])
            if not all(isinstance(x[k], kind) for x in points for k, kind in _KEYS.items()):
                raise ValueError
            return {key(each): each for each in points}
        except FileNotFoundError:
            return {}
        except InputError:
            raise
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror}") from None
        except (ValueError, LookupError, TypeError, RecursionError):
            raise InputError(
                f"{self.path} is no scan, or a damaged one, and stays as it is; name another -o"
            ) from None

    def _require_settings(self, stored: dict[str, Any]) -> None:
        for name in sorted({*stored, *self._settings}):
            if stored.get(name) != self._settings.get(name):
                raise InputError(
                    f"{self.path} holds a scan with {name} {stored.get(name, 'left out')}; resume "
                    "with the same options, or name another -o"
                )
