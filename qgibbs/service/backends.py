"""Devices by name: IBM's own, and the client's snapshots of them."""

from collections.abc import Collection
from difflib import get_close_matches

from qiskit.providers import BackendV2, QiskitBackendNotFoundError

from qgibbs.errors import InputError
from qgibbs.service.client import ServiceError, connect, guarded


def open_backend(name: str) -> BackendV2:
    """A `fake_…` device, with no account or network, or one of the saved account's."""
    name = name.lower()
    return _fake(name) if name.startswith("fake") else _real(name)


def is_fake(backend: BackendV2) -> bool:
    """Whether its jobs run on this machine, at no cost."""
    from qiskit_ibm_runtime import IBMBackend

    return not isinstance(backend, IBMBackend)


def _fake(name: str) -> BackendV2:
    from qiskit_ibm_runtime import fake_provider

    classes = vars(fake_provider).values()
    fakes = {each.backend_name: each for each in classes if hasattr(each, "backend_name")}
    if name not in fakes:
        raise _unknown(name, fakes)
    return fakes[name]()


def _real(name: str) -> BackendV2:
    service = connect()
    with guarded("try again"):
        try:
            backend = service.backend(name)
        except QiskitBackendNotFoundError:
            names = [each.name for each in service.backends()]
        else:
            _ = backend.target  # fetched on first use, which would be outside the guard
            return backend
    if not names or name in names:  # the client reports a failed request as a missing device
        raise ServiceError(
            f"IBM Quantum gave no description of {name}; check the connection and that your "
            "instance has devices, then try again"
        )
    raise _unknown(name, names)


def _unknown(name: str, names: Collection[str]) -> InputError:
    close = get_close_matches(name, names, cutoff=0.8)
    hint = (
        f"did you mean {' or '.join(close)}?"
        if close
        else f"choose from {', '.join(sorted(names))}"
    )
    return InputError(f"no backend named {name!r} is available; {hint}")
