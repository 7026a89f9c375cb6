"""The info command."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from hil.cli.common.inputs import Inputs
from hil.cli.common.options import Json, Reading
from hil.cli.common.printing import print_json, print_table, say, warn

if TYPE_CHECKING:
    from host.recordings import Recording
    from host.streams import StreamFile

# So many values take well under a second to read or decode.
_SEARCHED_VALUES = 1 << 22
_LISTED_GAPS, _PRINTED_GAPS = 100, 3


def info(
    file: Path,
    reading: Reading,
    inputs: Inputs,
    gaps: Annotated[
        bool | None, Option(help="Read all samples to find the missing ones; done unasked in a short file.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Show what a recording or a .crg file holds, and how it was understood."""
    from host.streams.opening import as_asked

    stream = inputs.stream(file)
    recording = as_asked(stream.recording, reading.options()) if stream else inputs.open(file, reading)
    search = recording.length * len(recording.channels) <= _SEARCHED_VALUES if gaps is None else gaps
    missing = _missing(recording) if search else None
    report = {
        "format": recording.format,
        **dict(recording.understood),
        "rate_hz": float(recording.rate_hz),
        "length": recording.length,
        "seconds": float(recording.length / recording.rate_hz),
        "start": recording.start.isoformat() if recording.start else None,
    } | (_describe_stream(stream) if stream else {})
    if as_json:
        channels = list(map(asdict, recording.channels))
        print_json(report | {"channels": channels, "missing": missing, "notes": recording.notes})
        return
    for key, value in report.items():
        if value is not None and key != "losses":
            say(f"{key:15}{_in_words(value)}")
    say(f"{'missing':15}{_missing_in_words(missing)}")
    print_table(
        ("channel", "unit", "scale", "baseline", "bits"),
        (
            (c.name, c.unit or "-", f"{c.scale:g}", f"{c.baseline:g}", c.bits or "-")
            for c in recording.channels
        ),
    )
    if missing:
        say("")
        print_table(
            ("channel", "missing samples", "seconds", "gaps", "where, s"),
            (
                (name, each["samples"], f"{each['seconds']:g}", each["gaps"], _places(each))
                for name, each in missing.items()
            ),
        )
    warn(recording.notes)


def _missing(recording: "Recording") -> dict[str, dict[str, Any]]:
    """For each channel that lacks samples."""
    from host.recordings.extent import find_missing

    rate_hz = recording.rate_hz
    return {
        name: {
            "samples": found.samples,
            "seconds": float(found.samples / rate_hz),
            "gaps": found.count,
            "first_gaps_s": [[float(edge / rate_hz) for edge in gap] for gap in found.first],
        }
        for name, found in zip(recording.names, find_missing(recording, _LISTED_GAPS), strict=True)
        if found.samples
    }


def _missing_in_words(missing: dict[str, dict[str, Any]] | None) -> str:
    if missing is None:
        return "not looked for; give --gaps"
    return f"samples of {len(missing)} channel{'s' * (len(missing) > 1)}" if missing else "none"


def _places(missing: dict[str, Any]) -> str:
    shown = [
        f"{round(start, 4):.9g} to {round(stop, 4):.9g}"
        for start, stop in missing["first_gaps_s"][:_PRINTED_GAPS]
    ]
    return ", ".join(shown) + (", ..." if missing["gaps"] > len(shown) else "")


def _in_words(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_in_words(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(_in_words, value)) or "none"
    if value is None:
        return "chosen"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _unused_settings(stream: "StreamFile") -> tuple[str, ...]:
    """The paper's key points have no bounds, so none may be shown."""
    return ("max_error_hundredths", "max_delay_ms") if getattr(stream.codec, "paper", False) else ()


def _describe_stream(stream: "StreamFile") -> dict[str, object]:
    from enum import Enum

    from fixedpoint.frontend.filter import Band
    from fixedpoint.stream.header import VERSION
    from host.signals import PPG, signal_of

    header = stream.header
    return {
        "version": VERSION,
        "codec": stream.codec.name,
        "settings": {
            key: value.name.lower() if isinstance(value, Enum) else value
            for key, value in vars(stream.codec).items()
            if key not in _unused_settings(stream)
        },
        "filter": Band(header.band).name.lower(),
        "notch_hz": header.notch_hz or None,
        "coded": [channel.name for channel in stream.layout.channels[: len(header.leads)]],
        "derived": header.derived,
        "segment_length": header.segment_length,
        "segments": len(stream.entries),
        "bytes": stream.size_bytes,
        "cr": stream.cr,
        **({"k": stream.k} if signal_of(stream.codec) == PPG else {}),
        "losses": list(map(asdict, stream.losses)),
    }
