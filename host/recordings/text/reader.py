"""A text file as a recording."""

import re
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path

import numpy as np

from host.errors import InputError
from host.recordings.gaps import Gaps
from host.recordings.names import find_channels, unique
from host.recordings.options import ReadOptions
from host.recordings.recording import WINDOW_VALUES, Channel, FloatArray, Recording, in_pieces
from host.recordings.text.columns import Column, Role, classify
from host.recordings.text.heading import read_header_row
from host.recordings.text.layout import find_table
from host.recordings.text.rates import believe
from host.recordings.text.source import COMPRESSED_SUFFIXES, Source
from host.recordings.text.table import Table
from host.recordings.text.timing import IGNORE, measure_pace, settle_rate

_SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", " ": "blanks"}
_DAY_S = 86400.0
_TIMER_WRAPS = (2.0**16, 2.0**24, 2.0**32)


def open_text(path: Path, options: ReadOptions) -> Recording:
    notes: list[str] = []
    source = Source(path, notes)
    layout, lines = find_table(source.lines(), options, notes)
    table = Table(layout, lines, notes)
    if not table.rows:
        raise InputError("found no whole row of numbers")
    columns = classify(layout, table, options.time_column, notes)
    own = read_header_row(layout.headings)

    signals = [column for column in columns if column.role is Role.SIGNAL]
    if not signals:
        raise InputError("found no column of samples, only " + _listed(columns))
    if table.rows == 1 and not layout.has_header and any(column.role is Role.TEXT for column in columns):
        raise InputError("found no rows of numbers, only a number among words")
    stated = [column.name for column in signals]
    names = unique(stated) if own and not options.names else options.channel_names(stated)
    if len(signals) > 1 and not any(stated) and not options.names:
        notes.append("the channels have no names; --names gives them")
    chosen = range(len(names)) if options.channels is None else find_channels(options.channels, names)
    for row in chosen:
        _check_cells(table, signals[row])

    clock = _choose_clock(columns, table) if options.time_column != "none" else None
    timed = clock is not None and clock.role is Role.TIME
    claims = (*layout.preamble.claims, *table.claims.values())
    stated_hz = own[2] if own else believe(claims, options, timed, notes)
    rate_from = "the header" if stated_hz else "--rate" if options.rate_hz else "the time column"
    if stated_hz or options.rate_hz:
        stated_hz = options.rate(stated_hz)
    if skipped := [column for column in columns if column.role is not Role.SIGNAL and column is not clock]:
        notes.append("skipped " + _listed(skipped))
    if clock:
        _check_cells(table, clock)
        table.drop_empty_rows()
    elif table.empty_rows_at_end:
        notes.append(
            f"skipped {table.empty_rows_at_end} empty rows at the end; write nan for missing samples"
        )
    rate_hz, gaps = _follow(
        clock, table, clock is not None and clock.index in layout.clocks, stated_hz, notes
    )
    if rate_hz is None:
        rate_hz = options.rate()
    if clock:
        placing, gaps = _finer_gaps(clock, gaps, columns, table, stated_hz)
        notes += gaps.describe(placing.title, rate_hz)

    indices = [signals[row].index for row in chosen]
    separator = layout.separator
    bits = dict(layout.preamble.signal_bits)
    return Recording(
        name=Path(path.stem).stem if path.suffix.lower() in COMPRESSED_SUFFIXES else path.stem,
        rate_hz=rate_hz,
        channels=tuple(
            Channel(names[row], signals[row].unit, bits=bits.get(signals[row].index)) for row in chosen
        ),
        length=table.rows + gaps.total,
        reader=gaps.spread(
            in_pieces(lambda start, stop: table.read(start, stop)[indices], table.width), len(indices)
        ),
        start=table.start or layout.preamble.start,
        notes=tuple(notes),
        files=(path,),
        format="text",
        understood=(
            ("compression", source.compression),
            ("encoding", source.encoding),
            ("separator", _SEPARATORS.get(separator, separator) if table.width > 1 else None),
            ("decimal", "comma" if layout.dialect.decimal_comma else "point"),
            ("time_column", clock.title + ", a counter" * (not timed) if clock else None),
            ("rate_from", rate_from),
        ),
    )


