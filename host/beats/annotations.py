"""WFDB annotation files: 16-bit words, each a 6-bit code above 10 bits of time step or data.

The wfdb package is not used here: it takes any bytes for annotations, and writes no empty file.
"""

import re
import struct
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fixedpoint.arithmetic import Integers
from host.errors import InputError
from host.recordings import open_recording
from host.recordings.wfdb.header import read_header

_NORMAL, _NOTE, _LAST_LABEL, _SKIP, _TEXT = 1, 22, 49, 59, 63
_BEATS = dict(enumerate("NLRaVFJASEj/Q", 1)) | {25: "B", 30: "?", 34: "e", 35: "n", 38: "f", 41: "r"}
_RESOLUTION = b"## time resolution:"
_MAX_STEP, _MAX_SKIP = 1023, (1 << 31) - 1
_MAX_BYTES = 1 << 27


class Reference(NamedTuple):
    """Labelled beats in the order of time."""

    samples: Integers
    symbols: tuple[str, ...]


def reference_path(record_path: Path | str) -> Path | None:
    """The .atr file of a WFDB record, which is named by its header, by its data file or with no suffix."""
    path = Path(record_path)
    header = _beside(path, ".hea")
    if header is None or (path.is_file() and path != header and path not in read_header(header).files):
        return None
    return _beside(header, ".atr")


def read_reference(record_path: Path | str) -> Reference | None:
    """A record's reference beats, counted at the rate at which it opens; None if it has no .atr file."""
    path = reference_path(record_path)
    return None if path is None else read_annotations(path, open_recording(record_path).rate_hz)


def read_annotations(path: Path | str, rate_hz: Fraction) -> Reference:
    """The beats of any annotation file, counted at `rate_hz`.

    The file counts at the resolution that it states, or else in the frames of the header of its name, or
    else at `rate_hz`.
    """
    path = Path(path)
    times, symbols, resolution_hz = [], [], None
    try:
        if not path.is_file() or path.stat().st_size > _MAX_BYTES:
            raise InputError(f"there is no annotation file {path}; name one such as 100.atr")
        for time, code, text in _entries(path.read_bytes()):
            if code in _BEATS:
                times.append(time)
                symbols.append(_BEATS[code])
            elif time == 0 and text.startswith(_RESOLUTION):
                resolution_hz = _resolution_hz(text)
        if resolution_hz is None and (header := _beside(path, ".hea")):
            resolution_hz = read_header(header).frame_rate_hz
    except OSError as error:
        raise InputError(f"cannot read {error.filename or path}: {error.strerror}") from error
    except ValueError as error:
        raise InputError(
            f"{path} is not a whole WFDB annotation file: {error}; copy it again, in binary mode"
        ) from error
    order = np.argsort(times, kind="stable")
    samples = np.rint(np.array(times)[order] * float(rate_hz / (resolution_hz or rate_hz)))
    return Reference(samples.astype(np.int64), tuple(symbols[index] for index in order))


def annotation_bytes(samples: Integers, rate_hz: Fraction) -> bytes:
    """A file that states its resolution and labels every beat N, as WFDB's own detectors do."""
    text = _RESOLUTION + f" {float(rate_hz):.12g}".encode()
    data = bytearray(struct.pack("<2H", _NOTE << 10, _TEXT << 10 | len(text)) + text + bytes(len(text) % 2))
    for step in np.diff(samples, prepend=0).tolist():
        while step > _MAX_STEP:
            skip = min(step, _MAX_SKIP)
            data += struct.pack("<3H", _SKIP << 10, *divmod(skip, 1 << 16))
            step -= skip
        data += struct.pack("<H", _NORMAL << 10 | step)
    return bytes(data + bytes(2))


def _beside(path: Path, suffix: str) -> Path | None:
    stem = path.stem if path.is_file() else path.name
    return next(filter(Path.is_file, (path.parent / (stem + end) for end in (suffix, suffix.upper()))), None)


def _resolution_hz(text: bytes) -> Fraction:
    number = re.fullmatch(rb" *(\d{1,9}(?:\.\d*)?(?:e\+?0?\d)?)[\s\0]*", text[len(_RESOLUTION) :])
    if not number or float(number[1]) < 1:
        raise ValueError("its time resolution is not a rate")
    return Fraction(number[1].decode())


def _entries(data: bytes) -> Iterator[tuple[int, int, bytes]]:
    """The time and code of each label, and each text as an entry of its own."""
    time = offset = 0

    def take(size: int) -> bytes:
        nonlocal offset
        offset += size
        if offset > len(data):
            raise ValueError("it has no end mark")
        return data[offset - size : offset]

    while word := int.from_bytes(take(2), "little"):
        code, value = divmod(word, 1 << 10)
        if code == _SKIP:
            high, low = struct.unpack("<hH", take(4))
            time += (high << 16) + low
        elif code == _TEXT:
            yield time, code, take(value + value % 2)[:value]
        elif code <= _LAST_LABEL:
            time += value
            yield time, code, b""
        elif code < _SKIP:
            raise ValueError(f"byte {offset - 1} holds the unknown code {code}")
    if data[offset:].strip(b"\0\x1a"):
        raise ValueError(f"data follows its end mark at byte {offset - 2}")
