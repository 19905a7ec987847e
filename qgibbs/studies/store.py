"""The file that keeps a scan's finished points."""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from qgibbs.api import DEFAULTS
from qgibbs.errors import InputError
from qgibbs.gates.circuits import numbered
from qgibbs.hamiltonians.ensemble import read_particles
from qgibbs.problem.asked import OF_SPINS, default_jumps
from qgibbs.problem.start import read_start
from qgibbs.studies.scan import Figures, Key, Point, key
from qgibbs.support.files import header, one_writer, written_whole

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
    """`settings` are the options that all its points share, where they are not the defaults.

    With no path it keeps them in memory.
    """

    def __init__(self, path: Path | None, settings: dict[str, Any]) -> None:
        self.path, self._settings = path, json.loads(json.dumps(settings))
        self.points: dict[Key, Figures] = {} if path is None else self._read(path)

    def add(self, figures: Figures) -> None:
        """What another scan has added to the file meanwhile stays there."""
        if self.path is None:
            self.points[key(figures)] = figures
            return
        with one_writer(self.path):
            self.points |= self._read(self.path)
            self.points.setdefault(key(figures), json.loads(json.dumps(figures)))
            text = json.dumps(self.record(list(self.points.values())), indent=1)
            with written_whole(self.path) as file:
                file.write(f"{text}\n".encode())

    def require_modes(self, points: Iterable[Point]) -> None:
        """Points with the same terms stand for each other, unless their modes differ."""
        known = {x: y["mode_numbering"] for x, y in self.points.items() if "mode_numbering" in y}
        for point in points:
            if (other := known.setdefault(key(point.subject), point.numbering)) != point.numbering:
                kinds = (f"{x} fermions" if x else "spins" for x in (other, point.numbering))
                raise InputError(
                    f"{self.path or 'the scan'} would hold the same terms as "
                    f"{' and as '.join(kinds)}; read H in one way, or name another output"
                )

    def record(self, points: list[Figures]) -> dict[str, Any]:
        return header(FORMAT, FORMAT_VERSION) | {"settings": self._settings, "points": points}

    def _read(self, path: Path) -> dict[Key, Figures]:
        try:
            data = path.read_bytes()
            if not data.strip():
                return {}
            stored = json.loads(data)
            if stored["format"] != FORMAT:
                raise ValueError
            if stored["format_version"] != FORMAT_VERSION:
                raise InputError(f"{path} is from a later qgibbs; upgrade, or name another output")
            # A point names no release if the one that last wrote the file did not record that.
            points = [dict(each) for each in stored["points"]]
            self._require_settings(dict(stored["settings"]), points)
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
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        except (ValueError, LookupError, TypeError, RecursionError):
            raise InputError(
                f"{path} is not a scan or is damaged, so it is left unchanged; name another output"
            ) from None

    def _require_settings(self, stored: dict[str, Any], points: list[Figures]) -> None:
        # Releases whose default was XZ for fermions too named it in no setting and in no point.
        if self._settings.get("jumps") == OF_SPINS and not any(x.get("jump_set") for x in points):
            stored.setdefault("jumps", OF_SPINS)
        for name in sorted({*stored, *self._settings}):
            if stored.get(name) != self._settings.get(name):
                raise InputError(
                    f"{self.path} holds a scan with {name} {stored.get(name, 'left out')}; resume "
                    "with the same options, or name another output"
                )


def settings_of(options: Mapping[str, Any], point: Point) -> dict[str, Any]:
    """Those that are not the defaults for such a point, as data. A time limit changes no figure."""
    jumps = default_jumps(point.hamiltonian, particles := point.options.get("particles"))
    defaults = DEFAULTS | {"seed": 0, "qubit_order": "qiskit", "jumps": jumps}
    if "particles" not in point.parameters:
        options = {**options, "particles": read_particles(particles)}
    data = {x: _as_data(x, y) for x, y in options.items() if y is not None and x != "time_limit"}
    return {name: value for name, value in data.items() if value != defaults.get(name)}


def _as_data(name: str, value: Any) -> Any:
    """A file, an operator or a circuit stands for what it holds now."""
    if isinstance(value, int | float):
        return value
    if isinstance(value, list | tuple):
        return [_as_data(name, each) for each in value]
    if isinstance(value, dict):
        return {x: _as_data(name, each) for x, each in value.items()}
    if isinstance(value, SparsePauliOp | QuantumCircuit):
        text = str(value.to_list() if isinstance(value, SparsePauliOp) else _gates(value))
        return f"{type(value).__name__} ({short_digest(text.encode())})"
    if not isinstance(value, str | os.PathLike):
        raise InputError(
            f"a scan's file cannot record the {type(value).__name__} in {name}, and so could not "
            "tell later whether it has changed; leave out output, and save the records yourself"
        )
    parts = [os.fspath(value)] if os.path.isfile(value) else os.fspath(value).split(",")
    return ",".join(
        f"{x} ({short_digest(Path(x).read_bytes())})" if os.path.isfile(x) else x for x in parts
    )


def _gates(circuit: QuantumCircuit) -> list[object]:
    """Decomposed, as the names that Qiskit gives to composite gates change from run to run."""
    flat = read_start(circuit, circuit.num_qubits).given
    return [(each.name, each.params, list(qubits)) for each, qubits in numbered(flat)]


def short_digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:8]
