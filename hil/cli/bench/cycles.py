"""The cycles command."""

from dataclasses import asdict, dataclass, replace
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from fixedpoint.errors import ParameterError
from hil.cli.bench.verify import MISMATCH, identity_in_words
from hil.cli.common.coding import Coding
from hil.cli.common.inputs import DATA_LOST, Inputs
from hil.cli.common.options import Converter, Json, Linking, Reading, TargetName, finite, hertz, names
from hil.cli.common.printing import print_json, print_table, progress_bar, say, warn
from host.output import keep

if TYPE_CHECKING:
    from hil.cycles import Cost
    from hil.firmware import BuildOptions
    from host.recordings import Recording
    from host.streams import EncodeOptions


@dataclass(frozen=True)
class Variants:
    """Each option may list several values. Every combination is run."""

    core: Annotated[str | None, Option(metavar="m4,m3,m0plus", help="The emulated cores.")] = None
    compiler: Annotated[str | None, Option(metavar="clang,gcc", help="The compilers.")] = None
    flags: Annotated[list[str] | None, Option(help="The compiler's flags; repeat it to compare.")] = None
    wait_states: Annotated[
        str | None, Option(metavar="N,N", help="Flash wait states; else the STM32F411's at that clock.")
    ] = None
    ram: Annotated[int | None, Option(metavar="KB", help="Let the board use only this much RAM.")] = None

    def runs(self, target: str, clock_hz: int) -> list[tuple["BuildOptions", int]]:
        from hil.firmware import BuildOptions
        from hil.timing.boards import wait_states_at

        listed = names(self.wait_states) or (str(wait_states_at(clock_hz)),)
        if not all(each.isdecimal() for each in listed):
            raise ParameterError(f"--wait-states takes whole numbers, not {self.wait_states!r}")
        return [
            (
                BuildOptions(core, compiler, tuple(flags.split()), ram_bytes=1024 * (self.ram or 128)),
                int(waits),
            )
            for core, compiler, flags, waits in product(
                names(self.core) or (target.partition(":")[2] or "m4",),
                names(self.compiler) or ("clang",),
                self.flags or ("-O2",),
                listed,
            )
        ]


@dataclass(frozen=True)
class _Run:
    title: str
    cost: "Cost"
    wait_states: int | None = None
    encoder_flash_bytes: int | None = None


def _emulated(
    variant: tuple["BuildOptions", int],
    recording: "Recording",
    options: "EncodeOptions",
    linking: Linking,
    clock_hz: int,
    live: bool,
) -> _Run:
    from hil.cycles import measure_cycles
    from hil.firmware import build
    from hil.firmware.image import encoder_flash_bytes
    from hil.targets import open_target
    from host.link.port import DEFAULT_BAUD
    from host.streams.writing import plan

    building, wait_states = variant
    building = replace(building, baud=None if linking.baud == DEFAULT_BAUD else linking.baud)
    if live:  # otherwise the clock changes no count, and may be one that the board cannot make
        building = replace(building, clock_hz=clock_hz)
    with open_target(
        f"emu:{building.core}",
        firmware=linking.firmware or build(building).elf,
        timeout_s=linking.timeout,
        dtr=linking.dtr,
        rts=linking.rts,
        wire_log=linking.wire_log,
        faults=linking.faults,
        wait_states=wait_states,
        signal=plan(recording, options).codes if live else None,
    ) as target:
        cost = measure_cycles(target, recording, options, clock_hz=None if live else clock_hz, live=live)
    title = f"{building.core}, {cost.target.compiler}, {wait_states} wait state{'s' * (wait_states != 1)}"
    return _Run(
        title,
        cost,
        wait_states,
        None if linking.firmware else encoder_flash_bytes(building, options.codec.name),
    )


def _megahertz(clock_hz: int | None) -> str:
    return "none" if clock_hz is None else f"{clock_hz / 1e6:.3g} MHz"


