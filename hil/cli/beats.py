"""The beats command."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from fixedpoint.errors import ParameterError
from hil.cli.common.inputs import Inputs
from hil.cli.common.options import Converter, Json, Linking, Reading, TargetName, finite
from hil.cli.common.printing import print_json, progress_bar, say, warn
from host.output import keep

if TYPE_CHECKING:
    from host.beats.scoring import Score


def _measures(score: "Score") -> dict[str, float | None]:
    return {"sensitivity": score.sensitivity, "precision": score.precision, "f1": score.f1}


def _score_in_words(score: "Score") -> str:
    sensitivity, precision, f1 = (
        "-" if each is None else f"{each:.2f}%" for each in _measures(score).values()
    )
    return (
        f"{score.matched:,} matched, {score.missed:,} missed, {score.false:,} false; "
        f"sensitivity {sensitivity}, precision {precision}, F1 {f1}"
    )


def beats(
    record: Annotated[Path, Argument(help="An ECG: a recording, or a .crg file.")],
    reading: Reading,
    converter: Converter,
    linking: Linking,
    inputs: Inputs,
    out: Annotated[
        Path | None, Option(metavar="F.csv", help="Write the beats: .csv, or .qrs for WFDB annotations.")
    ] = None,
    reference: Annotated[
        Path | None,
        Option(metavar="FILE", help="Score against these WFDB annotations, not the record's .atr."),
    ] = None,
    score: Annotated[bool, Option(help="Score against reference annotations, where there are some.")] = True,
    window: Annotated[
        float, Option(min=0, max=1000, metavar="MS", help="How far a beat may lie from its reference.")
    ] = 150.0,
    floor: Annotated[int, Option(metavar="CODES", help="A wave under about this height is no beat.")] = 10,
    seconds: Annotated[float | None, Option(min=0.1, max=1e9, help="Take only the start.")] = None,
    target: TargetName = "c",
    as_json: Json = False,
) -> None:
    """Find the R waves of an ECG, and score them against its reference annotations.

    All ECG leads, up to 12, are used together unless --channels names others. The target c streams a
    recording of any length. A device takes what fits its memory: about 60,000 samples on ours.
    """
    from host.beats.annotations import read_annotations, reference_path
    from host.beats.detection import detect_beats
    from host.beats.scoring import score_beats
    from host.beats.writing import check_beats_path, write_beats
    from host.recordings.excerpt import at_most
    from host.signals import ECG

    if reference and not score:
        raise ParameterError("--no-score reads no annotations, so leave out --reference")
    front_end, channels = converter.front_end(reading, ECG), reading.options().channels
    recording = at_most(inputs.open(record, reading, end_s=seconds and finite(seconds, "--seconds")), seconds)
    own = reference_path(recording.files[0])
    keep(own, reference)
    if out:
        check_beats_path(out)
    reference = (reference or own) if score else None
    labels = read_annotations(reference, recording.rate_hz).samples if reference else None
    with linking.open(target) as opened, progress_bar("finding beats") as progress:
        found = detect_beats(
            recording, front_end, opened, all_channels=bool(channels), floor_codes=floor, progress=progress
        )
    result, notes = None, list(found.notes)
    if labels is not None and len(labels):
        result = score_beats(found.samples, labels[labels < recording.length], found.rate_hz, window)
    elif reference:
        notes.append(f"{reference} labels no beats, so nothing is scored (see --reference)")
    if out:
        write_beats(out, found, recording.files)
    warn(notes)
    duration_s, heart_rate = float(recording.length / recording.rate_hz), found.heart_rate_bpm
    if as_json:
        against = {"reference": str(reference), "window_ms": window}
        print_json(
            {
                "beats": len(found.samples),
                "heart_rate_bpm": heart_rate,
                "leads": found.leads,
                "rate_hz": float(found.rate_hz),
                "seconds": duration_s,
                "file": out and str(out),
                "score": result and against | asdict(result) | _measures(result),
                "losses": inputs.losses,
                "notes": notes,
            }
        )
    else:
        count = f"{len(found.samples):,} beat{'s' * (len(found.samples) != 1)}"
        pace = f"; median rate {heart_rate:.0f} a minute" if heart_rate else ""
        say(f"{out or recording.name}: {count} in {duration_s:g} s of {', '.join(found.leads)}{pace}")
        if result:
            say(f"against {reference}, within {window:g} ms: {_score_in_words(result)}")
