"""WFDB records, of one segment or several."""

import re
from bisect import bisect_right
from dataclasses import replace
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np

from host.errors import InputError
from host.recordings.gaps import check_missing
from host.recordings.names import NANOVOLTS, normal_name, unique
from host.recordings.options import ReadOptions
from host.recordings.recording import Channel, FloatArray, Recording, in_pieces
from host.recordings.wfdb.datafile import DataFile
from host.recordings.wfdb.header import ABSENT, Header, Signal, read_header

DEFAULT_RATE_HZ = Fraction(250)
# A checksum costs a pass over the data, which opening a long record should not.
CHECKED_VALUES = 1 << 21
_MOST_VALUES_AT_ONCE = 1 << 24


class _Segment:
    """Some signals of a record that has no segments of its own. A row is None for a signal it lacks."""

    def __init__(
        self, header: Header, rows: list[int | None], samples_a_frame: int, notes: list[str]
    ) -> None:
        self._samples_a_frame = samples_a_frame
        self.signals = [None if row is None else header.signals[row] for row in rows]
        self._rows = rows
        names = dict.fromkeys(signal.file for signal in self.signals if signal and signal.file != ABSENT)
        self._files = {name: DataFile(header, name) for name in names}
        present = max((file.frames for file in self._files.values()), default=0)
        self.frames = min(present, header.frames or present)
        skew = max(signal.skew_frames for signal in header.signals)
        wanted = [signal for signal in self.signals if signal and signal.file in self._files]
        for signal in wanted:
            if signal.skew_frames >= max(self._files[signal.file].frames, 1):
                raise InputError(
                    f"a skew of {signal.skew_frames} is past the end of {signal.file}; mend the header"
                )
        # Each skew reads whole frames of its own.
        skews = len({signal.skew_frames for signal in wanted}) or 1
        self.cost = skews * sum(signal.samples_a_frame for signal in header.signals) / samples_a_frame
        """The values that are read for each sample."""
        if self.cost * samples_a_frame > _MOST_VALUES_AT_ONCE:
            raise InputError("the frames are too large for so many skews; read fewer with --channels")
        for name, file in self._files.items():
            if header.frames and not header.frames <= file.frames <= header.frames + max(skew, 2):
                outcome = "read what is there" if file.frames < header.frames else "skipped the rest"
                notes.append(
                    f"{name} holds {file.frames} frames, but its header says {header.frames}; {outcome}"
                )

    def fill(self, start: int, out: FloatArray) -> None:
        """Put samples from `start` on into `out`, leaving alone those that no file holds."""
        size = self._samples_a_frame
        windows = {}
        for signal, row, samples in zip(self.signals, self._rows, out, strict=True):
            if signal is None or row is None or signal.file not in self._files:
                continue
            file = self._files[signal.file]
            first, skip = divmod(start + signal.skew_frames * size, size)
            stop = min(first + -(-(skip + len(samples)) // size), file.frames)
            if first < stop:
                if (file, first) not in windows:
                    windows[file, first] = file.read(first, stop)
                codes = windows[file, first][row][skip : skip + len(samples)]
                file.store(codes, samples[: len(codes)])


def open_wfdb(path: Path, options: ReadOptions) -> Recording:
    header = read_header(path)
    notes: list[str] = []
    parts = _read_segments(header)
    distinct = {part.path: part for part, _, _ in parts}
    described = next((part for part, _, _ in parts), header).signals
    if not described:
        raise InputError("no segment of the record holds a signal")
    names = options.channel_names([signal.name for signal in described])
    if header.start is None and re.search("[1-9]", header.start_text):
        notes.append(f"the start {header.start_text[:40]!r} is no whole date and time, so it is left out")
    rate_from = "the header" if header.frame_rate_hz else "--rate" if options.rate_hz else "WFDB's default"
    if not header.frame_rate_hz and not options.rate_hz:
        notes.append("the header states no rate, which in WFDB means 250 Hz; --rate sets another")
    rates_hz = [(header.frame_rate_hz or DEFAULT_RATE_HZ) * signal.samples_a_frame for signal in described]
    rows = options.at_one_rate(names, rates_hz, notes)
    size = described[rows[0]].samples_a_frame
    rate_hz = options.rate(None if options.rate_hz and not header.frame_rate_hz else rates_hz[rows[0]])

    if header.segments:
        parts = [(part, first, frames) for part, first, frames in parts if frames]
        used = dict.fromkeys(part.path for part, _, _ in parts)
        made = {at: _Segment(distinct[at], _match(distinct[at], described, rows), size, notes) for at in used}
        segments = [made[part.path] for part, _, _ in parts]
        spans = [(first * size, (first + frames) * size) for _, first, frames in parts]
        length = sum(frames for _, frames in header.segments) * size
        held = sum(min(each.frames, frames) for each, (_, _, frames) in zip(segments, parts, strict=True))
        check_missing(
            length - held * size, rate_hz, "the record outlasts its data", "open its segments alone"
        )
    else:
        segments = [_Segment(header, list(rows), size, notes)]
        length = segments[0].frames * size
        spans = [(0, length)]
        notes += _check_sums(header, [signal for signal in segments[0].signals if signal])
    channels = [
        _common_channel(
            names[row], [each.signals[at] for each in dict.fromkeys(segments)], described[row], notes
        )
        for at, row in enumerate(rows)
    ]

    def read(start: int, stop: int) -> FloatArray:
        out = np.full((len(rows), stop - start), np.nan)
        for index in range(bisect_right(spans, start, key=lambda span: span[1]), len(spans)):
            first, end = spans[index]
            if first >= stop:
                break
            window = out[:, max(first, start) - start : min(end, stop) - start]
            segments[index].fill(max(start - first, 0), window)
            for signal, channel, samples in zip(segments[index].signals, channels, window, strict=True):
                if signal and header.segments:
                    _rescale(samples, _channel(channel.name, signal), channel)
        return out

    files = [path, *header.files, *(file for part in distinct.values() for file in part.files)]
    return Recording(
        name=path.stem,
        rate_hz=rate_hz,
        channels=tuple(channels),
        length=length,
        reader=in_pieces(read, max((each.cost for each in segments), default=1)),
        start=header.start,
        notes=tuple(notes),
        files=tuple(dict.fromkeys(files)),
        format="WFDB",
        understood=(("rate_from", rate_from),),
    )


def _read_segments(header: Header) -> list[tuple[Header, int, int]]:
    """The header, first frame and frame count of each segment that is not a gap."""
    parts = []
    first, read_once = 0, cache(read_header)
    for name, frames in header.segments:
        if name != ABSENT:
            part = read_once(header.path.parent / f"{name}.hea")
            if (
                part.segments
                or part.frame_rate_hz != header.frame_rate_hz
                or part.frames not in (frames, None)
            ):
                raise InputError(
                    f"segment {name} disagrees with the record in rate or length; mend the header"
                )
            parts.append((part, first, frames))
        first += frames
    if header.segments and header.frames not in (first, None):
        raise InputError(f"the segments hold {first} frames, not {header.frames}; mend the header")
    return parts


def _match(part: Header, described: tuple[Signal, ...], rows: list[int]) -> list[int | None]:
    """Where a segment keeps the wanted signals of its record. They may move, come and go."""
    known, own = (
        unique([normal_name(each.name) for each in signals]) for signals in (described, part.signals)
    )
    for name, signal in zip(own, part.signals, strict=True):
        if name not in known or signal.samples_a_frame != described[known.index(name)].samples_a_frame:
            raise InputError(
                f"{name} in {part.path.name} is not a signal of the first segment; open it alone"
            )
    return [own.index(known[row]) if known[row] in own else None for row in rows]


def _channel(name: str, signal: Signal) -> Channel:
    return Channel(name, signal.unit, 1 / (signal.gain or 1), float(signal.baseline), signal.bits)


def _step(channel: Channel) -> float:
    return channel.scale * NANOVOLTS.get(channel.unit, 1.0)


def _common_channel(name: str, signals: list[Signal | None], layout: Signal, notes: list[str]) -> Channel:
    """One calibration for all segments: the finest."""
    present = [signal for signal in signals if signal] or [layout]
    forms = [_channel(name, signal) for signal in present]
    if len({"V" if form.unit in NANOVOLTS else form.unit for form in forms}) > 1:
        raise InputError(f"the segments give {name} in unrelated units; leave it out with --channels")
    if not all(signal.gain for signal in present):
        notes.append(f"{name} has no gain in the header, so its values are plain codes")
    finest = min(forms, key=lambda form: abs(_step(form)))
    if len({(form.unit, form.scale, form.baseline) for form in forms}) == 1:
        return finest
    notes.append(f"the calibration of {name} changes between segments; all are given in the finest steps")
    return replace(finest, bits=None)


def _rescale(samples: FloatArray, own: Channel, common: Channel) -> None:
    # Rounded, so that a gain ratio of 2 or 5 leaves whole numbers.
    ratio = float(f"{_step(own) / _step(common):.14g}")
    if (ratio, own.baseline) != (1, common.baseline):
        samples[:] = (samples - own.baseline) * ratio + common.baseline


def _check_sums(header: Header, signals: list[Signal]) -> list[str]:
    """A wrong checksum is the only sign of data that was altered, or that belongs to another header."""
    frames = header.frames or 0
    if not 0 < frames * sum(signal.samples_a_frame for signal in header.signals) <= CHECKED_VALUES:
        return []
    notes = []
    # Some writers put 0 for a checksum that they did not compute.
    for name in dict.fromkeys(each.file for each in signals if each.checksum and each.file != ABSENT):
        file = DataFile(header, name)
        if file.frames >= frames and any(
            (int(codes.sum()) - checksum) % 65536
            for row, codes in file.read(0, frames).items()
            if (checksum := header.signals[row].checksum) and not header.signals[row].skew_frames
        ):
            notes.append(f"{name} fails the checksum in its header: the data or the header was changed")
    return notes