def _summary(run: _Run, currents_ma: tuple[float, float] | None) -> dict[str, str]:
    cost = run.cost
    lines = {
        "worst segment, cycles": f"{cost.worst_segment_cycles:,} (number {cost.worst_segment})",
        "sampling and link, cycles": cost.other_cycles and f"{cost.other_cycles:,}",
        f"load at {_megahertz(cost.clock_hz)}": f"{cost.load_percent:.2f}%",
        "lowest clock that keeps up": _megahertz(cost.lowest_clock_hz),
        "  with this board's RAM and link": _megahertz(cost.lowest_clock_in_ram_hz),
        "mean current": currents_ma and f"{cost.mean_current_ma(*currents_ma):.3g} mA",
        "RAM, bytes": f"{cost.ram_bytes:,}",
        "  a segment's samples": f"{cost.segment_bytes:,}",
        "  samples that queue meanwhile": f"{cost.queue_bytes:,}",
        "  encoder": f"{cost.encoder_bytes:,}",
        "  peak stack": cost.stack_bytes and f"{cost.stack_bytes:,}",
        "  static": cost.target.static_bytes and f"{cost.target.static_bytes:,}",
        "flash, bytes": cost.flash_bytes and f"{cost.flash_bytes:,}",
        "  the encoder alone": run.encoder_flash_bytes and f"{run.encoder_flash_bytes:,}",
        "link rate needed, baud": f"{cost.link_baud:,}",
        "samples lost": cost.live and f"{cost.lost_samples:,} in {cost.overruns} overruns",
    }
    return {name: text for name, text in lines.items() if isinstance(text, str)}


def _print_runs(runs: list[_Run], currents_ma: tuple[float, float] | None) -> None:
    first = runs[0].cost
    segments = f"{first.segments} segment{'s' * (first.segments != 1)}"
    say(f"{first.label} cycles for {first.samples:,} samples: {first.seconds:g} s in {segments}")
    summaries = [_summary(run, currents_ma) for run in runs]
    if len(runs) == 1:
        say(runs[0].title, "")
        rows = [
            (
                name,
                f"{s.cycles:,}",
                f"{s.cycles_per_sample:,.1f}",
                f"{s.calls:,}",
                f"{s.cycles_per_call:,.0f}",
                f"{s.worst_call_cycles:,}",
                f"{s.worst_segment_cycles:,}",
            )
            for name, s in first.stages.items()
        ]
        total = (
            "all",
            f"{first.cycles:,}",
            f"{first.cycles_per_sample:,.1f}",
            "",
            "",
            "",
            f"{first.worst_segment_cycles:,}",
        )
        print_table(
            ("stage", "cycles", "a sample", "calls", "a call", "worst call", "worst segment"), [*rows, total]
        )
        say("", *(f"{name:34}{text}" for name, text in summaries[0].items()))
        return
    say(*(f"{number}: {run.title}" for number, run in enumerate(runs, 1)), "")
    stages = dict.fromkeys(name for run in runs for name in run.cost.stages)
    table = [[name, *(f"{run.cost.stages[name].cycles:,}" for run in runs)] for name in stages]
    table.append(["all", *(f"{run.cost.cycles:,}" for run in runs)])
    table.append(["a sample", *(f"{run.cost.cycles_per_sample:,.1f}" for run in runs)])
    table += [[name, *(summary.get(name, "") for summary in summaries)] for name in summaries[0]]
    print_table(("stage", *map(str, range(1, len(runs) + 1))), table)


