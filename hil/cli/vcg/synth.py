"""The vcg synth command."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from fixedpoint.errors import ParameterError
from hil.cli.common.inputs import Inputs
from hil.cli.common.options import Converter, Json, Linking, Reading, TargetName
from hil.cli.common.printing import print_json, progress_bar, say, warn
from hil.cli.vcg.options import Correction


def synth(
    record: Annotated[Path, Argument(help="An ECG with I, II and V1 to V6: a recording, or a .crg file.")],
    out: Annotated[Path, Argument(help="A .csv, .hea, .edf or .npy file.")],
    reading: Reading,
    converter: Converter,
    linking: Linking,
    inputs: Inputs,
    matrix: Annotated[
        str, Option(metavar="mcfee|kors|dower|FILE", help="From the leads to X, Y and Z: 3 x 8 weights.")
    ] = "mcfee",
    correction: Correction = None,
    target: TargetName = "c",
    as_json: Json = False,
) -> None:
    """Write X, Y and Z, as the recorder would compute them from the leads.

    A .crg file is used at its own codes, rate and scale. With --codes, a CSV or NPY output holds codes too.
    """
    from host.progress import followed
    from host.recordings.writing import reads_twice, write_recording
    from host.signals import ECG
    from host.vcg.synthesis import plan_synthesis

    front_end = converter.front_end(reading, ECG)
    recording = inputs.open(record, reading)
    if recording.format == "crg" and replace(converter, seed=0) != Converter():
        raise ParameterError(
            "a .crg file holds codes already, so leave out --gain, --offset, --noise and --invert"
        )
    with linking.open(target) as opened, progress_bar("synthesising") as progress:
        result = plan_synthesis(recording, matrix, correction, front_end, opened)
        xyz = result.recording
        watched = followed(xyz, (0.5, 0.5) if reads_twice(out, reading.codes) else (1,), progress)
        notes = [*xyz.notes, *write_recording(out, watched, codes=reading.codes)]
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
                "matrix": matrix,
                "correction": correction and str(correction),
                "clipped": result.clipped,
                "losses": inputs.losses,
                "notes": notes,
            }
        )
    else:
        how = matrix + (f", then {correction}" if correction else "")
        say(f"{out}: X, Y, Z by {how}; {xyz.length} samples at {float(xyz.rate_hz):g} Hz")
