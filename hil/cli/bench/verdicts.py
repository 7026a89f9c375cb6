"""The words for a verdict, and the file and command that replay a mismatch."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from hil.cli.common.inputs import Inputs
from hil.cli.common.options import Linking
from hil.cli.common.printing import print_table, say, warn

if TYPE_CHECKING:
    from hil.campaign import Results
    from hil.reports import Report

BudgetFile = Annotated[
    Path | None,
    Option("--budget", metavar="FILE", help="Count cycles, and exit 1 if a limit in it is passed."),
]


def with_replay(report: "Report", folder: Path, linking: Linking, saved: Path | None = None) -> "Report":
    """Save the first mismatch in `folder`, unless it is `saved` already."""
    from hil.verify.wording import replay_command
    from host.output import make_folder, staged

    if (found := report.results.mismatch) is None:
        return report
    path = saved or make_folder(folder) / f"mismatch-{found.stage}.npz"
    if not saved:
        with staged(path) as scratch:
            scratch.write_bytes(report.results.replay)
    command = replay_command(
        path, report.target, linking.baud, firmware=linking.firmware, dtr=linking.dtr, rts=linking.rts
    )
    return replace(report, replay=path, replay_command=command)


def add_losses(results: "Results", inputs: Inputs, jobs: int) -> None:
    """What a .crg file has lost was not checked, so the verdict and the reports must not be a plain pass."""
    from hil.campaign.results import Outcome

    for number, loss in enumerate(inputs.untold_losses(), jobs):
        results.add(number, loss, False, Outcome(unread=loss))


def print_stages(report: "Report") -> None:
    print_table(
        ("stage", "calls", "values", "result"),
        (
            (
                name,
                count.calls,
                f"{count.values:,}",
                f"{count.failed} DIFFER" if count.failed else "equal" if count.calls else "not run",
            )
            for name, count in report.results.stages.items()
            if count.calls or count.skipped
        ),
    )


def say_verdict(report: "Report") -> None:
    from hil.verify.wording import mismatch_lines

    results, name = report.results, report.target
    if results.skipped:
        warn([f"{results.skipped} calls were not checked: {name} lacks the memory or the stage"], "warning")
    if (found := results.mismatch) is None:
        checked = [stage for stage, count in results.stages.items() if count.calls and stage != "stream"]
        what = [f"{len(checked)} stage{'s' * (len(checked) != 1)}"]
        what += ["the stream"] if results.stages["stream"].calls else []
        opening = "unfinished, but so far" if results.errors else "bit-exact:"
        say(f"{opening} {name} equals the model in {' and '.join(what)} ({results.values:,} values)")
        return
    calls = {stage: count.calls for stage, count in results.stages.items()}
    say(*mismatch_lines(found.stage, name, found.place, found.detail, calls, report.replay_command))


def say_cycles(report: "Report") -> None:
    budget = report.budget
    if (cost := budget.cost) is None:
        say(f"cycles: omitted, since {budget.omitted}")
        return
    say(
        f"{cost.label} cycles: {cost.cycles:,} for {cost.seconds:g} s, "
        f"{cost.cycles_per_sample:,.1f} a sample, "
        f"{cost.load_percent:.2f}% of {cost.clock_hz / 1e6:g} MHz; RAM {cost.ram_bytes:,} bytes"
    )
    if budget.limits and not budget.breaches:
        say(f"within the budget: {len(budget.limits)} limit{'s' * (len(budget.limits) != 1)} checked")


def warn_of_budget(report: "Report") -> None:
    from hil.cycles import Breach

    budget = report.budget
    if budget.limits and budget.omitted:
        warn([f"the budget was not checked: {budget.omitted}"], "warning")
    warn((Breach(each.name, each.limit, each.value or 0) for each in budget.breaches), "over budget")
