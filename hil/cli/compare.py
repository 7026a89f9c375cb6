"""The compare command."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from hil.cli.common.inputs import Inputs
from hil.cli.common.options import Converter, Json, Reading
from hil.cli.common.printing import print_json, print_table, say, warn
from hil.cli.files import ratio_in_words

if TYPE_CHECKING:
    from host.beats.fidelity import Change
    from host.comparison import Comparison


def comparison_report(comparison: "Comparison") -> dict[str, object]:
    from host.pulse.measures import worst_measures

    channels = list(map(asdict, comparison.channels))
    for channel, pulse in zip(channels, comparison.pulses, strict=False):
        channel |= {key: value for key, value in vars(pulse).items() if key != "spectra"}
    report: dict[str, object] = {
        "prd": comparison.prd,
        "worst_segment_prd": comparison.worst_segment_prd,
        "samples": comparison.samples,
        "channels": channels,
    }
    return report | (worst_measures(comparison.pulses) if comparison.pulses else {})


def print_leads(comparison: "Comparison") -> None:
    """A row for each channel."""

    def cell(change: "Change | None", style: str) -> str:
        return f"{change.mean:{style}} / {change.worst:{style}}" if change else "-"

    print_table(
        ("channel", "PRD", "max error, codes", "max error, µV", "R, µV", "R, ms", "ST, µV"),
        (
            (
                each.name + " (derived)" * each.derived,
                f"{each.prd:.2f}",
                each.max_error_codes,
                "-" if each.max_error_uv is None else f"{each.max_error_uv:g}",
                cell(each.r_amplitude_change_uv, ".0f"),
                cell(each.r_timing_change_ms, ".1f"),
                cell(each.st_level_change_uv, ".0f"),
            )
            for each in comparison.channels
        ),
    )
    if beats := max(each.beats for each in comparison.channels):
        count = f"{beats} beat{'s' * (beats > 1)}"
        say(f"R and ST: change in R amplitude, R timing and ST level, mean / worst of {count}")


def print_pulses(comparison: "Comparison") -> None:
    """A column for each channel."""
    rows = {
        "largest error, % of full scale": ("max_error_percent", ".2f"),
        "error variance, codes squared": ("error_variance", ".1f"),
        "spectral error, %": ("spectral_error_percent", ".2f"),
        "pulse rate, a minute": ("pulse_rate_bpm", ".1f"),
        "  change, a minute": ("pulse_rate_change_bpm", "+.2f"),
        "pulse amplitude, codes": ("pulse_amplitude_codes", ".0f"),
        "  change, %": ("pulse_amplitude_change_percent", "+.2f"),
    }
    table = [["largest error, codes", *(str(each.max_error_codes) for each in comparison.channels)]]
    for title, (key, style) in rows.items():
        values = [getattr(pulse, key) for pulse in comparison.pulses]
        table.append([title, *("-" if value is None else format(value, style) for value in values)])
    print_table(("measure", *(each.name for each in comparison.channels)), table)


def compare(
    original: Path,
    other: Annotated[Path, Argument(help="A .crg file, or a recording.")],
    reading: Reading,
    converter: Converter,
    inputs: Inputs,
    plot: Annotated[Path | None, Option(metavar="OUT.png", help="Plot the first 10 s and the error.")] = None,
    ppg: Annotated[
        bool, Option("--ppg", help="Treat both as PPG, as is done for a keypoints stream.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Measure how far one recording is from another."""
    from host import comparison
    from host.counterpart import open_counterpart
    from host.pulse.intake import optical_channels
    from host.signals import ECG, PPG, signal_of

    stream = inputs.stream(other)
    ppg = ppg or bool(stream and signal_of(stream.codec) == PPG)
    front_end = converter.front_end(reading, PPG if ppg else ECG)
    first = inputs.open(original, reading, among_others=not stream)
    if ppg and not stream and reading.channels is None:
        first = optical_channels(first)
    second = stream.recording if stream else open_counterpart(other, first, reading.options(), front_end)
    result = comparison.compare(first, stream or second, front_end)
    summary = f"PRD {result.prd:.2f} (worst segment {result.worst_segment_prd:.2f})"
    if stream and ppg:
        summary = f"K {stream.k:.1f}, {summary}"
    elif stream:
        summary += ", " + ratio_in_words(stream.cr, len(stream.header.leads), len(stream.header.derived))
    if plot:
        from host.plots import comparison_figure, save
        from host.pulse.plot import pulse_figure

        title = f"{other.name} against {original.name}: {summary}"
        figure = pulse_figure(result, title, stream) if ppg else comparison_figure(result, title)
        save(figure, plot, first.files + second.files)
    warn(result.notes)
    if as_json:
        ratios = {"cr": stream and stream.cr} | ({"k": stream and stream.k} if ppg else {})
        print_json(comparison_report(result) | ratios | {"losses": inputs.losses, "notes": result.notes})
    elif ppg:
        print_pulses(result)
        say(summary)
    else:
        print_leads(result)
        say(summary)
