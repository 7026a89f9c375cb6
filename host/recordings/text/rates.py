"""The sampling rate that a comment or a title states."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from host.errors import InputError
from host.recordings.options import ReadOptions
from host.recordings.recording import hertz

_VALUE = (
    r"(?P<value>\d{1,3}(?:[ ']\d{3}){1,2}|\d{1,12}/[1-9]\d{0,11}|\d{1,12}(?:[.,]\d{1,20})?(?:e[-+]?\d{1,2})?)"
    r"(?![.,']?\d)"
)
_BETWEEN = r"""[\s"':=,;|]*(?:(?:is|of|at|to) )?"""
_PER_SECOND = r"k?sps|samples ?(?:/|per) ?s\w*"
_HERTZ = rf"k?hz|k?s/s|{_PER_SECOND}"
_AFTER_NAME = (
    rf"(?:[ _]?[(\[]?(?:in )?(?P<before>{_HERTZ})[)\]]?)?{_BETWEEN}{_VALUE}"
    rf"""(?:[ ,;\t]*(?P<after>{_HERTZ}|hertz)\b|(?=\s*(?:$|[,;"')}}])|\s+\w+ ?[:=]))"""
)
_SAMPLING = (
    r"(?<!over)sampl(?:e|ing)[ _-]?(?:rate|freq(?:uency)?)|(?<!over)sampled|samples per second"
    r"|abtastrate|messrate|\b(?:fs|sfreq|srate|odr)"
)
_SURE = (
    re.compile(rf"(?:{_SAMPLING}){_AFTER_NAME}", re.I),
    re.compile(rf"(?<![\d.,] )(?<![\d.,'/]){_VALUE} ?(?P<after>{_PER_SECOND})(?P<before>)", re.I),
)
# A bare "rate" counts only at the start of a phrase, which rules out a heart rate and a baud rate.
_LIKELY = (
    re.compile(rf"""(?:^|(?<=[#%/,;"{{]))\s*(?:rate|freq(?:uency)?|sr){_AFTER_NAME}""", re.I),
    re.compile(rf"(?:^\W*|, |\bat |@ ?){_VALUE} ?(?P<after>{_HERTZ})(?P<before>)(?:\W*$|[,;])", re.I),
)
_PERIOD = re.compile(
    rf"(?:sampl(?:e|ing)[ _-]?(?:interval|period)|^\W*(?:dt|interval)){_BETWEEN}{_VALUE} ?"
    r"(?P<prefix>[muµμ]?)s(ec\w*)?\b",
    re.I,
)
_LABVIEW_PERIOD = re.compile(rf"^Delta_X[\t,]{_VALUE}(?P<prefix>)", re.I)
_FULL_SCALE = re.compile(r"\bFS\b")
_OTHER_SENSOR = re.compile(r"(?<![a-z])(?:acc(?:el\w*)?|imu|gyro\w*|temp(?:erature)?)[ _-]*$", re.I)
_OTHER_FREQUENCY = re.compile(r"filter|notch|mains|pass\b|cut-?off|bandwidth|\b[hl]pf\b|sine|stimul", re.I)
_CONVERTED = re.compile(r"(?:re|down|up|sub)-?sampl|decimat", re.I)
_MAINS_HZ = (50, 60)
# Under this, a "rate" without a unit may be a heart's.
_FASTEST_HEART = 200


@dataclass(frozen=True)
class Claim:
    rate_hz: Fraction
    line: str
    sure: bool
    """Whether the words can only mean a sampling rate."""


def find_claims(line: str) -> list[Claim]:
    line = line[:2000].strip()
    claims = []
    for pattern in (*_SURE, *(() if _OTHER_FREQUENCY.search(line) else _LIKELY)):
        for match in pattern.finditer(line):
            unit = (match["after"] or match["before"] or "").lower()
            kilo = unit.startswith("k")
            # 1,000 Hz or 1.000 Hz is left for --rate to settle.
            if not kilo and re.fullmatch(r"\d[.,]\d{3}|\d\d,\d{3}", match["value"]):
                continue
            if not _OTHER_SENSOR.search(line[: match.start()]):
                rate_hz = _number(match["value"]) * (1000 if kilo else 1)
                sure = pattern in _SURE and bool(unit or not _FULL_SCALE.match(match[0]))
                mains = rate_hz in _MAINS_HZ and "rate" not in match[0].lower()
                if sure or not (mains or (not unit and rate_hz < _FASTEST_HEART)):
                    claims.append(Claim(rate_hz, line, sure))
    for match in (*_PERIOD.finditer(line), *_LABVIEW_PERIOD.finditer(line)):
        if period := _number(match["value"]):
            rate_hz = {"": 1, "m": 10**3}.get(match["prefix"].lower(), 10**6) / period
            claims.append(Claim(rate_hz, line, "sampl" in match[0].lower()))
    return [claim for claim in claims if claim.rate_hz]


def _number(text: str) -> Fraction:
    return Fraction(re.sub("[ ']", "", text).replace(",", "."))


def read_claims(lines: Sequence[str]) -> tuple[Claim, ...]:
    """Where the lines speak of a change of rate, a rate that they state may be the old one."""
    converted = any(_CONVERTED.search(line[:2000]) for line in lines)
    claims = [claim for line in lines for claim in find_claims(line)]
    return tuple(Claim(each.rate_hz, each.line, each.sure and not converted) for each in claims)


def believe(claims: Sequence[Claim], options: ReadOptions, timed: bool, notes: list[str]) -> Fraction | None:
    """The rate that the file states. A claim that is not sure gives way to --rate and to a time column."""
    believed = [claim for claim in claims if claim.sure]
    if not believed and not (options.rate_hz or timed):
        believed = list(claims)
    if not believed:
        return None
    rates_hz = sorted({claim.rate_hz for claim in believed})
    if rates_hz[-1] > rates_hz[0] * Fraction(1001, 1000):
        if options.rate_hz in rates_hz:
            return options.rate_hz
        raise InputError(
            f"the file states both {' and '.join(map(hertz, rates_hz))}; give the one that applies with "
            "--rate HZ, or split the file if the rate changes"
        )
    rate_hz = min(rates_hz, key=lambda rate_hz: rate_hz.denominator)
    if not believed[0].sure:
        notes.append(
            f"{believed[0].line[:60]!r} is taken to mean sampling at {hertz(rate_hz)}; --rate sets another"
        )
    return rate_hz
