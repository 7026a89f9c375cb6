"""Find the intact segments of a file, however it is cut or damaged.

No length is trusted: memory does not depend on it, and the work on false marks is bounded.
"""

import re
import struct
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import BinaryIO, overload

import numpy as np
from numpy.typing import NDArray

from fixedpoint.errors import FormatError
from fixedpoint.stream.header import MAGIC, MAX_HEADER_BYTES, VERSION, Header, read_header
from fixedpoint.stream.segment import (
    MAX_GAP,
    MAX_POSITION,
    SYNC,
    Span,
    all_channels,
    closing_crc,
    max_payload_bytes,
)
from fixedpoint.stream.wire import MAX_VARINT_BYTES

MAX_SEGMENTS = 1 << 22

Rows = NDArray[np.void]
_ROW = struct.Struct("<qqIIII?")
_COLUMNS = np.dtype(
    [
        *[(name, "<i8") for name in ("position", "offset")],
        *[(name, "<u4") for name in ("count", "present", "size", "crc")],
        ("last", "?"),
    ]
)

_READ_BYTES = 1 << 20
_MARK = re.compile(re.escape(SYNC) + rb"[\x00-\x07]")
_HEADER_MARK = MAGIC + bytes([VERSION])
_HEAD_BYTES = len(SYNC) + 1 + 3 * MAX_VARINT_BYTES
_CRC_BYTES = 4
# A header that is followed by this much of the file's own beginning is a copy, not another recording.
_COPY_BYTES = 32
# Work is counted in bytes of checksum. Parsing a mark or a piece takes about as long as this many.
_STEP_WORK = 2048
_FREE_WORK, _WORK_A_BYTE = 1 << 31, 128


@dataclass(frozen=True, slots=True)
class Entry:
    span: Span
    offset: int
    size: int


class Entries(Sequence[Entry]):
    """Segments in the order of time, none overlapping, in 33 bytes each."""

    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        self._starts = np.ascontiguousarray(rows["position"])

    def __len__(self) -> int:
        return len(self.rows)

    @overload
    def __getitem__(self, index: int) -> Entry: ...
    @overload
    def __getitem__(self, index: slice) -> "Entries": ...
    def __getitem__(self, index: int | slice) -> "Entry | Entries":
        if isinstance(index, slice):
            return Entries(self.rows[index])
        position, offset, count, present, size, _, last = self.rows[index].item()
        return Entry(Span(position, count, present, last), offset, size)

    def within(self, start: int, stop: int) -> range:
        """The numbers of the segments that touch these samples."""
        first, end = self._starts.searchsorted([start + 1, stop]).tolist()
        if first and self._starts[first - 1] + self.rows["count"][first - 1] > start:
            first -= 1
        return range(first, end)


@dataclass(frozen=True)
class Found:
    rows: Rows  # each segment whose CRC holds, in the order of the file
    start: int  # the offset after the header
    size_bytes: int
    copy: int | None  # the offset at which the file's own beginning first comes again
    other: int | None  # the offset of the first header of another recording


def find_segments(file: BinaryIO, header: Header, header_bytes: bytes) -> Found:
    return _Scanner(file, header, header_bytes).run()


def _varint(data: bytes, at: int) -> tuple[int, int]:
    """The value and where it ends. An IndexError if it is cut or too long."""
    value = shift = 0
    while (byte := data[at]) > 0x7F:
        value |= (byte & 0x7F) << shift
        at, shift = at + 1, shift + 7
        if shift == 7 * MAX_VARINT_BYTES:
            raise IndexError
    return value | byte << shift, at + 1


