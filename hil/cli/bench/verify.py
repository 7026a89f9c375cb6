"""The verify command."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from fixedpoint.errors import ParameterError
from hil.cli.bench.verdicts import (
    BudgetFile,
    add_losses,
    print_stages,
    say_cycles,
    say_verdict,
    warn_of_budget,
    with_replay,
)
from hil.cli.common.coding import Coding
from hil.cli.common.inputs import Inputs
from hil.cli.common.options import Converter, Json, Linking, Reading, TargetName
from hil.cli.common.printing import print_json, progress_bar, say, warn

if TYPE_CHECKING:
    from hil.campaign import Bench
    from hil.campaign.jobs import Plan
    from hil.reports import Report
    from hil.reports.sample import Budget
    from host.targets import Identity

MISMATCH = 1


def identity_in_words(identity: "Identity") -> str:
    if identity.clock_hz is None:
        return f"target {identity.name}"
    return (
        f"target {identity.name}: {identity.board}, {identity.core} at {identity.clock_hz / 1e6:g} MHz, "
        f"cycle counter {identity.counter}, build {identity.build}, {identity.compiler}"
    )


def verify(
    coding: Coding,
    reading: Reading,
    converter: Converter,
    linking: Linking,
    inputs: Inputs,
    records: Annotated[list[Path] | None, Argument(help="Recordings, or folders of them.")] = None,
    target: TargetName = "emu",
    edges: Annotated[bool, Option(help="Check the edge cases.")] = True,
    random: Annotated[int, Option(min=0, help="The number of random streams.")] = 20,
    seconds: Annotated[
        float | None, Option(min=0.1, max=1e9, help="Check only the start of each recording.")
    ] = None,
    replay: Annotated[Path | None, Option(metavar="FILE", help="Run only a mismatch that was saved.")] = None,
    out: Annotated[Path, Option(metavar="DIR", help="Where to save a mismatch.")] = Path(),
    junit: Annotated[Path | None, Option(metavar="FILE", help="Write a JUnit XML report.")] = None,
    html: Annotated[Path | None, Option(metavar="FILE", help="Write a self-contained HTML report.")] = None,
    budget: BudgetFile = None,
    jobs: Annotated[
        int | None, Option(min=1, max=1024, metavar="N", help="Worker processes, each with its own emulator.")
    ] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    journal: Annotated[
        Path | None, Option(metavar="FILE", help="Keep results here, and redo only what has changed.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Compare a target with the model, in every stage and in the whole stream.

    The input is edge cases, seeded random streams, and the recordings or else a synthetic ECG and PPG.
    A run over a folder goes on past a bad record, and the same command resumes it after an interruption.
    """
    from hil.campaign import Bench, Results, run_campaign
    from hil.campaign import Inputs as Checks
    from hil.campaign.jobs import plan_jobs
    from hil.campaign.running import check_sharing
    from hil.cycles.budget import read_budget
    from hil.firmware.cache import digest
    from hil.reports import Report, write_html, write_junit
    from hil.reports.sample import no_budget
    from host.errors import DeviceError
    from host.output import keep, make_folder
    from host.recordings.opening import files_of
    from host.streams import is_stream

    check_sharing(target, jobs, scheduler)
    if linking.wire_log and (scheduler is not None or (jobs or 1) > 1):
        raise ParameterError("--wire-log follows one link; leave out --jobs and --scheduler")
    limits, paths = read_budget(budget) if budget else {}, tuple(records or ())
    options = coding.options(converter, reading)
    plan = plan_jobs(
        Checks(paths, options, reading.options(), seconds, converter.seed, random, edges, replay)
    )
    keep(budget, *linking.files(target), *(file for each in plan.files for file in files_of(each)))
    _check_outputs([path for path in (junit, html, journal) if path], linking.wire_log)
    for path in (path for path in paths if not path.is_dir() and is_stream(path)):
        # The checks may run in other processes, so the losses that only decoding finds are sought here.
        recording = inputs.open(path, reading, end_s=seconds)
        for window in recording.windows():
            recording.read(*window)
    campaign = bool(jobs or journal or scheduler is not None or any(path.is_dir() for path in paths))
    # Unless it is named, the journal lasts only until the campaign is complete.
    passing = None
    if campaign and not journal:
        name = digest(target, *(str(path.absolute()) for path in paths))[:8]
        passing = make_folder(out) / f"verify-{name}.journal"

    firmware = linking.firmware and linking.firmware.absolute()
    cycles, picture = no_budget("cycles are counted with --html or --budget", limits), None
    with Bench(partial(replace(linking, firmware=firmware).open, target), firmware) as bench:
        try:
            bench.open()
        except DeviceError as error:
            results, cycles = Results(failure=str(error)), no_budget("the target did not answer", limits)
        else:
            if html or budget:
                cycles, picture = _sample(bench, plan, limits, plot=bool(html))
            try:
                with progress_bar(f"verifying {len(plan.jobs):,} inputs") as progress:
                    results = run_campaign(
                        bench,
                        plan,
                        jobs=jobs or (1 if campaign and scheduler is None else None),
                        scheduler=scheduler,
                        journal=journal or passing,
                        progress=progress,
                    )
            except KeyboardInterrupt:
                warn([f"the same command resumes from {journal or passing}"] if campaign else [])
                raise
            if cycles.failed:
                results.errors.append(f"counting cycles: {cycles.omitted}")

    add_losses(results, inputs, len(plan.jobs))
    report = with_replay(Report(results, target, converter.seed, cycles), out, linking, replay)
    if junit:
        write_junit(report, junit, plan.files)
    if html:
        write_html(report, html, plan.files, picture)
    if passing and not (results.failure or results.errors):
        passing.unlink()
    if results.failure and not results.mismatch:
        raise DeviceError(results.failure)
    _print(report, as_json, counted=bool(html or budget))
    raise Exit(report.exit_status)


