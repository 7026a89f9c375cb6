"""Work through a plan: take what the journal vouches for, run the rest, and add it all up."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

from fixedpoint.errors import ParameterError
from hil.campaign.bench import Bench
from hil.campaign.cluster import on_cluster
from hil.campaign.jobs import Inputs, Job, Plan, plan_jobs
from hil.campaign.journal import Journal
from hil.campaign.processes import in_processes
from hil.campaign.results import Results
from hil.targets import is_one_device
from host.errors import CapacityError, DeviceError


def check_sharing(target: str, jobs: int | None, scheduler: str | None) -> None:
    if scheduler is not None and jobs:
        raise ParameterError("the cluster sets the number of workers, so leave out --jobs")
    if (scheduler is not None or (jobs or 1) > 1) and is_one_device(target):
        raise ParameterError(
            f"{target} is one device, which serves one host at a time; "
            f"leave out {'--jobs' if jobs else '--scheduler'}, or use --target emu"
        )


def run_campaign(
    bench: Bench,
    inputs: Inputs | Plan,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    journal: Path | None = None,
    progress: Callable[[float], None] | None = None,
) -> Results:
    """Run in `jobs` worker processes or on a Dask cluster, and go on past a job that fails.

    With neither, run in this process, and end at the first failure of the device. What ends a run early is
    not raised, but left in `failure`, beside all that was found until then.
    """
    plan = inputs if isinstance(inputs, Plan) else plan_jobs(inputs)
    results = Results()
    try:
        results.provenance = bench.open()
        check_sharing(results.provenance.identity.name, jobs, scheduler)
        with ExitStack() as stack:
            settings = f"{results.provenance} {plan.inputs.settings}"
            kept = stack.enter_context(closing(Journal(journal, settings))) if journal else None
            left = _resume(plan, kept, results, progress)
            if distributed := bool(jobs) or scheduler is not None:
                bench.close()
            if scheduler is not None:
                outcomes = on_cluster(bench, left, scheduler)
            elif jobs:
                outcomes = in_processes(bench, left, jobs)
            else:
                outcomes = ((number, bench.run(job)) for number, job in left.items())
            stack.enter_context(closing(outcomes))
            for done, (number, outcome) in enumerate(outcomes, results.resumed + 1):
                job = left[number]
                if outcome.fatal:
                    raise DeviceError(outcome.error)
                if kept:
                    kept.put(job.name, job.is_record, outcome)
                results.add(number, job.name, job.is_record, outcome)
                if outcome.error and not distributed:
                    raise DeviceError(outcome.error)
                if progress:
                    progress(done / len(plan.jobs))
    except DeviceError as error:
        results.failure = str(error)
    if not (results.checked or results.failure or results.errors):
        raise CapacityError("nothing was checked: the target lacks the memory or the stage")
    return results


def _resume(
    plan: Plan, journal: Journal | None, results: Results, progress: Callable[[float], None] | None
) -> dict[int, Job]:
    """The jobs that are left."""
    left = {}
    for number, job in enumerate(plan.jobs):
        if journal and (outcome := journal.get(job.name, job.is_record)):
            results.add(number, job.name, job.is_record, outcome)
            results.resumed += 1
            if progress:
                progress(results.resumed / len(plan.jobs))
        else:
            left[number] = job
    return left
