"""What the lines above a table say: the rate, the unit, or all that OpenSignals knows."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction

from host.errors import InputError
from host.recordings.names import NANOVOLTS, normal_unit
from host.recordings.text.rates import Claim, read_claims

_UNIT = re.compile(r"""(?:\b(\w+)[ _])?\b(?:y_unit_label|units?|einheit|values in)\b[\s"':=,;|]*(.*)""", re.I)
# Units of something other than the samples.
_NOT_SAMPLES = {"gain", "offset", "range", "noise", "threshold", "baseline", "trigger"}
_FACTOR = re.compile(r"[\s,;(]*(?:[x×*/]\s*\d|/|per\b|\d+(?:\.\d+)?\W*$)")


@dataclass(frozen=True)
class Preamble:
    claims: tuple[Claim, ...] = ()
    unit: str = ""
    start: datetime | None = None
    columns: tuple[str, ...] = ()
    signal_bits: tuple[tuple[int, int | None], ...] = ()
    """If the preamble tells signals from other columns: the position and resolution of each signal."""


def read_preamble(lines: Sequence[str]) -> Preamble:
    if len(lines) > 1 and "OpenSignals" in lines[0] and "{" in lines[1]:
        try:
            return _read_opensignals(lines[1])
        except (ValueError, KeyError, TypeError, AttributeError, IndexError) as error:
            raise InputError("the OpenSignals header in line 2 is damaged; export the file again") from error
    units = {unit for line in lines for unit in _stated_units(line[:2000])}
    return Preamble(read_claims(lines), units.pop() if len(units) == 1 else "")


def _stated_units(line: str) -> list[str]:
    """The voltages that a line gives as units; "" for one that comes with a factor, as in `mV x 1000`."""
    stated = _UNIT.search(line)
    if not stated or (stated[1] or "").lower() in _NOT_SAMPLES:
        return []
    units: list[str] = []
    for word in re.finditer(r"""[^\s,;|"')]+""", stated[2]):
        if (unit := normal_unit(word[0])) not in NANOVOLTS:
            return [*units, ""] if units and stated[2][: word.start()].endswith(("\t", "| ")) else units
        units.append("" if _FACTOR.match(stated[2], word.end()) else unit)
    return units


def _read_opensignals(line: str) -> Preamble:
    devices = sorted(
        json.loads(line[line.index("{") :]).values(), key=lambda device: device.get("position", 0)
    )
    columns: list[str] = []
    signal_bits: list[tuple[int, int | None]] = []
    for device in devices:
        # The analogue inputs come last, both among the columns and among the resolutions.
        count = len(device["label"])
        columns += map(str, device["column"])
        resolutions = [None] * count + [int(bits) for bits in device.get("resolution", [])]
        signal_bits += [(len(columns) - back, resolutions[-back]) for back in range(count, 0, -1)]
    first = devices[0]
    try:
        start = datetime.strptime(f"{first['date']} {first['time']}", "%Y-%m-%d %H:%M:%S.%f")
    except (KeyError, ValueError):
        start = None
    claim = Claim(Fraction(repr(float(first["sampling rate"]))), line, sure=True)
    return Preamble((claim,), "", start, tuple(columns), tuple(signal_bits))
