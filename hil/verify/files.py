"""Cases from the files that a user names."""

from dataclasses import replace
from pathlib import Path

from fixedpoint.errors import CardiorigError
from hil.verify.cases import Case, recording_case
from host.errors import InputError
from host.recordings import ReadOptions, Recording
from host.streams import EncodeOptions, open_any


def open_start(path: Path, reading: ReadOptions, seconds: float | None) -> Recording:
    recording = open_any(path, reading)
    if seconds:
        return replace(recording, length=min(recording.length, int(seconds * recording.rate_hz)))
    return recording


def usable_case(path: Path, recording: Recording, options: EncodeOptions) -> Case:
    try:
        # Damage deep in a file must show now, and not end a long run.
        for start, stop in recording.windows():
            recording.read(start, stop)
        return recording_case(recording, options)
    except CardiorigError as error:
        raise InputError(str(error) if str(path) in str(error) else f"{path}: {error}") from error
