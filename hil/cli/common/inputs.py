"""The files that one command reads: all are opened alike, none is replaced, and no loss goes unnamed."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING

from typer import Exit

from hil.cli.common.options import Reading, finite
from hil.cli.common.printing import warn
from host.output import keep, keeping_inputs

if TYPE_CHECKING:
    from host.recordings import Recording
    from host.streams import StreamFile

DATA_LOST = 4


class Inputs:
    """A command gets one by having a parameter of this type, and is then run by `watching`."""

    def __init__(self) -> None:
        self._streams: list[StreamFile] = []
        self._told: set[str] = set()

    def stream(self, path: Path) -> "StreamFile | None":
        """The file as a stream, if it is one."""
        from host.streams import StreamFile, is_stream

        return self.watch(StreamFile(path)) if is_stream(path) else None

    def watch(self, stream: "StreamFile") -> "StreamFile":
        keep(stream.path)
        self._streams.append(stream)
        return stream

    def open(
        self,
        path: Path,
        reading: Reading,
        start_s: float = 0.0,
        end_s: float | None = None,
        *,
        among_others: bool = False,
    ) -> "Recording":
        """A recording or a .crg file, between two times. Only losses in that time count.

        With `among_others`, the options for text may be meant for another file, so a stream lets them pass.
        """
        from host.recordings import open_recording
        from host.recordings.excerpt import excerpt
        from host.streams.opening import as_asked

        options, times = reading.options(), (finite(start_s, "--start"), end_s and finite(end_s, "--end"))
        if stream := self.stream(path):
            if among_others:
                options = replace(options, decimal=None, time_column=None)
            return as_asked(stream.excerpt(*times), options)
        recording = open_recording(path, options)
        keep(*recording.files)
        return recording if times == (0, None) else excerpt(recording, *times)

    @property
    def losses(self) -> list[dict[str, object]]:
        """For JSON. Some are found only by decoding, so ask when the work is done."""
        return [asdict(loss) for stream in self._streams for loss in stream.losses]

    def untold_losses(self) -> list[str]:
        """The losses in words, each given out once."""
        found = dict.fromkeys(
            f"{stream.path}: {loss}"
            for stream in self._streams
            for loss in sorted(stream.losses, key=lambda loss: loss.start_s)
        )
        untold = [loss for loss in found if loss not in self._told]
        self._told.update(untold)
        return untold


@contextmanager
def watching(inputs: Inputs) -> Iterator[None]:
    """Run a command. If it finishes, the losses are named, and they turn success into DATA_LOST."""
    status = 0
    with keeping_inputs():
        try:
            yield
        except Exit as end:
            status = end.exit_code
    warn(inputs.untold_losses(), "warning")
    if status or inputs.losses:
        raise Exit(status or DATA_LOST)
