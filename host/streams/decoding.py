"""Write what a .crg file holds as a recording, decoding each segment once."""

from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path

from host.progress import followed
from host.recordings import Recording, write_recording
from host.recordings.writing import reads_twice
from host.streams.reading import StreamFile

# The first pass decodes, and the second only copies.
_SHARES_OF_TWO_PASSES = (0.85, 0.15)


def write_decoded(
    stream: StreamFile,
    recording: Recording,
    path: Path,
    *,
    codes: bool = False,
    progress: Callable[[float], None] = lambda _: None,
) -> tuple[str, ...]:
    """`write_recording` for a `recording` that reads from `stream`. `progress` is told the share done."""
    twice = reads_twice(path, codes)
    with stream.decoding_once(path.parent) if twice else nullcontext():
        shares = _SHARES_OF_TWO_PASSES if twice else (1.0,)
        return write_recording(path, followed(recording, shares, progress), codes=codes)
