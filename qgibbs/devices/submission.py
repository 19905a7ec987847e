"""`submit`, `fetch` and `cancel`."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial

from qgibbs.api import Observables, Sampler
from qgibbs.devices import extrapolation
from qgibbs.devices.fitting import fitted
from qgibbs.devices.forecast import require_cap
from qgibbs.devices.job import Job, checked_job, read_job
from qgibbs.devices.limits import MOST_SECONDS, require_gate_limit, require_shot_limit
from qgibbs.devices.request import describe
from qgibbs.devices.service import jobs, sending
from qgibbs.devices.service.backends import is_fake, open_backend
from qgibbs.devices.service.records import Record
from qgibbs.devices.simulation import NoisySimulator
from qgibbs.errors import InputError, quoted, require_integer, require_positive, require_seed
from qgibbs.gates.routine import opaque_gates
from qgibbs.hamiltonians.bases import bases
from qgibbs.recipes.chain import Chain
from qgibbs.support.deadline import one_limit, time_limited
from qgibbs.support.progress import is_shown

Watcher = Callable[[Job], object]

_REPEATED = "This job was sent before, and not paid for twice. Once it ends, `again` repeats it."


@one_limit()
def submit(
    sampler: Sampler,
    backend: str,
    *,
    sweeps: int | None = None,
    shots: int = 4000,
    observables: Observables = (),
    dynamical_decoupling: bool = False,
    readout_mitigation: bool = False,
    instance: str | None = None,
    max_qpu_seconds: int | None = None,
    dry_run: bool = False,
    force: bool = False,
    again: bool = False,
    wait: float = 0.0,
    seed: int | None = None,
    time_limit: float = 3600.0,
    on_update: Watcher | None = None,
    progress: bool | None = None,
    zero_noise_extrapolation: bool = False,
    readout: Observables | None = None,
) -> Job:
    """Check the chain against a device, send it there and record the job.

    A request that has been sent before is not sent again, even under another `instance` or
    `max_qpu_seconds`: its job is returned.

    Args:
        sampler: From `qgibbs.compile`. Today's devices call for ``method="bath"``. Its cycle is
            tuned anew for the device's wiring and noise, as is that of a warm start.
        backend: A device of your saved IBM account, or a ``fake_…`` one to simulate here.
        sweeps: By default the planned number, or as many bath cycles as the new tuning needs.
        shots: For each measured basis.
        observables: Pauli expressions, or a mapping from names to operators.
        dynamical_decoupling: Whether idle sites get a pair of X pulses.
        readout_mitigation: Whether two more circuits measure the readout's errors, to undo them.
        instance: The name or CRN of the IBM instance that pays. By default it is the saved one,
            or else the client's choice, which a dry run shows. A fake backend ignores it.
        max_qpu_seconds: A job that is forecast to take more QPU time is refused, and the service
            stops one that does.
        dry_run: Stop after the checks, and return the circuits.
        force: Send a job although it is forecast to return noise.
        again: Pay for a new job although one for the same request has ended.
        wait: The most seconds to wait for the result. A fake backend always runs to the end.
        seed: For a fake backend.
        time_limit: The seconds for fitting the chain to the device, and for a fake backend's
            simulation. Sending a job and waiting for it are never cut short.
        on_update: Is given the job after the checks, once it is sent, and at each new status.
        progress: Whether long work shows a bar. By default it does so only in a notebook.
        zero_noise_extrapolation: Whether the chain also runs with 3 and 7 times its noise, to
            extrapolate the estimates to none. It includes `readout_mitigation`. The errors of
            resets are not amplified, and their bias stays.
        readout: Observables, or ``[]`` for the energy alone, to read along the chain in place of
            a last measurement, as `Sampler.circuit` does with ``refine=False``. `sweeps` are then
            those that are read. It takes no mitigation and no extrapolation.

    Raises:
        InputError: For bad input, a job that fails a check, and trouble with the service.

    >>> import qgibbs
    >>> sampler = qgibbs.compile("Z0", beta=0.5, method="patch")
    >>> job = qgibbs.submit(sampler, "fake_manila", dry_run=True)
    >>> job.status, job.simulated, len(job.circuits)
    ('checked', True, 1)
    """
    if not isinstance(sampler, Sampler):
        raise InputError("submit takes a sampler from qgibbs.compile, and the name of a backend")
    if not isinstance(backend, str):
        name = getattr(backend, "name", "fake_boston")
        raise InputError(f"submit takes the name of a backend, not an object; pass {name!r}")
    require_integer("shots", shots, least=2)
    require_shot_limit(shots)
    require_positive("time_limit", time_limit)
    jobs.require_wait(wait)
    require_seed(seed)
    if instance is not None and not (isinstance(instance, str) and instance.strip()):
        raise InputError(f"instance must be an IBM instance's name or CRN, not {quoted(instance)}")
    cap, progress = _cap(max_qpu_seconds), is_shown(progress)
    update, measured = on_update or (lambda job: None), sampler._measured(observables)
    chain, scoring = sampler._chain, None
    if readout is not None:
        if readout_mitigation or zero_noise_extrapolation:
            raise InputError(
                "errors of mid-circuit measurements cannot be mitigated or extrapolated here; drop "
                "readout_mitigation and zero_noise_extrapolation, or drop readout"
            )
        measured = sampler._to_read(observables) | sampler._to_read(readout)
        chain, scoring = sampler._reading_chain(measured, sampler._sweeps(sweeps), False)
    sweeps = _sendable_sweeps(sampler, chain, sweeps)
    if not all(isinstance(name, str) for name in measured):
        raise InputError("a job's record keeps observables by name, so their names must be text")
    request = describe(sampler, measured, chain) | {
        "sweeps": sweeps,
        "shots": int(shots),
        "dynamical_decoupling": bool(dynamical_decoupling),
        "readout_mitigation": bool(readout_mitigation or zero_noise_extrapolation),
    }
    if zero_noise_extrapolation:  # other requests stay as they were in earlier releases
        request["noise_factors"] = list(extrapolation.FACTORS)

    def followed(record: Record, *, is_new: bool) -> Job:
        update(job := read_job(record))
        if not is_new or (wait and not record.finished):
            job = fetch(record.path, wait=wait, on_update=update)
        return job if is_new else _as_repeated(job, instance, cap)

    # Before the checks, which a new calibration could fail for a job that is already paid for.
    if not (dry_run or again) and (earlier := sending.earlier(backend, request)):
        return followed(earlier, is_new=False)

    device = open_backend(backend, instance)
    labels = [] if scoring else bases(sampler.hamiltonian, list(measured.values()))
    with time_limited(time_limit, "fitting the device", "use fewer sites"):
        payload, details = fitted(sampler, chain, device, request, labels, progress)
    details |= {"readout": asdict(scoring)} if scoring else {}
    job = replace(checked_job(device.name, request, details), max_qpu_seconds=cap)
    require_cap(job.forecast, cap)
    update(job)
    if dry_run:
        return replace(job, circuits=tuple(payload.circuits()))
    if job.forecast.is_noise and not force:
        raise _refusal_of_noise(job, may_bathe=sampler._chain.space.sector is None)
    simulation = None
    if is_fake(device):
        simulator = NoisySimulator(payload, sampler.hamiltonian, sampler.beta, shots)
        limited = partial(time_limited, time_limit, "the simulation", "use a dry run")
        with limited():
            simulation, details["distance"] = simulator.prepare(seed, time_limit, progress)
        simulation = simulation and limited()(simulation)
    record, is_new = sending.send(
        device,
        payload.circuits(),
        shots=shots,
        request=request,
        details=details,
        seed=seed,
        again=again,
        max_qpu_seconds=cap,
        simulation=simulation,
    )
    return followed(record, is_new=is_new)


def fetch(
    job: str | os.PathLike[str], *, wait: float = 0.0, on_update: Watcher | None = None
) -> Job:
    """A job as it stands now.

    A finished one is read from its record, and needs no account. The service is then asked only
    for what it still owes: the billed time, or a result that it has not handed over.

    Args:
        job: Its id, or the path of its record.
        wait: The most seconds to wait for it to finish.
        on_update: Is given the job at each new status.

    >>> import qgibbs
    >>> sampler = qgibbs.compile("Z0", beta=0.5, method="patch")
    >>> sent = qgibbs.submit(sampler, "fake_manila", shots=100)
    >>> qgibbs.fetch(sent.job_id).energy == sent.energy
    True
    """
    report = None if on_update is None else lambda record: on_update(read_job(record))
    return read_job(jobs.collect(_handle("fetch", job), wait=wait, on_status=report))


def cancel(job: str | os.PathLike[str]) -> Job:
    """Stop a job that is queued or running, and return it once it has ended.

    A job that ends first keeps its outcome, so the status can also be ``"done"``, with the result,
    or ``"failed"``. IBM charges for the QPU time that a job has used before it is cancelled.

    Args:
        job: Its id, or the path of its record.

    Raises:
        InputError: If the job may still be running.

    A fake backend runs a job to its end at once, so here nothing is left to stop:

    >>> import qgibbs
    >>> sampler = qgibbs.compile("Z0", beta=0.5, method="patch")
    >>> qgibbs.cancel(qgibbs.submit(sampler, "fake_manila", shots=100).job_id).status
    'done'
    """
    ended = read_job(jobs.cancel(_handle("cancel", job)))
    if ended.status == "cancelled":
        return ended
    note = "Nothing was cancelled: the job was no longer under way."
    return replace(ended, notes=(*ended.notes, note))


def _handle(command: str, job: object) -> str:
    if not isinstance(job, str | os.PathLike):
        kind = type(job).__name__
        raise InputError(f"{command} takes a job's id or its record's path, not a {kind}")
    return os.fspath(job)


def _cap(max_qpu_seconds: int | None) -> int | None:
    """The service takes whole seconds, up to its own limit."""
    if max_qpu_seconds is None:
        return None
    require_integer("max_qpu_seconds", max_qpu_seconds, least=1)
    return min(int(max_qpu_seconds), MOST_SECONDS)


def _as_repeated(job: Job, instance: str | None, cap: int | None) -> Job:
    """The earlier job of a request, with a note on each wish that came too late for it."""
    notes = [_REPEATED]
    if instance not in (None, job.instance, job.instance_name):
        paying = job.instance_name or job.instance
        notes.append(f"It stays in the instance {paying}; {instance} applies only to a new job.")
    if cap not in (None, job.max_qpu_seconds):
        own = f"a cap of {job.max_qpu_seconds} s" if job.max_qpu_seconds else "no cap"
        notes.append(f"It was sent with {own}; the cap of {cap} s applies only to a new job.")
    return replace(job, notes=(*job.notes, *notes))


def _sendable_sweeps(sampler: Sampler, chain: Chain, sweeps: int | None) -> int | None:
    """What can be refused without looking at a device. None leaves it to the device's own cycle."""
    if chain.is_spread and sweeps is None:
        return None
    sweeps, sweep = sampler._sweeps(sweeps), chain.sweep_counts
    if sampler.plan.schedule == "random":
        raise InputError("a job repeats one circuit, so it cannot draw jumps; use schedule=sweep")
    if opaque := opaque_gates(sweep):
        raise InputError(f"the gate {min(opaque)!r} is opaque; a device needs its definition")
    earlier = sum(times * each.sweep_counts.cx for each, times in chain.earlier)
    require_gate_limit(earlier + max(1, sweeps) * sweep.cx)
    return sweeps


def _refusal_of_noise(job: Job, *, may_bathe: bool) -> InputError:
    forecast, other = job.forecast, "a smaller system, a lower beta"
    if job.method == "lcu":
        other = "method=patch with radius 1"
    if job.method != "bath" and may_bathe:
        other = f"method=bath, {other}"
    return InputError(
        f"this job would return noise: faults come faster than the steps repair them, for a noise "
        f"share of {forecast.noise_share:.0%}. Use {other} or a better device; force sends it as "
        "it is"
    )
