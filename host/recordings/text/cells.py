"""How a line splits into cells, and what a cell means."""

import csv
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from host.errors import InputError

# The usual Arduino sketch for the AD8232 prints ! in place of a sample while a lead is off.
MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "!"}
BLANKS = " "
"""As a separator: any run of white space."""

# No row is so long. A line that is cut here has far too many cells, or too long a one, and is refused.
_LONGEST_ROW = 1 << 18

_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_NUMERIC = re.compile(r"[-+]?[.,]?\d([\d.,']| (?=\d{3}))*([eE][-+]?\d+)?", re.ASCII)
# What a calculation leaves where a number should be.
_BROKEN = re.compile(r"[-+]?inf(inity)?|ovf|#(DIV/0!|VALUE!|REF!|NUM!|NAME\?|N/A)", re.IGNORECASE)
_FOREIGN_NUMBER = re.compile(
    r"\(?[-+]?(0x[0-9a-f]+|\d+([.,]\d{3})*([.,]\d+)?)[-)]? ?([muµμn]?V|m?s|%)?", re.I
)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,' ]\d{3})+(\.\d*)?", re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_SWAP_MARKS = str.maketrans(".,", ",.")
_CLOCK = re.compile(
    r"\[?(?:(?P<iso>\d{4}[-/.]\d\d[-/.]\d\d)[ T]|(?P<date>\d\d?[-/.]\w{1,3}[-/.]\d{2,4}),? "
    r"|(?P<days>\d{1,3}) days? )?"
    r"(?:(?P<hours>\d{1,4}):)?(?P<minutes>\d{1,4}):(?P<seconds>\d\d(?:[.,]\d+|(?(hours):\d{3}|(?!)))?)"
    r" ?(?P<half>[AP]M)?(?:Z| ?(?P<zone>[-+]\d\d):?(?P<zone_minutes>\d\d))?(?: \d\d/\d\d/\d{4})?\]?",
    re.ASCII | re.IGNORECASE,
)


def is_comment(line: str) -> bool:
    line = line.lstrip(' \t"')
    return line.startswith(("#", "%", "//", "```")) and not _BROKEN.match(line)


def is_numeric(cell: str) -> bool:
    """Whether a cell is meant as a number or a clock time."""
    return bool(_NUMERIC.fullmatch(cell) or _CLOCK.fullmatch(cell) or _BROKEN.fullmatch(cell))


def is_unreadable_number(cell: str) -> bool:
    """Whether a cell that we cannot read is still no mere text: (0.5), 0x1F3, 12 mV."""
    return bool(_FOREIGN_NUMBER.fullmatch(cell) or _BROKEN.fullmatch(cell))


def is_clock(cell: str) -> bool:
    return ":" in cell and bool(_CLOCK.fullmatch(cell))


def unquote(cell: str) -> str:
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] == "'" else cell


def clock_seconds(cell: str, day_zero: datetime | None) -> float:
    """Seconds since `day_zero` began in UTC; since the last midnight, if the date is not in ISO form."""
    clock = _CLOCK.fullmatch(cell)
    if not clock:
        raise ValueError(cell)
    hours = int(clock["hours"] or 0) + 24 * int(clock["days"] or 0)
    if clock["half"]:
        hours = hours % 12 + 12 * (clock["half"].upper() == "PM")
    minutes = 60 * hours + int(clock["minutes"])
    if zone := clock["zone"]:
        minutes -= 60 * int(zone) + int(zone[0] + clock["zone_minutes"])
    if day_zero and clock["iso"]:
        minutes += 1440 * (_day(clock["iso"]) - day_zero).days
    return 60 * minutes + float(re.sub("[,:]", ".", clock["seconds"]))


def clock_start(cell: str) -> datetime | None:
    """The local date and time in a cell. Only a date that starts with its year is beyond doubt."""
    clock = _CLOCK.fullmatch(cell)
    if not clock or not clock["iso"]:
        return None
    try:
        local = cell[: clock.start("zone")].strip() if clock["zone"] else cell
        return _day(clock["iso"]) + timedelta(seconds=clock_seconds(local, None))
    except (ValueError, OverflowError):
        return None


