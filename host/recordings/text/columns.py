"""What each column of a table is: the time, a counter, text or a signal."""

import re
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from host.errors import InputError
from host.recordings.names import NANOVOLTS, normal_name, normal_unit
from host.recordings.recording import FloatArray
from host.recordings.text.cells import is_unreadable_number
from host.recordings.text.heading import read_header_row
from host.recordings.text.layout import Layout
from host.recordings.text.table import Table

_HEAD_ROWS = 4096
_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "µs", "μs", "usec", "micros", "microsecond", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanos", "nanosecond", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minutes"), 60.0),
}
# These count only as a unit: a column called `h` or `day` is something else.
_LONG_UNITS_S = {"h": 3600.0, "hours": 3600.0, "days": 86400.0}
_SETTINGS = re.compile(r"date|datum|fs|dt([ _]?[mu]?s)?|sampl(e|ing)[ _]?rate([ _]?hz)?", re.IGNORECASE)
_HOLDS_A_VALUE = re.compile(r"(?:[>=\[(]|: ) ?[-+]?\d+(\.\d+)?[\])]?$")
_SOME_VOLTS = re.compile(r"(?<![A-Za-z])[muµμn]V\b|[(\[](?i:raw|adc|counts?|codes?|lsb|a\.?u\.?)[)\]]")
_FACTOR = re.compile(r"(?:[ _][x×*] ?\d+|[ _]\d+\.\d+|[ _]10{2,}|e-?\d)$")
_TIME_WORDS = {
    *("t", "ts", "time", "times", "timer", "timestamp", "timestamps", "datetime", "elapsed", "uptime"),
    *("tick", "ticks", "clock", "epoch", "zeit", "uhrzeit", "temps", "tiempo", "tempo"),
}
_COUNTER_WORDS = {
    *("#", "n", "nr", "no", "idx", "index", "seq", "nseq", "sequence", "count", "counter", "cnt"),
    *("sample", "samples", "frame", "packet", "row", "unnamed"),
}
_SIGNAL_NAME = re.compile(r"e[ck]g|ppg|pleth|ch\w* ?\d|(ml)?i+$|av[rlf]$|v\d$", re.IGNORECASE)
_UNIT_IN_BRACKETS = re.compile(r"(.*?)[ _]*[(\[](?:in )?([^()\[\]]*)[)\]]")
_UNIT_AS_SUFFIX = re.compile(r"(.+?)(?: in |[ _/]+)([^ _/]+)")


class Role(Enum):
    SIGNAL = "a signal"
    TIME = "a time"
    COUNTER = "a counter"
    TEXT = "text"
    STATUS = "not a sensor"


@dataclass(frozen=True)
class Column:
    index: int
    heading: str
    name: str
    unit: str
    role: Role = Role.SIGNAL
    unit_s: float | None = None

    @property
    def title(self) -> str:
        return f"column {self.heading!r}" if self.heading else f"column {self.index + 1}"


def classify(layout: Layout, table: Table, time_column: str | None, notes: list[str]) -> list[Column]:
    """All columns. If the user names a time column, it is the only one with that role."""
    if own := read_header_row(layout.headings):
        names, units, _ = own
        if units is None:
            notes.append("the units in the first heading no longer match the columns; give --unit")
        columns = [Column(0, "time", "time", "s", Role.TIME, 1.0)]
        for at, (name, unit) in enumerate(zip(names, units or [""] * len(names), strict=True), 1):
            columns.append(
                Column(at, name, name, unit, Role.TEXT if _is_text(table, at, name) else Role.SIGNAL)
            )
        return columns

    head = table.read(0, _HEAD_ROWS)
    layout = _place_headings(layout, table, head[0], notes)
    columns = [_classify(layout, table, at, head[at]) for at in range(table.width)]
    if time_column not in (None, "none"):
        chosen = _named(columns, time_column or "")
        others = [replace(each, role=Role.STATUS) if each.role is Role.TIME else each for each in columns]
        others[chosen.index] = replace(chosen, role=Role.TIME)
        return _with_unit(others, layout.preamble.unit)
    if time_column is None:
        # Where headings do not tell, the leading columns are judged by how they move.
        for column in columns[:2]:
            if column.role is Role.SIGNAL and not _skip_if_rising(columns, column, head, layout, notes):
                break
        last = columns[-1]
        unnamed = table.width > 1 and last.role is Role.SIGNAL and not last.heading
        if unnamed and (role := _role_by_shape(last, head[-1], has_header=False)):
            notes.append(
                f"{last.title} is read as a channel, though it rises like {role.value}; "
                f"--time-column {table.width} or --channels leaves it out"
            )
    return _with_unit(columns, layout.preamble.unit)


