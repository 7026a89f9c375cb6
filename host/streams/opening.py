"""Opening any file that cardiorig reads, .crg included."""

from dataclasses import replace
from pathlib import Path

from fixedpoint.stream.header import MAGIC
from host.errors import InputError
from host.recordings import ReadOptions, Recording, open_recording
from host.streams.reading import StreamFile


def has_stream_name(path: Path) -> bool:
    return path.suffix.lower() == ".crg"


def is_stream(path: Path) -> bool:
    """Whether a file is named as a stream, or starts as one."""
    if has_stream_name(path):
        return True
    try:
        if not path.is_file():  # a look into a pipe would take its data
            return False
        with path.open("rb") as file:
            start = file.read(len(MAGIC) + 1)
    except OSError:
        return False
    # The version follows the magic. Text that starts with these letters has no such small byte there.
    return start[:-1] == MAGIC and start[-1] < ord("\t")


def as_asked(decoded: Recording, options: ReadOptions) -> Recording:
    """A stream's recording under reading options. Those that it contradicts are refused."""
    try:
        for option, value in (
            ("--binary", options.binary),
            ("--decimal", options.decimal),
            ("--time-column", options.time_column),
        ):
            if value is not None:
                raise InputError(f"this is a .crg file, which describes itself; leave out {option}")
        options.rate(decoded.rate_hz)
        if options.names is not None:
            pairs = zip(decoded.channels, options.channel_names(decoded.names), strict=True)
            decoded = replace(decoded, channels=tuple(replace(each, name=name) for each, name in pairs))
        return options.choose(decoded)
    except InputError as error:
        raise InputError(f"{decoded.files[0]}: {error}") from error


def open_any(path: Path | str, options: ReadOptions | None = None) -> Recording:
    """A recording in any format that cardiorig reads, .crg included."""
    options = options or ReadOptions()
    if not is_stream(Path(path)):
        return open_recording(Path(path), options)
    stream = StreamFile(path)
    return as_asked(replace(stream.recording, notes=tuple(map(str, stream.losses))), options)
