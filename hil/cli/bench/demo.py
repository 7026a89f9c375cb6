"""The demo command."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from hil.cli.bench.verdicts import (
    BudgetFile,
    add_losses,
    say_cycles,
    say_verdict,
    warn_of_budget,
    with_replay,
)
from hil.cli.bench.verify import identity_in_words
from hil.cli.common.coding import Coding
from hil.cli.common.inputs import Inputs
from hil.cli.common.options import Converter, Json, Linking, Reading, TargetName
from hil.cli.common.printing import print_json, say, warn
from hil.cli.compare import comparison_report, print_pulses
from hil.cli.files import ratios, warn_of_input
from host.output import keep


def demo(
    coding: Coding,
    reading: Reading,
    converter: Converter,
    linking: Linking,
    inputs: Inputs,
    record: Annotated[Path | None, Argument(help="A recording, in place of the synthetic one.")] = None,
    out: Annotated[Path, Option(metavar="DIR", help="Where the stream, plot and report go.")] = Path(
        "cardiorig-demo"
    ),
    target: TargetName = "emu",
    budget: BudgetFile = None,
    as_json: Json = False,
) -> None:
    """Send a signal through emulated firmware, check every stage against the model, and write a report."""
    from hil.cycles.budget import read_budget
    from hil.demo import run_demo
    from hil.reports import Report, write_html
    from hil.verify.cases import fit_board

    keep(budget)
    limits = read_budget(budget) if budget else {}
    options = coding.options(converter, reading)
    recording = inputs.open(record, reading) if record else options.signal.example(converter.seed)
    longest_s = options.signal.segment_s
    if recording.length > longest_s * recording.rate_hz:
        warn([f"the demo takes the first {longest_s:g} s; `encode` and `verify` take the whole recording"])
        recording = replace(recording, length=int(longest_s * recording.rate_hz))
    options = fit_board(recording, options)
    with linking.open(target) as opened:
        if not as_json:
            say(identity_in_words(opened.identity))
        result = run_demo(recording, options, opened, out, limits, linking.firmware)
    encoded, comparison = result.sample.encoded, result.sample.comparison
    add_losses(result.results, inputs, 1)
    report = with_replay(Report(result.results, target, converter.seed, result.sample.budget), out, linking)
    page = result.stream.with_suffix(".html")
    write_html(report, page, recording.files, result.plot.read_bytes() if result.plot else None)
    warn_of_input(encoded, options)
    figures, ratio = ratios(encoded, options)
    if as_json:
        files = {
            "stream": str(result.stream),
            "plot": result.plot and str(result.plot),
            "report": str(page),
            "bytes": encoded.size_bytes,
        }
        measures = comparison_report(comparison) if comparison else {}
        print_json(report.to_json() | measures | files | figures)
    else:
        say_verdict(report)
        say_cycles(report)
        if comparison:
            if comparison.pulses:
                print_pulses(comparison)
            say(
                f"{recording.name}: {encoded.samples:,} samples in {encoded.size_bytes:,} bytes, "
                f"{ratio}, PRD {comparison.prd:.2f}",
                f"stream: {result.stream}",
                f"plot of original, decoded and error: {result.plot}",
            )
        say(f"report: {page}")
    warn(result.results.unread, "warning")
    warn_of_budget(report)
    raise Exit(report.exit_status)