class _Scanner:
    """It accepts what `read_segment` does, without holding a segment whole."""

    def __init__(self, file: BinaryIO, header: Header, header_bytes: bytes) -> None:
        self._file, self._header_bytes = file, header_bytes
        self._seed = closing_crc(header_bytes)
        self._length, self._all = header.segment_length, all_channels(header)
        self._most_bytes = max_payload_bytes(header)
        self._size = file.seek(0, 2)
        self._base, self._data = 0, b""
        self._rows = bytearray()
        self._work = 0  # that found no segment
        self._copy: int | None = None
        self._other: int | None = None

    def run(self) -> Found:
        at: int | None = len(self._header_bytes)
        while at is not None:
            if (end := self._take(at)) is None:
                at = self._next_mark(at)
            elif len(self._rows) > MAX_SEGMENTS * _ROW.size:
                raise FormatError(f"it has over {MAX_SEGMENTS:,} segments; record with a longer --segment")
            else:
                at = end
        rows = np.frombuffer(self._rows, _COLUMNS)
        return Found(rows, len(self._header_bytes), self._size, self._copy, self._other)

    def _peek(self, offset: int, count: int) -> bytes:
        at = offset - self._base
        if at >= 0 and at + count <= len(self._data):
            return self._data[at : at + count]
        self._file.seek(offset)
        return self._file.read(count)

    def _load(self, offset: int) -> int:
        """Have the block in memory hold the start of a segment at `offset`, and return its place there."""
        if not 0 <= offset - self._base <= len(self._data) - _HEAD_BYTES:
            self._file.seek(offset)
            self._base, self._data = offset, self._file.read(_READ_BYTES + _HEAD_BYTES)
        return offset - self._base

    def _spend(self, work: int) -> None:
        self._work += work
        if self._work > _FREE_WORK + _WORK_A_BYTE * self._size:
            raise FormatError("it is full of false sync marks; copy it again, or cut that part out")

    def _take(self, start: int) -> int | None:
        """Add the segment at `start`, if there is an intact one, and return where it ends."""
        at, work = self._load(start), _STEP_WORK
        data = self._data
        if not _MARK.match(data, at):
            return None
        try:
            flags = data[at + 2]
            position, at = _varint(data, at + 3)
            count, at = _varint(data, at) if flags & 2 else (self._length, at)
            present, at = _varint(data, at) if flags & 4 else (self._all, at)
            valid = 1 <= count <= self._length if present else count <= MAX_GAP
            end = self._base + at
            limit = min(end + self._most_bytes, self._size - _CRC_BYTES)
            if not valid or position > MAX_POSITION or present > self._all:
                limit = 0
            more = present != 0
            while more and end <= limit:
                prefix, used = _varint(self._peek(end, MAX_VARINT_BYTES), 0)
                end, more, work = end + used + prefix // 2, prefix % 2 == 1, work + _STEP_WORK
                if work > _FREE_WORK:
                    self._spend(work)
                    work = 0
            if end <= limit:
                crc, work = self._seed, work + end - start
                for first in range(start, end, _READ_BYTES):
                    crc = zlib.crc32(self._peek(first, min(_READ_BYTES, end - first)), crc)
                if crc.to_bytes(_CRC_BYTES, "little") == self._peek(end, _CRC_BYTES):
                    end += _CRC_BYTES
                    self._rows += _ROW.pack(position, start, count, present, end - start, crc, flags & 1)
                    return end
        except IndexError:
            pass
        self._spend(work)
        return None

    def _next_mark(self, failed: int) -> int | None:
        """The first sync mark after `failed`. None at the end of the file, or of this recording."""
        offset = failed
        while True:
            at = self._load(offset)
            data, base = self._data, self._base
            mark = _MARK.search(data, at + (offset == failed))
            # A mark may lie across the end of the block, so the next block starts a little before it.
            stop = mark.start() if mark else len(data) - len(_HEADER_MARK) + 1
            while (at := data.find(_HEADER_MARK, at, stop + len(_HEADER_MARK) - 1)) >= 0:
                if self._ends_here(base + at):
                    return None
                at += 1
            if mark:
                return base + stop
            if len(data) < _READ_BYTES + _HEAD_BYTES:
                return None
            offset = base + stop

    def _ends_here(self, offset: int) -> bool:
        """Whether another recording starts here whose segments could pass for ours."""
        self._spend(MAX_HEADER_BYTES)
        data, size = self._peek(offset, MAX_HEADER_BYTES + _COPY_BYTES), len(self._header_bytes)
        if not data.startswith(self._header_bytes):
            try:
                read_header(data)
            except FormatError:
                return False
            self._other = self._other or offset
            return False
        if not self._rows:
            return False
        if data.startswith(self._peek(0, size + _COPY_BYTES)):
            self._copy = self._copy or offset
            return False
        self._other = self._other or offset
        return True