def _with_unit(columns: list[Column], unit: str) -> list[Column]:
    """The unit that is stated above the table, for the columns whose headings say nothing of one."""
    return [
        each if each.unit or _SOME_VOLTS.search(each.heading) else replace(each, unit=unit)
        for each in columns
    ]


def _skip_if_rising(
    columns: list[Column], column: Column, head: FloatArray, layout: Layout, notes: list[str]
) -> bool:
    role = _role_by_shape(column, head[column.index], layout.has_header)
    roles = [each.role for each in columns]
    # A table that pandas has read and written again has two indices.
    index = role is Role.COUNTER and layout.has_header and not column.heading
    if role is None or (role in roles and not index) or roles.count(Role.SIGNAL) < 2:
        return False
    notes.append(f"{column.title} is skipped: it rises like {role.value}; --time-column none keeps it")
    columns[column.index] = replace(column, role=role)
    return True


def _place_headings(layout: Layout, table: Table, first: FloatArray, notes: list[str]) -> Layout:
    """A header that is one name short. R gives none to the row numbers, and people none to the time."""
    *named, last = layout.headings
    if last or not (layout.has_header and all(named) and table.numbers[-1]):
        return layout
    moves = _role_by_shape(Column(0, "", "", ""), first, has_header=len(first) > 2)
    if moves and _classify(layout, table, 0, first).role is Role.SIGNAL:
        notes.append(f"the header has {len(named)} names: they are given to the columns after the first")
        units = layout.units if layout.units[-1] else ("", *layout.units[:-1])
        return replace(layout, headings=("", *named), units=units)
    notes.append(f"the header has {len(named)} names for {table.width} columns: the last column has none")
    return layout


def _is_text(table: Table, at: int, heading: str) -> bool:
    """Whether a column can be skipped. One of numbers that we cannot read must be reported instead."""
    if at not in table.faults:
        return not (table.numbers[at] or heading)
    _, cell = table.faults[at]
    mixed = bool((table.numbers[at] or _SIGNAL_NAME.match(heading)) and re.search(r"\d", cell))
    mixed |= bool(not heading and _HOLDS_A_VALUE.search(cell[-100:]))
    return bool(table.texts[at] > table.numbers[at] and not mixed and not is_unreadable_number(cell))


def _classify(layout: Layout, table: Table, at: int, head: FloatArray) -> Column:
    heading = layout.headings[at]
    name, unit = _split_unit(heading)
    unit = unit or layout.units[at]
    column = Column(at, heading, name, normal_unit(unit))
    words = re.findall(r"[^\W\d_]+|#", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).lower())
    unit_s = next((_SECONDS[word] for word in (unit.lower(), *reversed(words)) if word in _SECONDS), None)
    unit_s = _LONG_UNITS_S.get(unit.lower(), unit_s)
    if at in layout.clocks:
        return replace(column, role=Role.TIME, unit_s=1.0)
    if table.width > 1 and name == "X_Value":  # LabVIEW's time, which may be left empty
        return replace(column, role=Role.TIME if table.numbers[at] else Role.STATUS, unit_s=1.0)
    if table.width > 1 and name.lower() in ("time", "timestamp", "timer", "elapsed time"):
        return replace(column, role=Role.TIME, unit_s=unit_s)
    if _is_text(table, at, heading):
        return replace(column, role=Role.TEXT)

    steps = np.diff(head[~np.isnan(head)])
    # The heading alone is not enough: "sample" may hold samples, and "t" a temperature.
    rising = (steps < 0).sum() <= 1 + len(steps) // 12 and (not len(steps) or steps.max() > 0)
    if table.width > 1 and column.unit not in NANOVOLTS:
        timely = bool(_TIME_WORDS.intersection(words)) or (
            unit_s
            and (at == 0 or set(words) <= set(_SECONDS))
            and not name[-1:].isdigit()  # `s0` is a signal
        )
        backwards = len(steps) > 20 and (steps < 0).all() and np.ptp(steps) < -steps.max()
        if timely and (rising or backwards):
            return replace(column, role=Role.TIME, unit_s=unit_s)
        if _COUNTER_WORDS.intersection(words) and rising and _counts(steps):
            return replace(column, role=Role.COUNTER)
        if _SETTINGS.fullmatch(name) and np.count_nonzero(steps) <= 1:
            return replace(column, role=Role.STATUS)
    if layout.preamble.signal_bits and at not in dict(layout.preamble.signal_bits):
        return replace(column, role=Role.STATUS)
    return column


