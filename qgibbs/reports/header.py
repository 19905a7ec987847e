"""What every JSON document begins with. Later versions may add keys, but change none."""

from typing import Any

from qgibbs import __version__

FORMAT_VERSION = 1


def header(name: str) -> dict[str, Any]:
    return {"format": name, "format_version": FORMAT_VERSION, "qgibbs_version": __version__}
