"""What the user says about a file, and how that combines with what the file says."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from host.errors import InputError
from host.recordings.names import find_channels, normal_name, normal_unit, unique
from host.recordings.recording import Recording, check_rate, hertz


@dataclass(frozen=True)
class ReadOptions:
    """Each field is the command-line option of that name; `rate_hz` is --rate."""

    channels: tuple[str, ...] | None = None
    """The channels to read, in this order."""
    rate_hz: Fraction | None = None
    """The file's own rate, where it states none."""
    unit: str | None = None
    """The unit of the channels that state none."""
    names: tuple[str, ...] | None = None
    """A name for each channel of the file, in its order, in place of the file's own."""
    binary: str | None = None
    """The layout of a headerless dump: sample type and channel count, as in s16le:8 or u24be:1."""
    decimal: str | None = None
    """The decimal mark of a text file: "point" or "comma"."""
    time_column: str | None = None
    """The time column of a text file: its heading, its number from 1, or "none"."""

    def __post_init__(self) -> None:
        if self.rate_hz is not None:
            check_rate(self.rate_hz)
        if self.decimal not in (None, "point", "comma"):
            raise InputError(f"--decimal takes point or comma, not {self.decimal!r}")

    def rate(self, stated_hz: Fraction | None = None) -> Fraction:
        """The one rate on which the file and the user agree."""
        if stated_hz is None:
            if self.rate_hz is None:
                raise InputError("the file states no sampling rate; give it with --rate HZ")
            return Fraction(str(self.rate_hz))
        check_rate(stated_hz)
        # Nobody can type 1000/3 Hz in full.
        if self.rate_hz is not None and abs(self.rate_hz / stated_hz - 1) > 1e-5:
            raise InputError(
                f"the file states {hertz(stated_hz)}, but --rate says {hertz(self.rate_hz)}; "
                "leave out --rate, which does not resample"
            )
        return stated_hz

    def channel_names(self, stated: Sequence[str]) -> list[str]:
        """Distinct names in standard spelling. `stated` holds "" for a channel without a name."""
        if self.names is not None and len(self.names) != len(stated):
            raise InputError(f"--names gives {len(self.names)} names for {len(stated)} channels")
        return unique([normal_name(name) for name in self.names or stated])

    def choose(self, recording: Recording) -> Recording:
        """The channels that were asked for, with `unit` for those that state none."""
        if self.channels is not None:
            recording = recording.select(self.channels)
        if self.unit is None:
            return recording
        unit, stated = normal_unit(self.unit), {channel.unit for channel in recording.channels}
        if "" not in stated and stated != {unit}:
            raise InputError(
                f"the file states {', '.join(sorted(stated))}, but --unit says {unit or 'none'}; "
                "leave out --unit, which does not convert"
            )
        channels = tuple(replace(channel, unit=channel.unit or unit) for channel in recording.channels)
        return replace(recording, channels=channels)

    def at_one_rate(self, names: Sequence[str], rates_hz: Sequence[Fraction], notes: list[str]) -> list[int]:
        """The channels to read from a file that may mix rates: those asked for, or else the fastest."""

        def listed(indices: Sequence[int]) -> str:
            return ", ".join(f"{names[index]} ({hertz(rates_hz[index])})" for index in indices)

        if self.channels is not None:
            chosen = find_channels(self.channels, names)
            if len({rates_hz[index] for index in chosen}) > 1:
                raise InputError(f"{listed(chosen)} differ in rate; give --channels that share one")
            return chosen
        fastest_hz = max(rates_hz)
        slower = [index for index, rate_hz in enumerate(rates_hz) if rate_hz < fastest_hz]
        if slower:
            notes.append(f"skipped the slower channels {listed(slower)}; --channels reads them")
        return [index for index in range(len(names)) if index not in slower]
