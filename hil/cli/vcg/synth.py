"""The vcg synth command."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated

from typer import Argument

from fixedpoint.errors import ParameterError
from hil.cli.files import exit_if_lost
from hil.cli.options import Converter, Json, Linking, Reading, TargetName
from hil.cli.printing import print_json, progress_bar, say, warn
from hil.cli.vcg.options import Transform


def synth(
    record: Annotated[Path, Argument(help="An ECG with I, II and V1 to V6: a recording, or a .crg file.")],
    out: Annotated[Path, Argument(help="A .csv, .hea, .edf or .npy file.")],
    transform: Transform,
    reading: Reading,
    converter: Converter,
    linking: Linking,
    target: TargetName = "c",
    as_json: Json = False,
) -> None:
    """Write X, Y and Z, as the recorder would compute them from the leads.

    A .crg file is used at its own codes, rate and scale. With --codes, a CSV or NPY output holds codes too.
    """
    from host.recordings import FloatArray, write_recording
    from host.signals import ECG
    from host.streams import StreamFile, is_stream
    from host.vcg.synthesis import plan_synthesis

    front_end, channels = converter.front_end(reading, ECG), reading.options().channels
    if is_stream(record) and replace(converter, seed=0) != Converter():
        raise ParameterError(
            "a .crg file holds codes already, so leave out --gain, --offset, --noise and --invert"
        )
    stream = StreamFile(record) if is_stream(record) else None
    recording = stream.excerpt() if stream else reading.open(record)
    if stream and channels:
        recording = recording.select(channels)
    with linking.open(target) as opened, progress_bar("synthesising") as progress:
        result = plan_synthesis(recording, transform.matrix, transform.correction, front_end, opened)
        xyz = result.recording

        def read(start: int, stop: int) -> FloatArray:
            progress(start / xyz.length)
            return xyz.read(start, stop)

        notes = [*xyz.notes, *write_recording(out, replace(xyz, reader=read), codes=reading.codes)]
    warn(notes)
    warn(result.warnings, "warning")
    if as_json:
        print_json(
            {
                "file": str(out),
                "channels": xyz.names,
                "length": xyz.length,
                "rate_hz": float(xyz.rate_hz),
                "unit": xyz.channels[0].unit,
                "scale": xyz.channels[0].scale,
                "matrix": transform.matrix,
                "correction": transform.correction and str(transform.correction),
                "clipped": result.clipped,
                "losses": list(map(asdict, stream.losses if stream else ())),
                "notes": notes,
            }
        )
    else:
        how = transform.matrix + (f", then {transform.correction}" if transform.correction else "")
        say(f"{out}: X, Y, Z by {how}; {xyz.length} samples at {float(xyz.rate_hz):g} Hz")
    exit_if_lost(stream)