def _listed(columns: list[Column]) -> str:
    return ", ".join(f"{column.title} ({column.role.value})" for column in columns)


def _check_cells(table: Table, column: Column) -> None:
    if column.index not in table.faults:
        return
    line, cell = table.faults[column.index]
    if re.fullmatch(r"[-+\d]*[.,][\d.,]+", cell):
        remedy = "give its decimal mark with --decimal point or --decimal comma"
    elif table.width == 1:
        remedy = "write a plain number or nan, or start the line with # to skip it"
    elif column.role is Role.SIGNAL:
        remedy = "write a plain number or nan, or leave the column out with --channels"
    else:
        remedy = f"write a plain number or a clock time, or {IGNORE}"
    raise InputError(f"cannot read {cell[:40]!r} in line {line}, {column.title}; {remedy}")


def _choose_clock(columns: list[Column], table: Table) -> Column | None:
    """The column that places the rows in time: the finest time column, or else a counter."""
    head = table.read(0, 4096)

    def changes(column: Column) -> int:
        return int((np.diff(head[column.index]) > 0).sum())

    for role in (Role.TIME, Role.COUNTER):
        if candidates := [column for column in columns if column.role is role]:
            return max(candidates, key=changes)
    return None


def _finer_gaps(
    clock: Column, gaps: Gaps, columns: list[Column], table: Table, stated_hz: Fraction | None
) -> tuple[Column, Gaps]:
    """A counter shows losses that a time column hides by giving several rows one time."""
    counter = next((each for each in columns if each.role is Role.COUNTER and each is not clock), None)
    if counter is None or clock.role is not Role.TIME or np.diff(table.read(0, 4096)[clock.index]).all():
        return clock, gaps
    try:
        counted = _follow(counter, table, False, None, [])[1]
    except InputError:
        return clock, gaps
    if counted.total <= gaps.total:
        return clock, gaps
    if stated_hz is None:
        raise InputError(
            f"{counter.title} shows lost samples that {clock.title} hides, so its rate is off; give --rate HZ"
        )
    return counter, counted


def _column_reader(table: Table, index: int) -> Callable[[int, int], FloatArray]:
    size = max(1, WINDOW_VALUES // table.width)

    def read(start: int, stop: int) -> FloatArray:
        firsts = range(start, min(stop, table.rows), size)
        return np.concatenate([table.read(first, min(first + size, stop))[index].copy() for first in firsts])

    return read


def _follow(
    clock: Column | None, table: Table, time_of_day: bool, stated_hz: Fraction | None, notes: list[str]
) -> tuple[Fraction | None, Gaps]:
    """The rate, if it is known, and the gaps."""
    if clock is None:
        return stated_hz, Gaps()
    read = _column_reader(table, clock.index)
    if clock.role is Role.COUNTER:
        head = read(0, 1 << 17)
        if 4 * (np.diff(head) == 0).sum() > len(head):
            notes.append(f"skipped {clock.title}, which counts packets; lost ones are not looked for")
            return stated_hz, Gaps()
        modulus = float(np.nanmax(head) - np.nanmin(head) + 1)
        wraps = (
            (modulus,) if (np.diff(head) < 0).sum() > 1 or modulus in (16, 256) else (256.0, *_TIMER_WRAPS)
        )
        pace = measure_pace(read, table.rows, clock.title, wraps, hint=1.0)
        if pace and pace.stray_steps:
            notes.append(f"{clock.title} repeats a number; all rows are kept")
        return stated_hz, pace.gaps(1.0) if pace else Gaps()
    hint = 1 / float(stated_hz * clock.unit_s) if stated_hz and clock.unit_s else None
    pace = measure_pace(read, table.rows, clock.title, (_DAY_S,) if time_of_day else _TIMER_WRAPS, hint)
    if pace is None:
        return stated_hz, Gaps()
    return settle_rate(pace, clock.unit_s, stated_hz, clock.title, notes)
