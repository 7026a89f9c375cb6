"""A small table of numbers and its labels, from text, JSON or NPY."""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from tokenize import TokenError

import numpy as np

from fixedpoint.vcg import AXES
from host.errors import InputError
from host.recordings import FloatArray
from host.recordings.npy import MAGIC
from host.recordings.text.cells import BLANKS, Dialect, is_comment, is_numeric, unquote
from host.recordings.text.source import read_lines
from host.vcg.labels import labels_in

_MAX_LINES, _MAX_CHARACTERS, _MAX_VALUES = 1000, 1 << 16, 1000
_TOO_LARGE = "it is far too large for a matrix; give the file of weights, not a recording"
# Dashes as typesetting has them, and the brackets of a printed array.
_PLAIN = str.maketrans("\u2010\u2011\u2012\u2013\u2014[]{}", "-----    ")
_WORDS = re.compile(r"[^\s,;|\"']+")
_LEADING_LABEL = re.compile(r"^(\s*[^\W\d][\w ]*?)\s*[:=]\s*[,;|]?")

_Line = tuple[int, str]  # its number, and its text


@dataclass(frozen=True)
class Table:
    """The labels are leads and axes in standard spelling, or empty where the file has none."""

    values: FloatArray
    rows: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()

    def transposed(self) -> "Table":
        return Table(self.values.T, self.columns, self.rows)


def read_table(path: Path) -> Table:
    """The content tells the format, not the name."""
    with path.open("rb") as file:
        if file.read(len(MAGIC)) == MAGIC:
            return _from_npy(path)
    try:
        lines = list(islice(read_lines(path, []), _MAX_LINES + 1))
    except InputError as error:
        cause = str(error).partition(";")[0] if "workbook" in str(error) else "it is not readable text or NPY"
        raise InputError(f"{cause}; save the weights as CSV") from error
    text = "".join(lines)
    if len(lines) > _MAX_LINES or len(text) > _MAX_CHARACTERS:
        raise InputError(_TOO_LARGE)
    return _from_lines(_json_lines(text) or [line.rstrip("\n") for line in lines])


def _from_npy(path: Path) -> Table:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, TypeError, SyntaxError, EOFError, TokenError) as error:
        raise InputError("the NPY file is damaged or holds objects; save an array of floats") from error
    if array.size > _MAX_VALUES:
        raise InputError(_TOO_LARGE)
    if array.dtype.kind not in "iuf" or array.ndim != 2:
        raise InputError(f"the array is {array.dtype} of shape {array.shape}; save real numbers on two axes")
    return Table(np.array(array, dtype=np.float64))


def _json_lines(text: str) -> list[str]:
    """Nested lists, or an object with a list for each row, as lines of cells. Empty if it is not JSON."""
    try:
        found = json.loads(text, object_pairs_hook=tuple)  # a dictionary would hide a repeated key
    except (ValueError, RecursionError):
        return []
    if isinstance(found, tuple):
        found = [[label, *row] if isinstance(row, list) else None for label, row in found]
    if not isinstance(found, list) or not all(
        isinstance(row, list) and not any(isinstance(cell, list | tuple) for cell in row) for row in found
    ):
        raise InputError("the JSON is not a list of rows; write it as [[...], [...], [...]]")
    return [";".join(json.dumps(cell, ensure_ascii=False) for cell in row) for row in found]


def _from_lines(lines: Sequence[str]) -> Table:
    comments: list[_Line] = []
    titles: list[_Line] = []
    data: list[_Line] = []
    footer: _Line | None = None
    for number, whole in enumerate(lines, 1):
        line = whole.translate(_PLAIN)
        if is_comment(line):
            comments.append((number, line))
        elif _is_data(line := re.sub(r"(#(?![A-Z])|\s#|//).*", "", line)):
            if footer:
                raise InputError(f"line {footer[0]} is text among the weights; start it with # or remove it")
            data.append((number, line))
        elif _WORDS.search(line) and not re.fullmatch(r"[-=+|:\s]*", line):
            if data:
                footer = footer or (number, line)
            else:
                titles.append((number, line))
    if not data:
        raise InputError("it holds no rows of numbers; write one row of weights a line")
    dialect = Dialect(_separator([line for _, line in data]))
    rows, cells = _split(data, dialect)
    values = [[_number(cell, number) for cell in row] for number, row in cells]
    return Table(np.array(values), rows, _header(titles, comments, len(values[0]), dialect))


def _is_data(line: str) -> bool:
    words = _WORDS.findall(_LEADING_LABEL.sub(r"\1 ", line))
    numbers = sum(is_numeric(word) or word.lower() in ("nan", "null") for word in words)
    # A row with a label is data even if most of it is spoilt: it must be refused, not passed over.
    labelled = len(words) > 1 and len(labels_in(line)) == 1 and bool(labels_in(words[0]))
    return (labelled and numbers > 0) or numbers >= max(2, len(words) - numbers)


