"""The rows of a text table, parsed once into a temporary file of float64."""

import math
import re
import tempfile
import threading
import weakref
from collections.abc import Iterator, Sequence
from datetime import datetime
from fractions import Fraction
from itertools import islice

import numpy as np

from host.errors import InputError
from host.recordings.recording import FloatArray
from host.recordings.text.cells import (
    BLANKS,
    MISSING,
    clock_seconds,
    clock_start,
    is_comment,
    is_numeric,
    unquote,
)
from host.recordings.text.decimals import read_decimals
from host.recordings.text.layout import Layout
from host.recordings.text.rates import Claim, find_claims

_BLOCK_CELLS = 1 << 17
_IN_MEMORY_BYTES = 1 << 23
_NEIGHBOURS = 50
_FOOTER_LINES = 10
_MOST_CLAIMS = 4


class Table:
    """All columns as numbers. A cell that is no number is NaN here, and is remembered in `faults`."""

    def __init__(self, layout: Layout, lines: Iterator[str], notes: list[str]) -> None:
        self.width = len(layout.headings)
        self.rows = 0
        self.numbers = np.zeros(self.width, np.int64)
        """How many numbers each column holds."""
        self.faults: dict[int, tuple[int, str]] = {}
        """For a column, the line number and text of its first cell that is no number."""
        self.texts = np.zeros(self.width, np.int64)
        """How many such cells each column holds."""
        self.start: datetime | None = None
        self.claims: dict[Fraction, Claim] = {}
        """The rates that comments among and below the rows state."""
        self.empty_rows_at_end = 0
        self._layout = layout
        self._blank_lines = 0
        self._lock = threading.Lock()
        self._spool = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._spool.close)

        size = max(_BLOCK_CELLS // self.width, 4 * _NEIGHBOURS)
        number, block = layout.first_line, list(islice(lines, size))
        if not layout.has_header and self._lost_its_start(block):
            notes.append(f"skipped line {number}, which looks half-written: {block.pop(0).strip()[:40]!r}")
            number += 1
        elif not layout.has_header and self._stands_apart(block):
            notes.append(f"line {number} lies far from the rows below it; if it is no sample, delete it")
        if layout.clocks:
            cells = self._cells(block[0])[min(layout.clocks) :]
            self.start = clock_start(cells[0]) if cells else None
            if cells and not self.start and re.search(r"\d[-/.]\w+[-/.]\d", cells[0]):
                notes.append(
                    f"only the time of day is read from {cells[0]!r}, whose year does not come first"
                )
        # The end of each block is held back, so that the file's last lines are judged among their neighbours.
        while more := list(islice(lines, size)):
            self._append(block[: -2 * _NEIGHBOURS], number)
            number += len(block[: -2 * _NEIGHBOURS])
            block = block[-2 * _NEIGHBOURS :] + more
        self._trim_end(block, number, notes)
        self._append(block, number)
        if self._blank_lines and self.width == 1:
            notes.append(f"skipped {self._blank_lines} blank lines; write nan for a missing sample")

    def read(self, start: int, stop: int) -> FloatArray:
        """These rows as [column, row], read-only."""
        with self._lock:
            self._spool.seek(start * self.width * 8)
            raw = self._spool.read((min(stop, self.rows) - start) * self.width * 8)
        return np.frombuffer(raw).reshape(-1, self.width).T

    def drop_empty_rows(self) -> None:
        """Where a column gives the time, a row without even that is a spacer, not a missing sample."""
        if self.numbers.max() == self.rows:
            return
        kept, size = 0, max(1, _BLOCK_CELLS // self.width)
        for first in range(0, self.rows, size):
            rows = self.read(first, first + size).T
            rows = rows[~np.isnan(rows).all(axis=1)]
            self._spool.seek(kept * self.width * 8)
            self._spool.write(rows.tobytes())
            kept += len(rows)
        self.rows = kept

    def _cells(self, line: str) -> list[str]:
        cells = self._layout.dialect.split(line)
        return [unquote(cell) for cell in cells] if "'" in line else cells

    def _is_whole(self, cells: Sequence[str]) -> bool:
        return len(cells) >= self.width and not any(cells[self.width + self._layout.remarks :])

    def _append(self, lines: list[str], number: int) -> None:
        values = self._parse_quickly(lines)
        if values is None:
            values = self._parse(lines, number)
        self.rows += len(values)
        self.numbers += (~np.isnan(values)).sum(axis=0)
        try:
            self._spool.write(values.tobytes())
        except OSError as error:
            raise InputError(f"no room for the parsed text in {tempfile.gettempdir()}; set TMPDIR") from error

    def _parse_quickly(self, lines: list[str]) -> FloatArray | None:
        """For a block that is nothing but whole rows of numbers."""
        dialect = self._layout.dialect
        if not lines or not lines[0].strip(" \t\n" + dialect.separator) or self._layout.clocks:
            return None
        if dialect.decimal_comma:
            if dialect.separator == "," or any("." in line for line in lines):
                return None
            lines = [line.replace(",", ".") for line in lines]
        if (plain := read_decimals(lines, dialect.separator, self.width)) is not None:
            return plain
        if lines[0].endswith(ending := dialect.separator + "\n"):
            lines = [line.removesuffix(ending) for line in lines]
        try:
            separator = None if dialect.separator == BLANKS else dialect.separator
            values = np.loadtxt(lines, delimiter=separator, comments=None, ndmin=2)
        except ValueError:
            return None
        return values if values.shape == (len(lines), self.width) and not np.isinf(values).any() else None

    def _parse(self, lines: list[str], first_number: int) -> FloatArray:
        rows = []
        day_zero = self.start and datetime(self.start.year, self.start.month, self.start.day)
        for number, line in enumerate(lines, first_number):
            cells = self._cells(line)
            if is_comment(line):
                self._heed(line)
                continue
            if not any(cells) and (len(cells) < self.width or not line.strip(" \n")):
                self._blank_lines += 1
                continue
            if not self._is_whole(cells):
                raise InputError(
                    f"line {number} has {len(cells)} columns, not {self.width}: {line.strip()[:40]!r}; "
                    "mend it, or start it with # to skip it"
                )
            row = [math.nan] * self.width
            for at, cell in enumerate(cells[: self.width]):
                try:
                    clock = cell and at in self._layout.clocks
                    row[at] = clock_seconds(cell, day_zero) if clock else self._layout.dialect.number(cell)
                except ValueError:
                    self.faults.setdefault(at, (number, cell))
                    self.texts[at] += 1
            rows.append(row)
        return np.array(rows, np.float64).reshape(-1, self.width)

    def _heed(self, comment: str) -> None:
        if len(self.claims) < _MOST_CLAIMS:
            self.claims |= {claim.rate_hz: claim for claim in find_claims(comment) if claim.sure}

    def _trim_end(self, lines: list[str], first_number: int, notes: list[str]) -> None:
        """Drop what follows the last whole row: blanks, a footer, or a line that was cut."""
        dropped = 0
        while lines and dropped < _FOOTER_LINES:
            line, cells = lines[-1], self._cells(lines[-1])
            if is_comment(line):
                self._heed(line)
            elif not any(cells):
                self.empty_rows_at_end += len(cells) >= self.width and bool(line.strip(" \n"))
            else:
                if self._is_whole(cells) and self._is_like(cells, lines[-_NEIGHBOURS:-1]):
                    if line.endswith("\n") or not self._lost_its_end(cells, lines[-_NEIGHBOURS:-1]):
                        return
                elif dropped and all(is_numeric(cell) for cell in cells if cell):
                    return  # Only one line can have been cut. Another is a fault to report.
                number = first_number + len(lines) - 1
                notes.append(f"skipped line {number}, which is not a whole row: {line.strip()[:40]!r}")
                dropped += 1
            lines.pop()

    def _is_like(self, cells: Sequence[str], others: Sequence[str]) -> bool:
        """Whether a row starts with a number or a missing value, if the rows before it do."""
        rows = [row for row in map(self._cells, others) if self._is_whole(row)]
        at = next(
            (at for at in range(self.width) if 2 * sum(is_numeric(row[at]) for row in rows) > len(rows)), None
        )
        return at is None or is_numeric(cells[at]) or cells[at].lower() in MISSING

    def _column(self, lines: Sequence[str], at: int) -> list[str]:
        return [cells[at] for cells in map(self._cells, lines) if any(cells) and self._is_whole(cells)]

    def _lost_its_end(self, cells: Sequence[str], before: Sequence[str]) -> bool:
        """Whether a last line without a newline stops inside its last number."""
        cell, others = cells[self.width - 1], self._column(before, self.width - 1)
        if len(cells) > self.width or len(others) < 3 or not all(others):
            return False
        if cell in ("", "-", "+") or cell[-1] in ".,eE+-":
            return not others[-1].endswith(cell[-1:] or "\n")
        places = {len(re.sub(r"^[^.,]*", "", each)) for each in others}
        if len(places) == 1 and places != {0}:
            return len(re.sub(r"^[^.,]*", "", cell)) < places.pop()
        odd = self._out_of_line(cell, others[::-1])
        if odd is None:
            return False
        value, neighbour, step = odd
        scale = 10 ** (len(str(int(abs(neighbour)))) - len(str(int(abs(value)))))
        return bool(abs(value * scale - neighbour) <= step + scale)

    def _lost_its_start(self, lines: Sequence[str]) -> bool:
        """Whether a capture began inside the first number of its first line."""
        cells = self._cells(lines[0])
        others = self._column(lines[1:_NEIGHBOURS], 0)
        # Where all numbers have the same places, what is left of -0.125 may be .125, 125 or 25.
        places = {len(re.sub(r"^[^.,]*", "", each)) for each in others}
        if cells and len(others) >= 10 and len(places) == 1 and re.fullmatch(r"[.,]?\d+", cells[0]):
            digits = max(places) - 1
            tail = digits >= 2 and len(cells[0]) <= digits and self._stands_apart(lines)
            if tail or (digits >= 1 and not cells[0].isdigit()):
                return not any(each.lstrip("-").startswith((".", ",")) for each in others)
        odd = self._out_of_line(cells[0], others) if cells else None
        if odd is None or not cells[0].isdigit():
            return False
        value, neighbour, step = odd
        modulus = 10 ** len(cells[0])
        return bool(min((abs(neighbour) - value) % modulus, (value - abs(neighbour)) % modulus) <= step)

    def _stands_apart(self, lines: Sequence[str]) -> bool:
        """Whether the first number is out of all proportion, as a count or a start time above samples is."""
        try:
            first, *rest = map(self._layout.dialect.number, self._column(lines[: 10 * _NEIGHBOURS], 0))
        except ValueError:
            return False
        later = np.array(rest[1:])  # the second line may be such a number too
        return len(later) >= 10 and bool(abs(first - np.median(later)) > 4 * np.ptp(later) > 0)

    def _out_of_line(self, cell: str, others: Sequence[str]) -> tuple[float, float, float] | None:
        """For a cell shorter than its neighbours and far from them: it, the nearest, their largest step."""
        if len(others) < 3 or len(cell) >= min(map(len, others)):
            return None
        try:
            value, *values = (self._layout.dialect.number(each) for each in (cell, *others))
        except ValueError:
            return None
        step = float(np.abs(np.diff(values)).max())
        return (value, values[0], step) if abs(value - values[0]) > 2 * step > 0 else None
