"""Reading EDF, EDF+ (continuous or not) and BDF."""

import re
from collections.abc import Iterator
from datetime import timedelta
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from host.errors import InputError
from host.recordings.edf.header import END_TEXT, GAP_TEXT, Header, Signal, number, read_header
from host.recordings.gaps import Gaps
from host.recordings.names import normal_unit
from host.recordings.options import ReadOptions
from host.recordings.packing import read_bytes, unpack
from host.recordings.recording import Channel, FloatArray, Recording

_CHUNK_BYTES = 1 << 22
_SECONDS = rb"\d{1,10}(?:\.\d*)?"
_ONSET = re.compile(rb"([-+]%b)\x14" % _SECONDS)
_OUR_NOTE = re.compile(
    rb"\+(%b)(?:\x15(%b))?\x14(?:%b(?: in signal (\d{1,4}))?|(%b))\x14"
    % (_SECONDS, _SECONDS, GAP_TEXT.encode(), END_TEXT.encode())
)


def open_edf(path: Path, options: ReadOptions) -> Recording:
    header = read_header(path)
    notes: list[str] = []
    ordinary = [
        at for at, each in enumerate(header.signals) if each.samples_a_record and not each.is_annotations
    ]
    if not ordinary or header.record_s <= 0:
        raise InputError("the file holds only annotations; open the EDF file with the signals")
    names = options.channel_names([header.signals[index].label for index in ordinary])
    rates_hz = [header.signals[index].samples_a_record / header.record_s for index in ordinary]
    chosen = options.at_one_rate(names, rates_hz, notes)
    # Times within the file follow the rate of its records, even where that is rounded.
    rate_hz, true_hz = rates_hz[chosen[0]], header.true_rate_hz
    stated_hz = options.rate(true_hz if true_hz and abs(true_hz / rate_hz - 1) < 2e-4 else rate_hz)
    indices = [ordinary[row] for row in chosen]
    spans = [header.bytes_of(index) for index in indices]
    size = header.signals[indices[0]].samples_a_record
    channels = [_channel(names[row], header.signals[ordinary[row]], notes) for row in chosen]
    signs = [_is_signed(header.signals[index], header.sample_bytes, notes) for index in indices]
    records = _count_records(path, header, notes)

    def read_rows(start: int, stop: int) -> FloatArray:
        out = np.empty((len(indices), stop - start))
        done, skip = 0, start % size
        for chunk in _chunks(path, header, start // size, -(-stop // size)):
            count = min(len(chunk) * size - skip, stop - start - done)
            for samples, span, signed in zip(out, spans, signs, strict=True):
                codes = unpack(chunk[:, span], header.sample_bytes, signed=signed)
                samples[done : done + count] = codes[skip : skip + count]
            done, skip = done + count, 0
        return out

    offset_s, gaps = _place_records(path, header, records, size, notes)
    notes += gaps.describe("the time of the records", rate_hz)
    read_spread = gaps.spread(read_rows, len(indices))
    end, holes = _read_our_notes(path, header, records, offset_s, rate_hz)
    length = records * size + gaps.total

    def read(start: int, stop: int) -> FloatArray:
        out = read_spread(start, stop)
        for first, last, signal in holes[(holes[:, 0] < stop) & (holes[:, 1] > start)].tolist():
            rows = [row for row, index in enumerate(indices) if signal in (0, index + 1)]
            out[rows, max(first - start, 0) : last - start] = np.nan
        return out

    return Recording(
        name=path.stem,
        rate_hz=stated_hz,
        channels=tuple(channels),
        length=length if end is None or not length - size < end <= length else end,
        reader=read,
        start=header.start and header.start + timedelta(seconds=offset_s),
        notes=tuple(notes),
        files=(path,),
        format=header.variant,
        understood=(("rate_from", "the header"),),
    )


def _count_records(path: Path, header: Header, notes: list[str]) -> int:
    data_bytes = path.stat().st_size - header.size
    records = data_bytes // header.record_bytes
    if header.records <= 0:
        notes.append(f"the header does not count its records; read the {records} that are there")
    elif records < header.records:
        notes.append(
            f"the file holds {records} records, but its header says {header.records}; read what is there"
        )
        return records
    else:
        records = header.records
    if spare := data_bytes - records * header.record_bytes:
        notes.append(f"skipped {spare} bytes after the last record")
    return records


def _channel(name: str, signal: Signal, notes: list[str]) -> Channel:
    low, high = (number(text, f"a physical limit of {name}") for text in signal.physical)
    bottom, top = (number(text, f"a digital limit of {name}") for text in signal.digital)
    if low == high or bottom == top:
        notes.append(f"{name} has equal limits and so no calibration; its values are plain codes")
        return Channel(name)
    scale = (high - low) / (top - bottom)
    bits = int(abs(top - bottom)).bit_length()
    return Channel(name, normal_unit(signal.unit), float(scale), float(bottom - low / scale), bits)


def _is_signed(signal: Signal, sample_bytes: int, notes: list[str]) -> bool:
    """The format demands signed codes, but limits of 0 and 65535 show a recorder that did not care."""
    bottom, top = (number(text, "a digital limit") for text in signal.digital)
    if bottom < 0 or top < 1 << (8 * sample_bytes - 1):
        return True
    notes.append(f"{signal.label} has codes from {bottom} to {top}, so they are read as unsigned")
    return False


def _chunks(path: Path, header: Header, first: int, stop: int) -> Iterator[NDArray[np.uint8]]:
    """These records as [record, byte], a few megabytes at a time."""
    size = header.record_bytes
    step = max(1, _CHUNK_BYTES // size)
    for record in range(first, stop, step):
        yield read_bytes(path, header.size + record * size, min(step, stop - record) * size).reshape(-1, size)


def _annotation_bytes(header: Header) -> slice | None:
    return next((header.bytes_of(at) for at, each in enumerate(header.signals) if each.is_annotations), None)


def _place_records(
    path: Path, header: Header, records: int, size: int, notes: list[str]
) -> tuple[float, Gaps]:
    """The time of the first record after the header's start, and the pauses between records."""
    span = _annotation_bytes(header)
    discontinuous = header.variant.endswith("+D")

    def onsets(first: int, stop: int) -> FloatArray:
        found = (
            _ONSET.match(row.tobytes())
            for chunk in _chunks(path, header, first, stop)
            for row in chunk[:, span]
        )
        return np.fromiter((float(onset[1]) if onset else np.nan for onset in found), np.float64)

    if span is None or not records:
        if discontinuous and records:
            raise InputError("the file is discontinuous but its records have no times; export it again")
        return 0.0, Gaps()
    record_s = float(header.record_s)
    first_s, last_s = float(onsets(0, 1)[0]), float(onsets(records - 1, records)[0])
    # A file that calls itself continuous is believed only if it ends when it should.
    if not discontinuous and not abs(last_s - first_s - (records - 1) * record_s) > record_s / size / 2:
        return float(np.nan_to_num(first_s)), Gaps()
    lateness = (onsets(0, records) - first_s) * size / record_s - np.arange(records) * size
    if not np.isfinite(lateness).all() or np.abs(lateness).max() > 2**53:
        raise InputError("a record has no valid time; export the file again")
    missing = np.diff(np.rint(lateness).astype(np.int64), prepend=0)
    if (missing < 0).any():
        raise InputError(
            f"record {np.argmax(missing < 0) + 1} starts before the last one ends; export it again"
        )
    if not discontinuous:
        notes.append("the file calls itself continuous, but the times of its records say otherwise")
    after = np.flatnonzero(missing)
    return first_s, Gaps(after * size, missing[after].astype(np.int64))


def _read_our_notes(
    path: Path, header: Header, records: int, offset_s: float, rate_hz: Fraction
) -> tuple[int | None, NDArray[np.int64]]:
    """The true length, and rows of (start, stop, signal number or 0 for all) that are missing."""
    span = _annotation_bytes(header)
    end, holes = None, []
    if header.ours and span:
        for chunk in _chunks(path, header, 0, records):
            for onset, duration, signal, ends in _OUR_NOTE.findall(chunk[:, span].tobytes()):
                first = round((float(onset) - offset_s) * rate_hz)
                if ends:
                    end = first
                else:
                    holes.append((first, first + round(float(duration or 0) * rate_hz), int(signal or 0)))
    return end, np.array(holes, np.int64).reshape(-1, 3)
