"""The .hea file, as the manual page header(5) of WFDB defines it."""

import codecs
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from itertools import islice
from pathlib import Path

from host.errors import InputError
from host.recordings.names import decode_label, normal_unit
from host.recordings.recording import MAX_CHANNELS

ABSENT = "~"
MAX_HEADER_BYTES = 1 << 23
MAX_SAMPLES_A_FRAME = 1 << 16
MAX_FRAME_VALUES = 1 << 20
MAX_SEGMENTS = 50_000
# Each signal of each segment has a calibration of its own.
MAX_SEGMENT_SIGNALS = 1 << 19

_NUMBER = r"[-+]?(?:\d{1,30}(?:\.\d{0,30})?|\.\d{1,30})(?:[eE][-+]?\d{1,2})?"
_COUNT = r"\d{1,15}"
_INTEGER = rf"[-+]?{_COUNT}"
_FORMAT = rf"({_COUNT})(?:x({_COUNT}))?(?::({_COUNT}))?(?:\+({_COUNT}))?"
_GAIN = rf"({_NUMBER})(?:\(({_INTEGER})(?:\.0*)?\))?(?:/(\S*))?"
# The last three are no WFDB forms, but the PhysioNet/CinC Challenge records and scripts use them.
_STARTS = (
    *("%H:%M:%S %d/%m/%Y", "%H:%M:%S.%f %d/%m/%Y", "%M:%S %d/%m/%Y", "%M:%S.%f %d/%m/%Y"),
    *("%d-%b-%Y %H:%M:%S", "%Y-%m-%d %H:%M:%S", "%H:%M:%S %Y-%m-%d"),
)


@dataclass(frozen=True)
class Signal:
    file: str
    format: int
    samples_a_frame: int
    skew_frames: int
    offset_bytes: int
    gain: float
    """Codes a unit; 0 if the signal is not calibrated."""
    baseline: int
    unit: str
    bits: int | None
    first: int
    checksum: int | None
    name: str


@dataclass(frozen=True)
class Header:
    """A record has either signals, or segments: the name and frame count of records to be joined."""

    path: Path
    frame_rate_hz: Fraction | None
    frames: int | None
    start: datetime | None
    start_text: str
    signals: tuple[Signal, ...]
    segments: tuple[tuple[str, int], ...]

    @property
    def files(self) -> tuple[Path, ...]:
        """The files that this header names."""
        names = [signal.file for signal in self.signals if signal.file != ABSENT]
        names += [f"{name}.hea" for name, _ in self.segments if name != ABSENT]
        return tuple(self.path.parent / name for name in dict.fromkeys(names))