def _check_outputs(paths: list[Path], wire_log: Path | None) -> None:
    """A report that cannot be written must not wait to say so until the night's run is over."""
    from host.output import make_folder, staged

    named = [*paths, wire_log] if wire_log else paths
    if len({path.resolve() for path in named}) < len(named):
        raise ParameterError("--junit, --html, --journal and --wire-log each need a file of their own")
    for path in paths:
        make_folder(path.parent)
        with staged(path):
            pass


def _sample(
    bench: "Bench", plan: "Plan", limits: Mapping[str, float], plot: bool
) -> tuple["Budget", bytes | None]:
    """The cycles and the plot of the first recording's start."""
    from tempfile import TemporaryDirectory

    from fixedpoint.errors import FormatError
    from hil.reports.sample import no_budget, start_of, take_sample
    from hil.verify.cases import fit_board
    from host.errors import CapacityError, DeviceError
    from host.plots import rendered

    recording = start_of(plan.example, plan.inputs.options)
    options = fit_board(recording, plan.inputs.options)
    with TemporaryDirectory() as folder:
        try:
            with bench.use() as target:
                sample = take_sample(target, recording, options, Path(folder, "sample.crg"), limits)
        except (DeviceError, CapacityError, FormatError, ParameterError) as error:
            return no_budget(str(error), limits, failed=bool(limits) or isinstance(error, DeviceError)), None
        figure = sample.figure() if plot else None
        return sample.budget, rendered(figure) if figure else None


def _print(report: "Report", as_json: bool, counted: bool) -> None:
    results = report.results
    if as_json:
        print_json(report.to_json())
    elif results.provenance and results.checked:
        say(identity_in_words(results.provenance.identity))
        print_stages(report)
        if report.records.total() > 1:
            say("records: " + ", ".join(f"{n:,} {status}" for status, n in sorted(report.records.items())))
        if counted:
            say_cycles(report)
        say_verdict(report)
    warn([f"{results.resumed:,} results were taken from the journal"] if results.resumed else [])
    warn([*sorted(results.notes), *(f"not checked: {reason}" for reason in results.unread)], "warning")
    warn_of_budget(report)
    warn(sorted(results.errors), "error")
    if results.failure and not any(error.endswith(results.failure) for error in results.errors):
        warn([results.failure], "error")