def _separator(lines: Sequence[str]) -> str:
    """No weight reaches a thousand, so a comma is a separator or a decimal mark, and nothing else."""
    bare = [re.sub(r'"[^"]*"', "0", line).strip(" \t,;") for line in lines]
    for separator in ";|":
        if any(separator in line for line in bare):
            return separator
    if any(re.search(r"\d\s+[-+]?[.,]?\d", line) for line in bare) and not any(
        re.search(r"\d,(?!\d)", line) for line in bare
    ):
        return "\t" if all("\t" in line and " " not in line for line in bare) else BLANKS
    return "," if any("," in line for line in bare) else BLANKS


def _split(data: Sequence[_Line], dialect: Dialect) -> tuple[tuple[str, ...], list[tuple[int, list[str]]]]:
    """The rows' labels, and each line's cells of weights."""
    grid = []
    for number, line in data:
        line = _LEADING_LABEL.sub(rf"\1{dialect.separator}", line).rstrip(" \t,;|")
        grid.append((number, [unquote(cell) for cell in dialect.split(line)]))
    while all(row[:1] == [""] for _, row in grid):
        grid = [(number, row[1:]) for number, row in grid]
    # pandas numbers the columns and the rows that have no names.
    if len(grid) > 1 and grid[0][1] == ["", *map(str, range(len(grid[0][1]) - 1))]:
        grid = grid[1:]
    counted = [row[:1] for _, row in grid] == [[str(index)] for index in range(len(grid))]
    if counted and len(grid[0][1]) in (4, 9, 13):
        grid = [(number, row[1:]) for number, row in grid]
    for place in range(1, min(len(row) for _, row in grid)):  # the labels need not come first
        if all(labels_in(row[place]) and row[place - 1][-1:].isdigit() for _, row in grid):
            grid = [(number, [row[place], *row[:place], *row[place + 1 :]]) for number, row in grid]
    labels, cells = [], []
    for number, row in grid:
        # Between blanks, "Lead I" is two cells.
        size = 1 + (
            dialect.separator == BLANKS and len(row) > 1 and row[1][:1].isalpha() and row[0].isalpha()
        )
        if len(found := labels_in(" ".join(row[:size]))) == 1:
            labels.append(found[0])
            row = row[size:]
        cells.append((number, row))
    for number, row in cells:
        for cell in row:
            _number(cell, number)
        if len(row) != len(cells[0][1]):
            raise InputError(
                f"line {number} has {len(row)} weights, and line {cells[0][0]} has {len(cells[0][1])}; "
                "give each row the same number"
            )
    if labels and len(labels) != len(cells):
        raise InputError("only some rows have a label; label all of them, or none")
    return tuple(labels), cells


def _number(cell: str, line: int) -> float:
    try:
        value = Dialect(BLANKS, decimal_comma="," in cell).number(cell)
    except ValueError:
        value = math.nan
    if math.isnan(value):
        found = repr(cell[:40]) if cell else "an empty cell"
        raise InputError(
            f"line {line} has {found}, which is neither a finite number nor the label of a lead or an axis; "
            "correct it, and write 0 for no weight"
        )
    return value


def _header(
    titles: Sequence[_Line], comments: Sequence[_Line], width: int, dialect: Dialect
) -> tuple[str, ...]:
    """The columns' labels: from a line above the numbers or else, as numpy.savetxt has it, from a comment."""
    for lines in (titles, comments):
        found = {number: labels for number, line in lines if len(labels := _columns(line, width)) == width}
        if len(set(found.values())) > 1:
            raise InputError(f"lines {' and '.join(map(str, found))} name the columns differently; keep one")
        if found:
            return next(iter(found.values()))
        # A header that is not understood may state another order, so it cannot pass for a title.
        for number, line in lines:
            cells, named = [cell for cell in dialect.split(line) if cell], labels_in(line)
            as_wide = lines is titles and dialect.separator != BLANKS and len(cells) >= width
            if as_wide or 2 * len(named) > width > 3:
                if cells == list(map(str, range(width))):
                    continue
                odd = [cell for cell in cells[-width:] if not labels_in(cell)]
                raise InputError(
                    f"line {number} names {len(named)} leads or axes for {width} columns"
                    f"{f', and {odd[0][:40]!r} is neither' if odd else ''}; label each column, "
                    "as in I, II, V1 or X, Y, Z"
                )
    return ()


def _columns(line: str, width: int) -> tuple[str, ...]:
    """A line may name the rows too, as in "X, Y and Z from I, II, ...". Only leads fill a wide table."""
    labels = labels_in(line)
    leads = [label for label in labels if label not in AXES]
    return tuple(leads if width > len(AXES) else [label for label in labels if label in AXES] or leads)
