"""The header of an EDF or BDF file, in both directions."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from pathlib import Path

from host.errors import InputError
from host.recordings.names import decode_label
from host.recordings.recording import MAX_CHANNELS

ANNOTATIONS = "EDF Annotations"
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
YEARS = range(1985, 2085)
MAX_RECORD_BYTES = 1 << 25

# EDF has no missing value and no length but a count of records. In files that name us as the equipment,
# annotations say both.
EQUIPMENT = "cardiorig"
GAP_TEXT = "Missing samples"
END_TEXT = "Recording ends"

_TRUE_RATE = re.compile(rf" {EQUIPMENT} rate=(\d{{1,18}}(?:/[1-9]\d{{0,17}})?)Hz$", re.ASCII)
_BLOCK = 256
_FILE_FIELDS = (8, 80, 80, 8, 8, 8, 44, 8, 8, 4)
_SIGNAL_FIELDS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)


@dataclass(frozen=True)
class Signal:
    label: str
    unit: str
    physical: tuple[str, str]
    digital: tuple[str, str]
    """The limits stay text until the signal is wanted: a fault in another signal should not matter."""
    samples_a_record: int

    @property
    def is_annotations(self) -> bool:
        return self.label in (ANNOTATIONS, "BDF Annotations")


@dataclass(frozen=True)
class Header:
    variant: str
    """EDF or BDF, with +C or +D if the file says so."""
    start: datetime | None
    ours: bool
    records: int
    """-1 if the recorder never came back to fill it in."""
    record_s: Fraction
    signals: tuple[Signal, ...]
    true_rate_hz: Fraction | None = None
    """In a file of ours, the rate that the duration of a record has too few digits to give."""

    @property
    def size(self) -> int:
        return _BLOCK * (1 + len(self.signals))

    @property
    def sample_bytes(self) -> int:
        return 3 if self.variant.startswith("BDF") else 2

    @property
    def record_bytes(self) -> int:
        return self.sample_bytes * sum(signal.samples_a_record for signal in self.signals)

    def bytes_of(self, index: int) -> slice:
        """Where a signal lies in a record."""
        first = self.sample_bytes * sum(signal.samples_a_record for signal in self.signals[:index])
        return slice(first, first + self.sample_bytes * self.signals[index].samples_a_record)


def number(text: str, meaning: str) -> Fraction:
    """A numeric field. Some recorders write it with a decimal comma."""
    if not re.fullmatch(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,2})?", text, re.ASCII):
        raise InputError(f"the EDF header has {text!r} where {meaning} belongs; export the file again")
    return Fraction(text.replace(",", "."))


def read_header(path: Path) -> Header:
    with path.open("rb") as file:
        block = file.read(_BLOCK)
        if len(block) < _BLOCK or not block.startswith((b"0 ", b"0\0", b"\xffBIOSEMI")):
            raise InputError("the file does not start with an EDF header")
        _, _, about, date, time, size, reserved, records, duration, signals = _split(block, _FILE_FIELDS, 1)[
            0
        ]
        count = int(number(signals, "the number of signals"))
        if not 1 <= count <= MAX_CHANNELS:
            raise InputError(f"the EDF header claims {count} signals; we read 1 to {MAX_CHANNELS}")
        table = file.read(_BLOCK * count)
    if len(table) < _BLOCK * count or number(size, "its own size") != _BLOCK * (1 + count):
        raise InputError(f"the EDF header is not the size that {count} signals need; export the file again")
    header = Header(
        variant=("BDF" if block[0] == 0xFF else "EDF")
        + (reserved[3:5] if reserved[3:5] in ("+C", "+D") else ""),
        start=_start(date, time, about),
        ours=about.split()[4:5] == [EQUIPMENT],
        records=int(number(records, "the number of records")),
        record_s=number(duration, "the duration of a record"),
        signals=tuple(
            Signal(row[0], row[2], (row[3], row[4]), (row[5], row[6]), int(number(row[8], "a sample count")))
            for row in _split(table, _SIGNAL_FIELDS, count)
        ),
        true_rate_hz=Fraction(found[1]) if (found := _TRUE_RATE.search(about)) else None,
    )
    if min(each.samples_a_record for each in header.signals) < 0 or header.record_bytes > MAX_RECORD_BYTES:
        raise InputError(f"the EDF header claims records of a size outside 0 to {MAX_RECORD_BYTES >> 20} MB")
    return header


def _split(raw: bytes, widths: Sequence[int], count: int) -> list[list[str]]:
    """Fields are stored a column at a time: all labels, then all transducers, and so on."""
    rows: list[list[str]] = [[] for _ in range(count)]
    position = 0
    for width in widths:
        for row in rows:
            row.append(decode_label(raw[position : position + width]).strip(" \0"))
            position += width
    return rows


def _start(date: str, time: str, about: str) -> datetime | None:
    if about.split()[:2] == ["Startdate", "X"]:
        return None
    full_year = re.match(r"Startdate \d\d-\w{3}-(\d{4})", about)
    with suppress(ValueError):
        day, month, year = re.split(r"[-.:/]", date)
        hour, minute, second = map(int, re.split(r"[-.:/]", time))
        in_full = int(full_year[1]) if full_year else YEARS[(int(year) - YEARS[0]) % 100]
        return datetime(in_full, int(month), int(day), hour, minute, second)
    return None


def decimal(value: Fraction | float, places: int) -> str:
    """A number without an exponent, rounded to at most this many places."""
    text = f"{float(value):.{places}f}"
    return text.rstrip("0").rstrip(".") if places else text


def header_bytes(header: Header) -> bytes:
    start = header.start or datetime(YEARS[0], 1, 1)
    date = f"{start.day:02}-{MONTHS[start.month - 1]}-{start.year}" if header.start else "X"
    about = f"Startdate {date} X X {EQUIPMENT}"
    if header.true_rate_hz and _TRUE_RATE.search(longer := f"{about} rate={header.true_rate_hz}Hz"):
        about = longer if len(longer) <= _FILE_FIELDS[2] else about
    # The zero before the point gives way if the field needs its place.
    duration = decimal(header.record_s, 7)
    duration = duration.removeprefix("0") if len(duration) > _FILE_FIELDS[8] else duration
    fields = (
        *("0", "X X X X", about, f"{start:%d.%m.%y}", f"{start:%H.%M.%S}"),
        *(header.size, header.variant if "+" in header.variant else "", header.records),
        *(duration, len(header.signals)),
    )
    rows = [
        (each.label, "", each.unit, *each.physical, *each.digital, "", each.samples_a_record, "")
        for each in header.signals
    ]
    text = "".join(str(field).ljust(width) for field, width in zip(fields, _FILE_FIELDS, strict=True))
    text += "".join(str(row[at]).ljust(width) for at, width in enumerate(_SIGNAL_FIELDS) for row in rows)
    return text.encode("ascii")
