"""Opening any file that cardiorig reads, .crg included."""

from dataclasses import replace
from pathlib import Path

from host.recordings import ReadOptions, Recording, open_recording
from host.streams.reading import StreamFile


def is_stream(path: Path) -> bool:
    return path.suffix.lower() == ".crg"


def open_any(path: Path | str, options: ReadOptions | None = None) -> Recording:
    """A recording in any format that cardiorig reads, .crg included."""
    options = options or ReadOptions()
    if not is_stream(Path(path)):
        return open_recording(Path(path), options)
    stream = StreamFile(path)
    recording = replace(stream.recording, notes=tuple(map(str, stream.losses)))
    return recording.select(options.channels) if options.channels else recording
