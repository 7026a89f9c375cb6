"""Finding the table in a text file: its dialect, its header and its first row."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, zip_longest

from host.errors import InputError
from host.recordings.options import ReadOptions
from host.recordings.recording import MAX_CHANNELS
from host.recordings.text.cells import (
    BLANKS,
    MISSING,
    Dialect,
    find_dialect,
    find_separator,
    is_clock,
    is_comment,
    is_numeric,
    unquote,
)
from host.recordings.text.doubts import check_channels_are_columns, check_commas, check_not_wrapped
from host.recordings.text.logs import data_lines, take_head, unwrap
from host.recordings.text.preamble import Preamble, read_preamble
from host.recordings.text.titles import REMARKS, find_header, is_name, join_broken_cells

_WIDEST_UNNAMED = 64
_LABVIEW_END = "***End_of_Header***"


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    separator: str
    """That of the file. The dialect has another if the channels lie along the lines."""
    headings: tuple[str, ...]
    """One a column; "" where there is none."""
    units: tuple[str, ...]
    clocks: frozenset[int]
    """The columns that hold clock times."""
    preamble: Preamble
    has_header: bool
    first_line: int
    """The number of the line that holds the first row, from 1."""
    remarks: bool
    """Whether a row may have one more cell, which holds a remark."""


def find_table(lines: Iterator[str], options: ReadOptions, notes: list[str]) -> tuple[Layout, Iterator[str]]:
    """The layout of a table, and its lines from the first row on."""
    decimal = options.decimal
    labels, lines = unwrap(lines, notes)
    head = take_head(lines)
    join_broken_cells(head)
    declared = re.fullmatch(r'"?sep=(.)"?[,;\t]*\n', head[0], re.IGNORECASE) if head else None
    if declared:
        head[0] = "\n"

    separator = declared[1] if declared else _choose_separator(head, decimal, notes)
    splitter = Dialect(separator)
    if (first_long := _find_long_rows(head, splitter)) is not None:
        notes.append("each line is read as one channel")
        lines = chain(head[:first_long], _transpose(chain(head[first_long:], lines), separator))
        head = take_head(lines)
        splitter = Dialect(";" if separator == BLANKS else separator)

    rows = [[] if is_comment(line) else [unquote(cell) for cell in splitter.split(line)] for line in head]
    # LabVIEW's settings hold a number for each channel, as a row does.
    settings = max((at for at, line in enumerate(head) if line.startswith(_LABVIEW_END)), default=0)
    rows[:settings] = [[]] * settings
    first, width = _find_first_row(rows)
    body = [row for row in rows[first:] if len(row) >= width]
    if width > 1 and re.search(r"\]\s*=\s*\{\s*$", "".join(head[:first])):
        raise InputError("the lines of a C array need not be rows; keep only the numbers, a sample a line")
    numbered = _is_numbered(body)
    filled = width
    while filled > 1 and not any(row[filled - 1] for row in body):
        filled -= 1
    if numbered and width <= 2 and body[0][0]:
        notes.append(f"line {first + 1} is read as samples; if it only numbers the columns, delete it")
        numbered = False
    if numbered:
        notes.append(f"line {first + 1} only numbers the columns, so it is taken as the header")
        first, body = first + 1, body[1:]
        above, headings, units = head[: first - 1], [""] * width, [""] * width
    else:
        above, headings, units = find_header(head[:first], splitter, filled, width)
    # Our own time heading still gives the unit after its column was moved or its case was changed.
    preamble = read_preamble([*above, *(each for each in headings if "values in" in each.lower())])
    headings = headings or list(labels or preamble.columns)
    remarks = len(headings) > width and bool(REMARKS.fullmatch(headings[width]))
    # A separator at the end of every line makes an empty column without a name.
    while width > filled and not any(headings[width - 1 :]):
        width -= 1
    if len(labels or preamble.columns) not in (0, width):
        raise InputError(
            f"the rows have {width} columns, but {len(headings)} are named; leave only samples in them"
        )
    if width > MAX_CHANNELS:
        raise InputError(f"the table has {width} columns; we read at most {MAX_CHANNELS}")
    check_channels_are_columns(body, (headings + [""] * width)[:width])
    if body and splitter.separator == "," and not decimal:
        check_commas([row[:width] for row in body])
    if not any(headings) and not options.names:
        check_not_wrapped(body, width)
    if titles := [line for line in above if line.strip(" \t\n,;") and not is_comment(line)]:
        more = f" and {len(titles) - 1} more lines" if titles[1:] else ""
        notes.append(f"skipped {titles[0].strip()[:40]!r}{more} above the first whole row")
    if width > 1 and first and len(rows[first - 1]) >= width and not any(rows[first - 1]):
        notes.append(f"skipped the empty rows above line {first + 1}; write nan if they are missing samples")
    layout = Layout(
        dialect=find_dialect(splitter.separator, body, decimal),
        separator=separator,
        headings=tuple((headings + [""] * width)[:width]),
        units=tuple((units + [""] * width)[:width]),
        clocks=frozenset(at for at in range(width) if 2 * sum(is_clock(row[at]) for row in body) > len(body)),
        preamble=preamble,
        has_header=any(headings) and not labels,
        first_line=first + 1,
        remarks=remarks,
    )
    return layout, chain(head[first:], lines)


def _choose_separator(head: Sequence[str], decimal: str | None, notes: list[str]) -> str:
    lines = data_lines(head)
    separator = find_separator(lines, decimal)
    pairs = [line.strip() for line in lines if "," in line]
    if (
        decimal
        or separator != ","
        or not pairs
        or not all(re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", line) for line in pairs)
    ):
        return separator
    # 0,125 is two columns, or one with a decimal comma.
    above = [line for line in head if re.search(r"[^\W\deE]", line) and not is_comment(line)]
    ragged = len(pairs) < len(lines) - 1
    padded = any(re.match(r"-0,|[-+]?(0|[1-9]\d*),0\d", line) for line in head)
    if above and "," in above[-1]:
        # Two headings, unless the line is a setting above one column: Unit,mV.
        if not (padded and read_preamble(above[-1:]).unit):
            return separator
    elif above and not is_name(above[-1].strip()):
        above = []  # a title tells nothing of the columns
    if above and (padded or ragged):
        return ";"
    if above or padded or ragged:
        raise InputError(
            f"{pairs[0]} may be one number or two; give --decimal comma for one, or --decimal point for two"
        )
    notes.append(f"{pairs[0]} is read as two columns; if it is one number, give --decimal comma")
    return separator


def _find_long_rows(head: Sequence[str], splitter: Dialect) -> int | None:
    """Where the samples start, if they run along the lines instead of down them."""
    counts = [0 if is_comment(line) else sum(map(is_numeric, splitter.split(line[:20_000]))) for line in head]
    widest = max(counts, default=0)
    rows = [at for at, count in enumerate(counts) if count and 2 * count >= widest]
    if not rows:
        return None
    above = [line for line in head[: rows[0]] if line.strip()]
    if above and len(splitter.split(above[-1])) >= widest > 1:
        return None
    wide = widest > max(_WIDEST_UNNAMED, len(rows)) and len(rows) <= _WIDEST_UNNAMED
    return rows[0] if wide or (len(rows) == 1 and widest > 2) else None


def _transpose(lines: Iterator[str], separator: str) -> Iterator[str]:
    rows = []
    for line in lines:
        if line.strip() and not is_comment(line):
            rows.append(line.strip().strip("[]{}").removesuffix(separator))
        if len(rows) > _WIDEST_UNNAMED:
            raise InputError("there are many lines of many samples each; put each channel in a column")
    mark = re.escape(separator)
    cell = re.compile(r"(\S+)" if separator == BLANKS else rf"(?:^|{mark})([^{mark}]*)")
    # With a separator in front, an empty first cell is found like any other.
    columns = [cell.finditer(separator + row if row.startswith(separator) else row) for row in rows]
    for column, row in zip(columns, rows, strict=True):
        if row.startswith(separator):
            next(column)
    for cells in zip_longest(*columns):
        if not all(cells):
            raise InputError("the lines hold different numbers of samples; put each channel in a column")
        yield (";" if separator == BLANKS else separator).join(each[1] or "nan" for each in cells) + "\n"


def _find_first_row(rows: Sequence[Sequence[str]]) -> tuple[int, int]:
    """The first line that is shaped like the later ones, and the number of cells in them."""
    numeric = [row for row in rows if any(map(is_numeric, row))]
    if not numeric:
        hexadecimal = any(re.fullmatch(r"0x[0-9a-f]+", cell, re.I) for row in rows for cell in row)
        raise InputError("found no rows of numbers" + "; convert hexadecimal to signed decimal" * hexadecimal)
    later = numeric[len(numeric) // 2 :]
    # Of two equally common widths, the smaller may be a last line that was cut.
    width = max(Counter(map(len, later)).items(), key=lambda pair: pair[::-1])[0]
    later = [row for row in later if len(row) == width]
    columns = [at for at in range(width) if 2 * sum(is_numeric(row[at]) for row in later) >= len(later)]
    columns = columns or [at for at, cell in enumerate(later[0]) if is_numeric(cell)]

    remarks = any(len(row) == width + 1 and REMARKS.fullmatch(row[width]) for row in rows)

    def fits(row: Sequence[str]) -> bool:
        cells = [row[at] for at in columns if at < len(row)]
        shaped = len(cells) == len(columns) and not any(row[width + remarks :])
        return shaped and all(is_numeric(cell) or cell.lower() in MISSING for cell in cells)

    def is_row(row: Sequence[str]) -> bool:
        return fits(row) and any(row[at].strip("-") for at in columns)

    first = next((at for at, row in enumerate(rows) if is_row(row)), rows.index(later[0]))
    strays = [at for at, row in enumerate(rows[:first]) if any(row) and all(is_numeric(c) for c in row if c)]
    if len(strays) > 1:
        raise InputError(
            f"line {strays[1] + 1} does not have the {width} columns of the later rows; mend or delete it"
        )
    return first, width


def _is_numbered(body: Sequence[Sequence[str]]) -> bool:
    """Whether the first row looks like the 0,1,2 that pandas writes above an array."""
    if len(body) < 3:
        return False
    indexed = body[0][0] == "" and [row[0] for row in body[1:3]] == ["0", "1"]
    numbers = list(body[0][indexed:])
    if not any(numbers == [str(at + base) for at in range(len(numbers))] for base in (0, 1)):
        return False
    if indexed:
        return True
    # Otherwise it must stand out from the rows, which a row of a small test pattern would not.
    return not any(re.fullmatch(r"-?\d", cell) for row in body[1:3] for cell in row)
