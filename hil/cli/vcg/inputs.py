"""Opening the several recordings of one command."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from hil.cli.files import DATA_LOST
from hil.cli.options import Reading, finite, names
from hil.cli.printing import warn

if TYPE_CHECKING:
    from host.recordings import Recording
    from host.streams import StreamFile


@dataclass(frozen=True)
class Stretch:
    start: Annotated[float, Option(min=0, metavar="S", help="Start at this second.")] = 0.0
    end: Annotated[float | None, Option(min=0, metavar="S", help="End before this second.")] = None


@dataclass
class Inputs:
    stretch: Stretch
    files: list[Path] = field(default_factory=list)
    _streams: list["StreamFile"] = field(default_factory=list)

    def open(self, path: Path, reading: Reading) -> "Recording":
        from host.recordings.excerpt import excerpt
        from host.streams import StreamFile, is_stream

        times = finite(self.stretch.start, "--start"), self.stretch.end and finite(self.stretch.end, "--end")
        if is_stream(path):
            self._streams.append(StreamFile(path))
            recording = self._streams[-1].excerpt(*times)
            recording = recording.select(names(reading.channels) or recording.names)
        else:
            recording = excerpt(reading.open(path), *times)
        self.files += recording.files
        return recording

    def open_second(self, path: Path, reading: Reading) -> "Recording":
        """Options that choose or name channels are meant for the first file."""
        return self.open(path, replace(reading, channels=None, names=None))

    def exit_if_lost(self) -> None:
        losses = dict.fromkeys(f"{each.path}: {loss}" for each in self._streams for loss in each.losses)
        if losses:
            warn(losses, "warning")
            raise Exit(DATA_LOST)