def read_header(path: Path) -> Header:
    lines = _read_lines(path)
    if not lines:
        raise InputError(f"{path.name} has no record line, so it is not a WFDB header")
    (place, record), *rest = lines
    words = record.split()
    segment_count = _field(place, words[0], rf"[^/]+(?:/({_COUNT}))?", "record name")[1]
    signal_count = int(_field(place, " ".join(words[1:2]), _COUNT, "number of signals")[0])
    if not 1 <= signal_count <= MAX_CHANNELS:
        raise InputError(f"{place} claims {signal_count} signals; we read 1 to {MAX_CHANNELS}")
    rate = _field(place, words[2], rf"({_NUMBER})(?:/\S+)?", "sampling rate")[1] if words[2:] else None
    frames = int(_field(place, words[3], _COUNT, "number of samples")[0]) if words[3:] else 0
    expected = int(segment_count or signal_count)
    if segment_count and expected > (most := min(MAX_SEGMENTS, MAX_SEGMENT_SIGNALS // signal_count)):
        raise InputError(f"{place} claims {expected} segments; we read up to {most}, so open them one by one")
    if len(rest) != expected or not rest:
        kind = "segments" if segment_count else "signals"
        raise InputError(
            f"{place} announces {expected} {kind}, but {len(rest)} lines follow; mend the header"
        )
    signals = () if segment_count else tuple(_signal(*line) for line in rest)
    if sum(signal.samples_a_frame for signal in signals) > MAX_FRAME_VALUES:
        raise InputError(f"{path.name} claims over {MAX_FRAME_VALUES} values a frame; mend the header")
    return Header(
        path=path,
        frame_rate_hz=_rate(rate) if rate else None,
        frames=frames or None,
        start=_start(" ".join(words[4:])),
        start_text=" ".join(words[4:]),
        signals=signals,
        segments=tuple(_segment(*line) for line in rest) if segment_count else (),
    )


def _read_lines(path: Path) -> list[tuple[str, str]]:
    """Each line that is not a comment, after the words that name it in a message."""
    if path.stat().st_size > MAX_HEADER_BYTES:
        raise InputError(f"{path.name} is over {MAX_HEADER_BYTES >> 20} MB, too large for a WFDB header")
    raw = path.read_bytes()
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raw = raw.decode("utf-16", "replace").encode()
    if b"\0" in raw:
        raise InputError(f"{path.name} is not plain text; save the header as UTF-8")
    lines = (decode_label(line).strip("\ufeff\x1a").strip() for line in raw.splitlines())
    kept = (
        (f"line {number} of {path.name}", line)
        for number, line in enumerate(lines, 1)
        if line and not line.startswith("#")
    )
    return list(islice(kept, MAX_SEGMENTS + 2))  # one more than any header may have


def _field(place: str, word: str, pattern: str, meaning: str) -> re.Match[str]:
    match = re.fullmatch(pattern, word, re.ASCII)
    if not match:
        raise InputError(f"{place} has {word[:40]!r} where the {meaning} belongs; mend the header")
    return match


def _rate(text: str) -> Fraction:
    """A header cannot hold 1000/3, so 333.333333333 is taken to mean it."""
    written = Fraction(text)
    simple = written.limit_denominator(1000)
    return simple if abs(simple - written) <= abs(written) / 10**11 else written


def _start(text: str) -> datetime | None:
    for pattern in _STARTS:
        with suppress(ValueError):
            return datetime.strptime(text, pattern)
    return None


def _segment(place: str, line: str) -> tuple[str, int]:
    match = _field(place, line, rf"(\S+)\s+({_COUNT})", "name and length of a segment")
    return match[1], int(match[2])


def _signal(place: str, line: str) -> Signal:
    file, storage, calibration, *rest = [*line.split(maxsplit=8), "", ""]
    format_, samples_a_frame, skew, offset = _field(place, storage, _FORMAT, "sample format").groups()
    gain, baseline, unit = _field(place, calibration or "0", _GAIN, "gain").groups()
    # Writers leave out trailing numbers and still give a name.
    numbers: list[int] = []
    while len(numbers) < 5 and rest and re.fullmatch(_INTEGER, rest[0], re.ASCII):
        numbers.append(int(rest.pop(0)))
    # A word with numbers after it, as in `200 mV 12 1024 0`, is a stray field and no name.
    if len(numbers) < 5 and re.match(r"[-+−]?\d[\d.,]*( |$)|\S+( -?\d+){3}\b", " ".join(rest)):
        _field(place, rest[0], _INTEGER, "next whole number")
    bits, zero, first, checksum = [*numbers, None, None, None, None][:4]
    if int(samples_a_frame or 1) > MAX_SAMPLES_A_FRAME:
        raise InputError(f"{place} claims over {MAX_SAMPLES_A_FRAME} samples a frame; mend the header")
    calibrated = float(gain) != 0
    return Signal(
        file=file,
        format=int(format_),
        samples_a_frame=int(samples_a_frame or 1) or 1,
        skew_frames=int(skew or 0),
        offset_bytes=int(offset or 0),
        gain=float(gain),
        baseline=int(baseline or zero or 0),
        unit=normal_unit(unit or "mV") if calibrated else "",
        bits=bits if bits and 0 < bits <= 32 else None,
        first=(zero or 0) if first is None else first,
        checksum=checksum,
        name=" ".join(rest).strip(),
    )