def _day(iso: str) -> datetime:
    return datetime(int(iso[:4]), int(iso[5:7]), int(iso[8:]))


@dataclass(frozen=True)
class Dialect:
    separator: str
    decimal_comma: bool = False
    grouped: bool = False
    """Whether thousands are known to be marked, as in 1,234.5."""

    def split(self, line: str) -> list[str]:
        line = line[:_LONGEST_ROW].rstrip("\n")
        if self.separator == BLANKS:
            line = line.replace("\t", " ").strip()
        if '"' in line:
            try:
                cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
            except csv.Error:
                cells = [line]
        else:
            cells = line.split(None if self.separator == BLANKS else self.separator)
        return [cell.strip() for cell in cells]

    def number(self, cell: str) -> float:
        """NaN for a missing value; ValueError for anything but a finite number."""
        text = cell.translate(_SWAP_MARKS) if self.decimal_comma else cell
        if not _NUMBER.fullmatch(text):
            if cell.lower() in MISSING:
                return math.nan
            if not _GROUPED.fullmatch(text) or ("," in text and not self.grouped):
                raise ValueError(cell)
            text = re.sub("[,' ]", "", text)
        if math.isinf(value := float(text)):
            raise ValueError(cell)
        return value


def find_separator(lines: Sequence[str], decimal: str | None) -> str:
    """The separator that most of these data lines hold outside quotes. A comma may be a decimal mark."""
    bare = [re.sub(r'"[^"]*"', "0", line[:4096]).strip(" \n") for line in lines]

    def most(pattern: str) -> bool:
        return 2 * sum(map(bool, map(re.compile(pattern).search, bare))) > len(bare)

    for separator in ";|":
        if most(re.escape(separator) + r".") or (most(re.escape(separator)) and not most(",.*,")):
            return separator
    if most(r"\t") and not most(r",\t|\t,"):
        return BLANKS if most(r"\d +[-+]?\d+(\.\d*)?(\s|$)") else "\t"
    spaced = most(r"(^|\s)[-+]?\d+(,\d+)? +[-+]?\d+(,\d+)?(\s|$)") and not most(r", |,-|,\d+,|\.")
    if most(",") and not spaced and (decimal != "comma" or any('"' in line for line in lines)):
        return ","
    return BLANKS if most(r"\S +\S") and not all(map(is_clock, bare)) else ";" if decimal == "comma" else ","


def find_dialect(separator: str, rows: Sequence[Sequence[str]], decimal: str | None) -> Dialect:
    """Tell the decimal mark from the numbers themselves, or refuse."""
    if decimal:
        return Dialect(separator, decimal == "comma", grouped=True)
    numbers = [cell for row in rows for cell in row if _NUMERIC.fullmatch(cell)]
    points = [cell for cell in numbers if cell.count(".") == 1 and cell.rfind(".") > cell.rfind(",")]
    commas = [cell for cell in numbers if cell.count(",") == 1 and cell.rfind(",") > cell.rfind(".")]
    # 1.234 could be a thousand and more, but 0.234 and 1.23 could not.
    sure_point, sure_comma = (
        sum(not _MAYBE_THOUSANDS.fullmatch(cell) for cell in cells) for cells in (points, commas)
    )
    if sure_point or sure_comma:
        both_marks = any("." in cell and "," in cell for cell in numbers)
        return Dialect(separator, sure_comma > sure_point, grouped=both_marks)
    # 998 and 1.002 in one column
    crossing = points and any(
        any(re.fullmatch(r"-?\d{3}", cell) for cell in column)
        and any(map(_MAYBE_THOUSANDS.fullmatch, column))
        for column in zip(*rows, strict=False)
    )
    if commas or (points and (separator == ";" or crossing)):
        raise InputError(
            f"{(commas or points)[0]} may be a fraction or a number of thousands; "
            "give the decimal mark with --decimal point or --decimal comma"
        )
    return Dialect(separator)
