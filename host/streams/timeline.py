"""Put the segments of a file in the order of time, leave out those in doubt, and name what is missing.

A valid CRC shows that a segment is intact, not that it belongs: it may be a copy, out of place, or left over
from another recording with the same header.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fixedpoint.arithmetic import Integers
from fixedpoint.errors import FormatError
from fixedpoint.stream.header import Header
from host.streams.index import Entries, Found, Rows

MAX_LOSSES = 100_000
# A few bytes can claim years of missing time. These bound it, in samples over all channels.
MAX_BLANK = 1 << 32
BLANK_A_BYTE = 1000

_Flags = NDArray[np.bool_]


class Hole(NamedTuple):
    """In samples. `stop` is None where the end is not known, and `start` where only bytes are amiss."""

    start: int
    stop: int | None
    cause: str


@dataclass(frozen=True)
class Timeline:
    entries: Entries
    holes: list[Hole]
    length: int


def arrange(found: Found, header: Header) -> Timeline:
    found = _without_leftovers(found, header)
    rows = found.rows
    order, anchored = _distinct(rows, _anchored(found))
    starts, stops = rows["position"][order], _stops(rows)[order]
    kept = stops > starts
    disputed = _overlapping(starts, stops, kept)
    if disputed.any():
        if found.copy:  # it was another recording after all, which only starts as this one does
            own = rows[rows["offset"] < found.copy]
            return arrange(replace(found, rows=own, copy=None, other=found.copy), header)
        kept &= anchored | ~_touching(starts, stops, kept & anchored)
        kept &= ~(_overlapping(starts, stops, kept) & (stops - starts > header.segment_length))

    # The recording ends with the first segment in the file that says so, and that has not just lost.
    closing = np.flatnonzero(rows["last"][order] & (kept | (stops == starts)))
    last = int(closing[np.argmin(order[closing])]) if len(closing) else None
    if last is not None:
        kept &= stops <= stops[last]
        kept[last] = True
    kept &= ~_overlapping(starts, stops, kept & (stops > starts))
    if last is not None and ((order > order[last]) & (disputed | (stops > stops[last])) & ~kept).any():
        kept &= order <= order[last]  # what follows it in the file cannot be trusted to fill a hole
    rivals = starts[disputed & ~kept], stops[disputed & ~kept]
    closed = last is not None and bool(kept[last])
    ending = "the file is cut short, or its last segment is damaged"
    if last is not None and not closed:
        ending = "different segments claim that time"
    del starts, stops
    rows = rows[order[kept]]

    blank = np.cumsum(_blank(rows, header, 0, None))
    near = int(blank.searchsorted(most_blank(MAX_BLANK, header, found.size_bytes), "right"))
    if near < len(rows):
        ending = (
            f"the segment at byte {rows['offset'][near]} claims more missing time than the limit; "
            "it and any later ones are not read"
        )
        rows, closed = rows[:near], False
    length = int(_stops(rows[-1:]).sum())
    holes = list(_holes(rows, found.start, *rivals))
    end = int((rows["offset"] + rows["size"]).max(initial=found.start))
    if not closed:
        holes.append(Hole(length, None, ending))
    if found.other and found.other >= end:
        cause = f"another recording starts at byte {found.other}; split the file there to read it"
        holes.append(Hole(length, length, cause))
    elif closed and end < found.size_bytes:
        holes.append(
            Hole(length, length, f"{found.size_bytes - end} bytes after the last segment are not read")
        )
    return Timeline(Entries(rows), holes, length)


def most_blank(values: int, header: Header, size_bytes: int) -> int:
    """A limit on missing time, in samples of a channel. A large file may have lost much."""
    return (values + BLANK_A_BYTE * size_bytes) // len(header.leads)


def blank_between(entries: Entries, header: Header, start: int, stop: int) -> int:
    """The missing time between two samples that the file has spent no bytes on."""
    numbers = entries.within(start, stop)
    rows = entries.rows[numbers.start : numbers.stop]
    return int(_blank(rows, header, start, stop).sum()) + max(0, stop - int(_stops(rows).max(initial=start)))


def _stops(rows: Rows) -> Integers:
    stops: Integers = rows["position"] + rows["count"]
    return stops


def _blank(rows: Rows, header: Header, start: int, stop: int | None) -> Integers:
    """For each segment, the time since the one before, and its own if it is a gap longer than a segment."""
    stops = _stops(rows).clip(start, stop)
    held = np.where(rows["count"] > header.segment_length, 0, stops - rows["position"].clip(start, stop))
    blank: Integers = np.diff(stops, prepend=start) - held
    return blank


def _without_leftovers(found: Found, header: Header) -> Found:
    """Less what follows the last segment at a distance, if any of that contradicts the recording."""
    rows = found.rows
    apart = rows["offset"][1:] != (rows["offset"] + rows["size"])[:-1]
    ends = np.flatnonzero(apart & (rows["last"] & (rows["count"] <= header.segment_length))[:-1])
    if not len(ends):
        return found
    own, later = rows[: ends[0] + 1], rows[ends[0] + 1 :]
    later, in_time = later[~np.isin(later["crc"], own["crc"])], own[np.argsort(own["position"])]
    rivals = _meets(later["position"], _stops(later), in_time["position"], _stops(in_time))
    return replace(found, rows=own) if (rivals | (_stops(later) > _stops(own[-1:]))).any() else found


def _anchored(found: Found) -> _Flags:
    """Which segments continue what stands before them in the file, and are continued by what follows."""
    rows = found.rows
    adjacent = rows["offset"] == np.append(found.start, rows["offset"] + rows["size"])[:-1]
    follows = adjacent & (rows["position"] == np.append(0, _stops(rows))[:-1])
    follows[1:] &= ~rows["last"][:-1]
    followed = np.append(follows, False)[1:] | rows["last"] & ~np.append(adjacent, False)[1:]
    anchored: _Flags = follows & followed
    return anchored


def _distinct(rows: Rows, anchored: _Flags) -> tuple[Integers, _Flags]:
    """The first copy of each segment in the order of time, and whether any copy of it is anchored."""
    keys = [rows[name] for name in ("crc", "count", "position")]
    order = np.lexsort(keys)
    first = np.arange(len(order)) == 0
    for key in keys:
        first[1:] |= np.diff(key[order]) != 0
    return order[first], np.logical_or.reduceat(anchored[order], np.flatnonzero(first))


def _overlapping(starts: Integers, stops: Integers, among: _Flags) -> _Flags:
    """Which of `among` share time with another of them. `starts` rises."""
    starts, stops = starts[among], stops[among]
    shared, result = np.zeros(len(starts), bool), np.zeros(len(among), bool)
    shared[1:] = starts[1:] < np.maximum.accumulate(stops)[:-1]
    shared[:-1] |= stops[:-1] > starts[1:]
    result[among] = shared
    return result


def _touching(starts: Integers, stops: Integers, others: _Flags) -> _Flags:
    return _meets(starts, stops, starts[others], stops[others])


def _meets(starts: Integers, stops: Integers, other_starts: Integers, other_stops: Integers) -> _Flags:
    """Which stretches share time with any of the others. `other_starts` rises."""
    reach = np.maximum.accumulate(np.append(0, other_stops))
    meets: _Flags = reach[other_starts.searchsorted(stops)] > starts
    return meets


def _holes(rows: Rows, header_size: int, rival_starts: Integers, rival_stops: Integers) -> Iterator[Hole]:
    """What is amiss before each segment."""
    in_file = np.argsort(rows["offset"], kind="stable")
    unread = np.empty(len(rows), np.int64)
    ends = np.append(header_size, (rows["offset"] + rows["size"])[in_file])[:-1]
    unread[in_file] = rows["offset"][in_file] - ends
    before = np.append(0, _stops(rows))[:-1]
    amiss = np.flatnonzero((unread > 0) | (rows["position"] > before))
    if len(amiss) > MAX_LOSSES:
        raise FormatError(f"it is damaged in over {MAX_LOSSES:,} places; copy it again")
    starts, stops = before[amiss], rows["position"][amiss]
    disputed = _meets(starts, stops, rival_starts, rival_stops) & (stops > starts)
    for start, stop, size, rivals in zip(
        starts.tolist(), stops.tolist(), unread[amiss].tolist(), disputed.tolist(), strict=True
    ):
        if rivals:
            yield Hole(start, stop, "different segments claim that time")
        elif size:
            yield Hole(start, stop, f"{size} bytes are damaged or repeated")
        else:
            yield Hole(start, stop, "the file holds no segment for that time")
    if len(moved := np.flatnonzero(np.diff(rows["offset"]) < 0)):
        position = int(rows["position"][moved[0]])
        yield Hole(
            position, position, "segments are out of order in the file, and were put at their own times"
        )
