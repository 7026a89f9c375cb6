"""The decode command."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from fixedpoint.errors import ParameterError
from hil.cli.common.inputs import Inputs
from hil.cli.common.options import Json, finite, names
from hil.cli.common.printing import print_json, progress_bar, say, warn
from hil.cli.files import contents
from host.output import check_outputs


def decode(
    source: Annotated[Path, Argument(metavar="IN.crg")],
    inputs: Inputs,
    out: Annotated[Path | None, Argument(help="A .csv, .hea, .edf or .npy file.")] = None,
    codes: Annotated[bool, Option("--codes", help="Write ADC codes in place of physical values.")] = False,
    channels: Annotated[str | None, Option(metavar="A,B", help="Write only these channels.")] = None,
    start: Annotated[float, Option(min=0, metavar="S", help="Start at this second.")] = 0.0,
    end: Annotated[float | None, Option(min=0, metavar="S", help="End before this second.")] = None,
    target: Annotated[Literal["c", "model"], Option(help="The decoder.")] = "c",
    upsample: Annotated[
        int, Option(min=1, max=64, metavar="N", help="keypoints: draw the curves at N times the rate.")
    ] = 1,
    points: Annotated[
        Path | None, Option(metavar="OUT.csv", help="keypoints: write the key points as a table.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Turn a .crg file back into a recording. All that is intact is written."""
    from host.streams import StreamFile
    from host.streams.decoding import write_decoded
    from host.streams.keypoints import key_points, upsampled, write_points

    if out is None and (points is None or upsample > 1):
        raise ParameterError("name the file to write, as in `decode IN.crg OUT.csv`")
    check_outputs(out, points)
    if points and points.suffix.lower() != ".csv":
        raise ParameterError(f"end the name of --points in .csv, not {points.name}")
    stream = inputs.watch(StreamFile(source, model=target == "model"))
    times = finite(start, "--start"), end and finite(end, "--end")
    recording = (
        upsampled(stream, upsample, *times, model=target == "model")
        if upsample > 1
        else stream.excerpt(*times)
    )
    recording = recording.select(names(channels) or recording.names)
    table = key_points(stream, *times) if points else iter(())
    report: dict[str, object] = {
        "file": out and str(out),
        "channels": recording.names,
        "length": recording.length,
    }
    lines = []
    if out:
        with progress_bar("decoding") as progress:
            notes = write_decoded(stream, recording, out, codes=codes, progress=progress)
        warn(notes)
        lines.append(f"{out}: {contents(recording)}")
    if points:
        count = write_points(points, (each for each in table if each.channel in recording.names))
        report |= {"points_file": str(points), "points": count}
        lines.append(f"{points}: {count} key points")
    if as_json:
        print_json(report | {"losses": inputs.losses})
    else:
        say(*lines)
