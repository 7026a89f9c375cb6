"""The commands that make a recording or a stream."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

from fixedpoint.errors import ParameterError
from hil.cli.common.coding import Coding
from hil.cli.common.inputs import Inputs
from hil.cli.common.options import Converter, Json, Linking, Reading, TargetName, finite
from hil.cli.common.printing import print_json, progress_bar, say, warn

if TYPE_CHECKING:
    from host.recordings import Recording
    from host.streams import EncodeOptions, EncodeResult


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
    source: Annotated[Path, Argument(metavar="IN", help="A recording, or a .crg file.")],
    out: Annotated[Path, Argument(metavar="OUT.crg")],
    coding: Coding,
    reading: Reading,
    converter: Converter,
    linking: Linking,
    inputs: Inputs,
    target: TargetName = "c",
    as_json: Json = False,
) -> None:
    """Compress a recording as the recorder would."""
    from host import streams
    from host.progress import after_parsing
    from host.streams.opening import has_stream_name

    if not has_stream_name(out):
        raise ParameterError(f"end the output's name in .crg, not {out.name}")
    options = coding.options(converter, reading, on_host=target in ("c", "model"))
    with progress_bar("encoding") as bar, after_parsing(bar) as progress:
        recording = inputs.open(source, reading)
        with linking.open(target) as opened:
            result = streams.encode(recording, out, options, opened, progress)
    warn_of_input(result, options)
    figures, ratio = ratios(result, options)
    if as_json:
        report = asdict(result)
        print_json(
            {"file": str(out), "bytes": report.pop("size_bytes")}
            | figures
            | report
            | {"losses": inputs.losses}
        )
    else:
        say(f"{out}: {result.size_bytes} bytes, {ratio}")
