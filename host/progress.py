"""One measure of progress over work that has several parts."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from host.recordings import FloatArray, Recording

Progress = Callable[[float], None]  # told the share that is done

_PARSING: ContextVar[Progress | None] = ContextVar("parsing", default=None)


def followed(recording: "Recording", shares: Sequence[float], progress: Progress) -> "Recording":
    """The same recording, for a reader that passes over it once for each of `shares`."""
    done = 0

    def read(start: int, stop: int) -> "FloatArray":
        nonlocal done
        values = recording.reader(start, stop)
        done += stop - start
        passes = done / recording.length
        progress(sum(share * min(max(passes - number, 0), 1) for number, share in enumerate(shares)))
        return values

    return replace(recording, reader=read)


def report_parsing(share: float) -> None:
    """For a reader that goes through its whole file as it opens it."""
    if progress := _PARSING.get():
        progress(share)


@contextmanager
def after_parsing(progress: Progress, share: float = 0.5) -> Iterator[Progress]:
    """If a file is parsed in here, that is the first `share` of `progress`. Yield the measure of the rest."""
    parsed = 0.0

    def parse(done: float) -> None:
        nonlocal parsed
        parsed = max(parsed, share * done)
        progress(parsed)

    token = _PARSING.set(parse)
    try:
        yield lambda done: progress(parsed + (1 - parsed) * done)
    finally:
        _PARSING.reset(token)
