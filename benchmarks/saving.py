"""Loading saved plans. As a script, it times the planning and the saving of one, or its loading."""

import json
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

from harness import Row, from_script

_SLOW = (
    ("tfim:8", 0.5, {"initial": "warm"}),
    ("tfim:3", 1, {"epsilon": 1e-9}),
    ("tfim:14", 0.5, {"method": "bath"}),
    ("tfim:12", 1, {"method": "patch", "radius": 3}),
    ("tfim:5x5,h=0", 0.3, {"verify": True}),
    ("tfim:10000", 1, {}),
)


def saved() -> Iterator[Row]:
    """Plans that are slow to find, each saved and then loaded in a new process.

    Loading must take under a fifth of the time of planning, where that is over 10 s. Both times
    leave out the imports. The CX of both samplers are counted afterwards, and must be equal.
    """
    with tempfile.TemporaryDirectory() as directory:
        path = Path(directory, "plan.json")
        for case in _SLOW:
            planning, cx = from_script("saving.py", str(path), json.dumps(case))
            loading, loaded_cx = from_script("saving.py", str(path))
            name, beta, keywords = case
            cells = {
                "H": f"`{name}`",
                "β": beta,
                "keywords": ", ".join(f"{x}={y}" for x, y in keywords.items()),
                "file": f"{path.stat().st_size / 1e3:,.0f} kB",
                "planning": f"{planning:.1f} s",
                "loading": f"{loading:.2f} s",
            }
            yield cells, cx == loaded_cx and (planning <= 10 or loading < planning / 5)


if __name__ == "__main__":
    from qgibbs import compile, load

    warnings.simplefilter("ignore")
    start = time.process_time()
    if len(sys.argv) > 2:
        hamiltonian, beta, keywords = json.loads(sys.argv[2])
        sampler = compile(hamiltonian, beta, **keywords)
        seconds = time.process_time() - start
        sampler.save(sys.argv[1])
    else:
        sampler = load(sys.argv[1])
        seconds = time.process_time() - start
    print(json.dumps([seconds, sampler.resources().total_cx]))
