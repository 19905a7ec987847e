"""Devices by name: IBM's own, and the client's snapshots of them."""

from collections.abc import Collection
from difflib import get_close_matches
from itertools import takewhile
from typing import Any

from qiskit.providers import BackendV2, QiskitBackendNotFoundError

from qgibbs.devices.service.client import ServiceError, connect, guarded
from qgibbs.errors import InputError


def open_backend(name: str, instance: str | None = None) -> BackendV2:
    """A `fake_…` device, with no account or network, or one of the saved account's."""
    name = name.lower()
    return _fake(name) if name.startswith("fake") else _real(name, instance)


def is_fake(backend: BackendV2) -> bool:
    """Whether its jobs run on this machine, at no cost."""
    from qiskit_ibm_runtime import IBMBackend

    return not isinstance(backend, IBMBackend)


def is_mock(backend: BackendV2) -> bool:
    """Whether the service only validates its jobs, and answers them with random data."""
    return not is_fake(backend) and (backend.is_mock or has_mock_name(backend.name))


def has_mock_name(name: str) -> bool:
    """The client names a device's mock in this way."""
    return name.startswith("mock_")


def payer(backend: BackendV2) -> dict[str, str]:
    """The `crn`, `name` and `plan` of the instance that pays for its jobs. A fake has none."""
    if is_fake(backend):
        return {}
    found = next(each for each in backend.service.instances() if each["crn"] == backend._instance)
    return {key: found[key] for key in ("crn", "name", "plan")}


def _fake(name: str) -> BackendV2:
    from qiskit_ibm_runtime import fake_provider

    classes = vars(fake_provider).values()
    fakes = {each.backend_name: each for each in classes if hasattr(each, "backend_name")}
    if name not in fakes:
        raise _unknown(name, fakes)
    return fakes[name]()


def _real(name: str, instance: str | None) -> BackendV2:
    service = connect(instance)
    if instance and (namesakes := service._saved_instances):
        raise InputError(
            f"{len(namesakes)} of your instances are named {instance}; give --instance the CRN of "
            f"the one that should pay: {' or '.join(namesakes)}"
        )
    with guarded("try again"):
        try:
            backend = service.backend(name)
        except QiskitBackendNotFoundError:
            backend = None
        else:
            _ = backend.target  # fetched on first use, which would be outside the guard
            is_calibrated = backend.properties() is not None
    _require_no_fallback(service, name, backend and backend._instance)
    if backend is None:
        names = {each for crn in _candidates(service) for each in _devices(service, crn) or ()}
        if not names:
            raise ServiceError("your instance has no devices; name another one with --instance")
        is_narrowed = len(_candidates(service)) < len(service.instances())
        raise _unknown(name, names, " in this instance, which --instance changes" * is_narrowed)
    if not is_calibrated:  # as for the service's simulators
        raise InputError(f"{name} has no calibration to fit a circuit to; choose another device")
    return backend


def _require_no_fallback(service: Any, name: str, chosen: str | None) -> None:
    """The client takes a failed request for a missing device, and lets the next instance pay."""
    for crn in takewhile(lambda each: each != chosen, _candidates(service)):
        if (devices := _devices(service, crn)) is None or name in devices:
            raise ServiceError(
                f"IBM Quantum gave no description of {name} for the instance {crn}; check the "
                "connection and try again, or name another instance with --instance"
            )


def _candidates(service: Any) -> list[str]:
    """The instances in which the client looks for a device, in its order of preference."""
    if saved := service._account.instance:
        return service._saved_instances or [saved]
    return [each["crn"] for each in service._backend_instance_groups]


def _devices(service: Any, crn: str) -> list[str] | None:
    """None if the request for the list failed."""
    listed = service._backends_info_per_instance.get(crn)
    return None if listed is None else [each["name"] for each in listed]


def _unknown(name: str, names: Collection[str], remark: str = "") -> InputError:
    close = get_close_matches(name, names, cutoff=0.8)
    listed = ", ".join(sorted(names))
    hint = f"did you mean {' or '.join(close)}?" if close else f"choose from {listed}"
    return InputError(f"no backend named {name!r} is available{remark}; {hint}")