def _split_unit(heading: str) -> tuple[str, str]:
    """The name and unit in `II (mV)`, `II [mV]`, `II_mV` or `II/mV`."""
    if bracketed := _UNIT_IN_BRACKETS.fullmatch(heading):
        name, unit = bracketed.groups()
        # Brackets also hold things that are no unit, as in `ECG (filtered)` and `data[0]`.
        if normal_unit(unit) in ("", *NANOVOLTS) or unit.lower() in (
            *_SECONDS,
            *_LONG_UNITS_S,
            "%",
            "mmhg",
            "bpm",
            "g",
            "ohm",
        ):
            return name, unit
    suffixed = _UNIT_AS_SUFFIX.fullmatch(heading)
    # In `ECG V` and `Lead_V`, the V is a chest lead.
    if (
        suffixed
        and normal_unit(suffixed[2]) in NANOVOLTS
        and not re.fullmatch(r"(?i)(ecg|lead)[ _]v", heading)
    ):
        # In `II x10 mV`, the unit is not mV.
        return (heading, "") if _FACTOR.search(suffixed[1]) else (suffixed[1].rstrip(","), suffixed[2])
    return ("", heading) if normal_unit(heading) in NANOVOLTS and heading.upper() != "V" else (heading, "")


def _counts(steps: FloatArray) -> bool:
    """Whether the steps are those of a sample or packet number."""
    moving = steps[steps != 0]
    return bool((steps == np.rint(steps)).all() and 2 * (moving == 1).sum() >= len(moving))


def _role_by_shape(column: Column, head: FloatArray, has_header: bool) -> Role | None:
    if column.unit in NANOVOLTS or _SIGNAL_NAME.match(normal_name(column.name)):
        return None
    steps = np.diff(head[~np.isnan(head)])
    if has_header and not column.heading and (steps == 1).all():
        return Role.COUNTER  # The index that pandas writes.
    if len(steps) < 7:
        return None
    if (steps == 1).mean() > 0.9:
        return Role.COUNTER
    usual = np.median(steps)
    even = (
        usual > 0
        and (np.abs(steps - usual) <= 0.51 * usual).mean() > 0.9
        and (steps < 0).sum() <= len(steps) // 1000
    )
    # Over a short file, a slow wave also rises throughout, though not at one pace.
    straight = len(steps) >= 500 or len(np.unique(np.round(steps / (usual or 1), 2))) <= 4
    return (
        Role.TIME
        if (even and straight) or (len(steps) >= 2000 and (steps >= 0).all() and usual > 0)
        else None
    )


def _named(columns: list[Column], wanted: str) -> Column:
    for column in columns:
        if wanted.lower() in (column.heading.lower(), column.name.lower()) and wanted:
            return column
    if wanted.isdecimal() and 1 <= int(wanted) <= len(columns):
        return columns[int(wanted) - 1]
    raise InputError(
        f"there is no column {wanted!r}; --time-column takes a heading, 1 to {len(columns)}, or none"
    )
