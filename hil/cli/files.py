"""The commands that turn one file into another, or describe it."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Exit, Option

from fixedpoint.errors import ParameterError
from hil.cli.coding import Coding
from hil.cli.options import Converter, Json, Linking, Reading, TargetName, finite, names
from hil.cli.printing import print_json, print_table, progress_bar, say, warn

if TYPE_CHECKING:
    from host.recordings import Recording
    from host.streams import EncodeOptions, EncodeResult, StreamFile

DATA_LOST = 4


def synth(
    kind: Annotated[Literal["ecg", "ppg"], Argument(help="A 12-lead ECG, or a finger PPG.")],
    out: Annotated[Path, Argument(help="A .csv, .hea, .edf or .npy file.")],
    seconds: Annotated[float | None, Option(help="The length; 10 for an ECG and 60 for a PPG.")] = None,
    seed: Annotated[int, Option(min=0, help="Each seed is another patient.")] = 0,
    as_json: Json = False,
) -> None:
    """Write a realistic synthetic recording."""
    from host.recordings import write_recording
    from host.synth import synthesize_ecg, synthesize_ppg

    make = synthesize_ecg if kind == "ecg" else synthesize_ppg
    recording = make(seed=seed) if seconds is None else make(finite(seconds, "--seconds"), seed)
    warn(write_recording(out, recording))
    if as_json:
        print_json({"file": str(out), "channels": recording.names, "length": recording.length})
    else:
        say(f"{out}: {contents(recording)}")


def contents(recording: "Recording") -> str:
    return f"{', '.join(recording.names)}; {recording.length} samples at {float(recording.rate_hz):g} Hz"


def info(file: Path, reading: Reading, as_json: Json = False) -> None:
    """Show what a recording or a .crg file holds."""
    from host.streams import StreamFile, is_stream

    stream = StreamFile(file) if is_stream(file) else None
    recording = stream.recording if stream else reading.open(file)
    if stream:
        recording = recording.select(names(reading.channels) or recording.names)
    seconds = float(recording.length / recording.rate_hz)
    report = {
        "format": recording.format,
        "rate_hz": float(recording.rate_hz),
        "length": recording.length,
        "seconds": seconds,
        "start": recording.start.isoformat() if recording.start else None,
    } | (_describe_stream(stream) if stream else {})
    if as_json:
        print_json(report | {"channels": list(map(asdict, recording.channels)), "notes": recording.notes})
    else:
        for key, value in report.items():
            if value is not None and key != "losses":
                say(f"{key:15}{_in_words(value)}")
        print_table(
            ("channel", "unit", "scale", "baseline", "bits"),
            (
                (c.name, c.unit or "-", f"{c.scale:g}", f"{c.baseline:g}", c.bits or "-")
                for c in recording.channels
            ),
        )
        warn(recording.notes)
    exit_if_lost(stream)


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


def exit_if_lost(stream: "StreamFile | None") -> None:
    if stream and stream.losses:
        warn(sorted(stream.losses, key=lambda loss: loss.start_s), "warning")
        raise Exit(DATA_LOST)


def ratio_in_words(cr: float, coded: int, derived: int) -> str:
    return f"CR {cr:.1f}" + (
        f" ({cr * (coded + derived) / coded:.1f} counting {coded + derived} leads)" if derived else ""
    )


def ratios(result: "EncodeResult", options: "EncodeOptions") -> tuple[dict[str, float], str]:
    """For JSON, and in words."""
    from host.signals import PPG

    if options.signal == PPG:
        return {"cr": result.cr, "k": result.k}, f"K {result.k:.1f}"
    return {"cr": result.cr}, ratio_in_words(result.cr, len(result.coded), len(result.derived))


def warn_of_input(result: "EncodeResult", options: "EncodeOptions") -> None:
    from host.signals import PPG

    warn(result.notes)
    if result.clipped:
        counts = ", ".join(f"{count} in {name}" for name, count in result.clipped.items())
        remedy = (
            "they are coded as the end of its range"
            if options.signal == PPG
            else "a lower --gain avoids that"
        )
        warn([f"the ADC clipped samples: {counts}; {remedy}"], "warning")


def encode(
    source: Annotated[Path, Argument(metavar="IN", help="A recording.")],
    out: Annotated[Path, Argument(metavar="OUT.crg")],
    coding: Coding,
    reading: Reading,
    converter: Converter,
    linking: Linking,
    target: TargetName = "c",
    as_json: Json = False,
) -> None:
    """Compress a recording as the recorder would."""
    from host import streams
    from host.progress import after_parsing

    if not streams.is_stream(out):
        raise ParameterError(f"end the output's name in .crg, not {out.name}")
    options = coding.options(converter, reading, on_host=target in ("c", "model"))
    with progress_bar("encoding") as bar, after_parsing(bar) as progress:
        recording = reading.open(source)
        with linking.open(target) as opened:
            result = streams.encode(recording, out, options, opened, progress)
    warn_of_input(result, options)
    figures, ratio = ratios(result, options)
    if as_json:
        report = asdict(result)
        print_json({"file": str(out), "bytes": report.pop("size_bytes")} | figures | report)
    else:
        say(f"{out}: {result.size_bytes} bytes, {ratio}")
