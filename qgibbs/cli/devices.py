"""The commands `submit`, `fetch` and `cancel`."""

from argparse import Namespace

from qgibbs.cli.inputs import given, observables, output, readout, sampler_for
from qgibbs.cli.options import SUBMIT_OPTIONS
from qgibbs.cli.outputs import say
from qgibbs.devices import submission
from qgibbs.devices.job import Job
from qgibbs.devices.service.records import all_records
from qgibbs.errors import InputError
from qgibbs.execution.export import CIRCUIT_SUFFIXES, export
from qgibbs.hamiltonians.formats.lookalikes import is_saved_plan
from qgibbs.reports.document import Document
from qgibbs.reports.records import job_record, listing_record
from qgibbs.reports.renderers import as_text
from qgibbs.reports.views import jobs
from qgibbs.support.deadline import one_limit


@one_limit()
def submit(arguments: Namespace) -> tuple[Document, int]:
    path = output(arguments, arguments.output, CIRCUIT_SUFFIXES)
    if path is not None and not arguments.dry_run:
        raise InputError("-o writes the circuit that would be sent; add --dry-run")
    is_new = arguments.like is None and not is_saved_plan(arguments.hamiltonian)
    if is_new and arguments.method == "patch" and arguments.radius is None:
        arguments.radius = 1  # the noise of a wider patch outweighs its accuracy
    sampler = sampler_for(arguments)
    job = submission.submit(
        sampler,
        arguments.backend,
        on_update=None if arguments.dry_run else _announce,
        observables=observables(arguments),
        readout=readout(arguments),
        progress=True,
        **given(arguments, [*SUBMIT_OPTIONS, "sweeps", "wait", "seed", "time_limit"]),
    )
    if path is not None:
        export(job.circuits[0], path)
    return _output(job)


def fetch(arguments: Namespace) -> tuple[Document, int]:
    if arguments.job is None:
        return jobs.listing_view(listing_record(all_records())), 0
    job = submission.fetch(arguments.job.strip(), wait=arguments.wait, on_update=_announce)
    return _output(job)


def cancel(arguments: Namespace) -> tuple[Document, int]:
    """It has succeeded once the job has ended, in whichever way."""
    return jobs.job_view(job_record(submission.cancel(arguments.job.strip()))), 0


def _announce(job: Job) -> None:
    if job.status == "checked":
        say(f"{as_text(jobs.forecast_view(job_record(job)))}\n")
    elif job.status in ("queued", "running"):
        say(f"job {jobs.status(job_record(job))}. Ctrl-C loses nothing")


def _output(job: Job) -> tuple[Document, int]:
    return jobs.job_view(job_record(job)), int(job.status in ("failed", "cancelled"))