def cycles(
    variants: Variants,
    coding: Coding,
    reading: Reading,
    converter: Converter,
    linking: Linking,
    inputs: Inputs,
    record: Annotated[Path | None, Argument(help="A recording, in place of the synthetic one.")] = None,
    target: TargetName = "emu",
    clock: Annotated[str | None, Option(help="The clock for the load; else the device's, 100MHz.")] = None,
    seconds: Annotated[
        float | None, Option(min=0.01, max=1e6, help="Take only so much of the signal.")
    ] = None,
    live: Annotated[bool, Option("--live", help="Let the device sample by itself, in real time.")] = False,
    run_current: Annotated[float | None, Option(min=0, metavar="MA", help="The current while awake.")] = None,
    sleep_current: Annotated[float | None, Option(min=0, metavar="MA", help="The current asleep.")] = None,
    budget: Annotated[Path | None, Option(metavar="FILE", help="Exit 1 if a limit in it is passed.")] = None,
    plot: Annotated[Path | None, Option(metavar="OUT.png", help="Draw the cycles of each stage.")] = None,
    as_json: Json = False,
) -> None:
    """Show what the encoder costs: cycles by stage, load, memory and link rate.

    The firmware times itself, so the figures are modelled on the emulator and measured on a board.
    """
    from hil.cycles import check_budget, measure_cycles
    from hil.cycles.budget import read_budget
    from hil.targets import split_firmware
    from host.recordings.excerpt import at_most

    target, firmware = split_firmware(target, linking.firmware)
    linking = replace(linking, firmware=firmware)
    if (run_current is None) != (sleep_current is None):
        raise ParameterError("give both --run-current and --sleep-current, in mA")
    currents_ma = None
    if run_current is not None and sleep_current is not None:
        currents_ma = finite(run_current, "--run-current"), finite(sleep_current, "--sleep-current")
    keep(budget, *linking.files(target))
    limits = read_budget(budget) if budget else {}
    options = coding.options(converter, reading)
    seconds = seconds and finite(seconds, "--seconds")
    recording = (
        inputs.open(record, reading, end_s=seconds)
        if record
        else options.signal.example(converter.seed, seconds)
    )
    recording = at_most(recording, seconds)
    clock_hz = hertz(clock) if clock else None

    runs = []
    if target.partition(":")[0] == "emu":
        if linking.firmware and (variants.compiler or variants.flags or variants.ram):
            raise ParameterError("--firmware is built already, so leave out --compiler, --flags and --ram")
        clock_hz = clock_hz or 100_000_000
        planned = variants.runs(target, clock_hz)
        with progress_bar("counting") as progress:
            for variant in planned:
                runs.append(_emulated(variant, recording, options, linking, clock_hz, live))
                progress(len(runs) / len(planned))
    elif variants != Variants() or (live and clock):
        raise ParameterError(
            f"{target} has its own core, build, flash and clock; those options need --target emu"
        )
    else:
        with linking.open(target) as opened:
            cost = measure_cycles(opened, recording, options, clock_hz=clock_hz, live=live)
        runs.append(_Run(identity_in_words(cost.target), cost))

    breaches = [check_budget(run.cost, limits) for run in runs]
    if plot:
        from hil.cycles.chart import cycles_figure
        from host.plots import save

        save(cycles_figure({run.title: run.cost for run in runs}), plot, recording.files)
    if as_json:
        reports = [
            asdict(run.cost)
            | {
                "wait_states": run.wait_states,
                "encoder_flash_bytes": run.encoder_flash_bytes,
                "mean_current_ma": currents_ma and run.cost.mean_current_ma(*currents_ma),
                "breaches": list(map(asdict, found)),
            }
            for run, found in zip(runs, breaches, strict=True)
        ]
        print_json(reports[0] | {"variants": reports})
    else:
        _print_runs(runs, currents_ma)
        if limits and not any(breaches):
            say(f"within the budget: {len(limits)} limit{'s' * (len(limits) != 1)} checked")
    for run, found in zip(runs, breaches, strict=True):
        warn([f"{breach} ({run.title})" for breach in found], "over budget")
        if run.cost.overruns:
            warn(
                [f"{run.cost.lost_samples:,} samples were lost in {run.cost.overruns} overruns"],
                "warning",
            )
    raise Exit(MISMATCH if any(breaches) else DATA_LOST if any(run.cost.overruns for run in runs) else 0)
