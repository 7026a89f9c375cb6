"""The one way out."""

from collections.abc import Callable
from pathlib import Path

from host.errors import InputError
from host.output import staged
from host.recordings.edf.writer import write_edf
from host.recordings.npy import write_npy
from host.recordings.recording import Recording
from host.recordings.text.writer import write_csv
from host.recordings.wfdb.writer import write_wfdb

# WFDB and EDF hold codes and their calibration together, so `codes` changes nothing there.
_WRITERS: dict[str, Callable[[Path, Recording, bool], list[str]]] = {
    ".csv": write_csv,
    ".hea": lambda path, recording, _: write_wfdb(path, recording),
    ".edf": lambda path, recording, _: write_edf(path, recording),
    ".npy": write_npy,
}


def reads_twice(path: Path, codes: bool) -> bool:
    """Whether the writer chooses its sample format from a first pass over the values."""
    return path.suffix.lower() in ((".hea", ".edf", ".npy") if codes else (".hea", ".edf"))


def write_recording(path: Path | str, recording: Recording, *, codes: bool = False) -> tuple[str, ...]:
    """Write in the format that the suffix names, and return notes on what the format could not keep.

    With `codes`, CSV and NPY hold the stored integers in place of physical values.
    """
    path = Path(path)
    writer = _WRITERS.get(path.suffix.lower())
    if writer is None:
        raise InputError(f"cannot tell a format from the name {path}; end it in {', '.join(_WRITERS)}")
    if recording.length == 0:
        raise InputError(f"there are no samples to write to {path}")
    with staged(path, recording.files) as scratch:
        return tuple(writer(scratch, recording, codes))
