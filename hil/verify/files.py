"""Cases from the files that a user names."""

from pathlib import Path

from fixedpoint.errors import CardiorigError
from hil.verify.cases import Case, recording_case
from host.errors import InputError
from host.recordings import ReadOptions, Recording
from host.recordings.excerpt import at_most
from host.streams import EncodeOptions, open_any


def open_start(path: Path, reading: ReadOptions, seconds: float | None) -> Recording:
    return at_most(open_any(path, reading), seconds)


def usable_case(path: Path, recording: Recording, options: EncodeOptions) -> Case:
    try:
        # Damage deep in a file must show now, and not end a long run.
        for start, stop in recording.windows():
            recording.read(start, stop)
        return recording_case(recording, options)
    except CardiorigError as error:
        raise InputError(str(error) if str(path) in str(error) else f"{path}: {error}") from error
