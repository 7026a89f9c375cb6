"""Tables that parse, but whose rows are not one sample of each channel."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from host.errors import InputError
from host.recordings.text.cells import is_numeric

Rows = Sequence[Sequence[str]]

_LEAST_ROWS = 12
_NAMES_A_CHANNEL = re.compile(r"(ch|chan|channel|lead|signal|sensor|variable)[ _]?(name|id|no)?", re.I)


def check_channels_are_columns(body: Rows, headings: Sequence[str]) -> None:
    """In the long form of a table, one column tells which channel each row belongs to."""
    if len(body) < _LEAST_ROWS or len(headings) < 2:
        return
    for at, heading in enumerate(headings):
        cells = [row[at] for row in body]
        kinds = list(dict.fromkeys(cells))
        if not (1 < len(kinds) <= min(32, len(cells) // 3) and all(kinds)):
            continue
        words, telling = not any(map(is_numeric, kinds)), bool(_NAMES_A_CHANNEL.fullmatch(heading))
        in_turn = sum(map(str.__eq__, cells, cells[len(kinds) :])) >= 0.9 * (len(cells) - len(kinds))
        in_turn &= sum(map(str.__eq__, cells, cells[1:])) <= 0.1 * len(cells)
        if (in_turn and (words or telling)) or (words and telling):
            raise InputError(
                f"column {at + 1} gives each row to a channel ({kinds[0][:20]}, {kinds[1][:20]}); "
                "put each channel in a column of its own"
            )


def check_commas(body: Rows) -> None:
    """With commas between the cells too, -0,050 falls into the cells -0 and 050."""
    if len(body[0]) % 2 or len(body[0]) < 4:
        return
    wholes, fractions = ([cell for row in body for cell in row[side::2]] for side in (0, 1))
    if "-0" in wholes and all(map(str.isdecimal, fractions)) and not any("." in cell for cell in wholes):
        raise InputError(
            "the comma seems to be both the decimal mark and the separator; save the file with semicolons, "
            "or give --decimal point if all its numbers are whole"
        )


def check_not_wrapped(body: Rows, width: int) -> None:
    """One signal that is broken into lines runs on smoothly from the end of each line to the next."""
    if width < 4 or len(body) < _LEAST_ROWS:
        return
    with suppress(ValueError), np.errstate(all="ignore"):
        values = np.array([row[:width] for row in body], np.float64)
        down = np.abs(np.diff(values, axis=0)).mean(axis=0).min()
        along, around = np.abs(np.diff(values)).mean(), np.abs(values[1:, 0] - values[:-1, -1]).mean()
        if 2 * max(along, around) < down:
            raise InputError(
                f"the values run on from line to line like one signal; put a sample on each line, "
                f"or give --names if these are {width} channels"
            )
