"""One spelling for each lead and unit, and finding a channel by the name that a user types."""

import re
from collections import Counter
from collections.abc import Sequence

from fixedpoint.leads import STANDARD
from host.errors import InputError

NANOVOLTS = {"V": 10**9, "mV": 10**6, "uV": 10**3, "nV": 1}

_LEADS = {lead.lower(): lead for lead in (*STANDARD, "MLI", "MLII", "MLIII")}
# A hyphen is a sign where it stands apart from the word before: `-aVR` and `Lead -aVR`, but not `ECG-II`.
_LEAD = re.compile(
    r"(?:(?:mdc_)?(?:e[ck]g|lead)(?:[ _:]+-[ _:]+|[ _:]*?|-)){0,2}(?:(?<![a-z])([-−]) ?)?([a-z\d]+)"
)
_VOLTAGE = re.compile(r"(|m|milli|u|µ|μ|æ|âµ|î¼|micro|n|nano) ?v(?:olts?)?")
_PREFIXES = {"": "", "m": "m", "milli": "m", "n": "n", "nano": "n"}
# The last two are a micro sign, or something else, that was lost in a change of code page.
_NO_UNIT = {
    *("", "-", "nu", "au", "a.u.", "n/a", "none", "adu", "adc", "lsb", "raw"),
    *("count", "counts", "code", "codes", "?v", "\ufffdv"),
}


def decode_label(raw: bytes) -> str:
    """Header text in UTF-8 or, failing that, Latin-1."""
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("latin-1")


def normal_name(name: str) -> str:
    """The standard spelling of a lead, with its sign; any other name with its white space tidied."""
    name = " ".join(name.replace("\0", " ").split())
    found = _LEAD.fullmatch(name.lower())
    return "-" * bool(found[1]) + _LEADS[found[2]] if found and found[2] in _LEADS else name


def normal_unit(unit: str) -> str:
    """V, mV, uV or nV for a voltage, "" for a way of saying "no unit", and any other unit as it is."""
    unit = unit.strip()
    if voltage := _VOLTAGE.fullmatch(unit.lower()):
        return _PREFIXES.get(voltage[1], "u") + "V"
    return "" if unit.lower() in _NO_UNIT else unit


def unique(names: Sequence[str]) -> list[str]:
    """Number the channels without a name (ch1, ch2) and the repeats of a name (ECG, ECG_2)."""
    result: dict[str, None] = {}
    given, repeats = set(names), Counter[str]()
    for number, name in enumerate(names, 1):
        stem = candidate = name or f"ch{number}"
        while candidate in result or (candidate != name and candidate in given):
            repeats[stem] += 1
            candidate = f"{stem}_{repeats[stem] + 1}"
        result[candidate] = None
    return list(result)


def find_channels(wanted: Sequence[str], names: Sequence[str]) -> list[int]:
    """The position in `names` of each wanted channel."""
    found = [_find(name, names) for name in wanted]
    if not found:
        raise InputError(f"--channels names no channel; there are {', '.join(names)}")
    for index in found:
        if found.count(index) > 1:
            raise InputError(f"--channels names {names[index]} twice")
    return found


def _find(wanted: str, names: Sequence[str]) -> int:
    if wanted in names:
        return names.index(wanted)
    key = normal_name(wanted)
    keys = [normal_name(name).lower() for name in names]
    # A Holter's modified limb lead stands in for the standard one.
    for spelling in (key, f"ML{key}") if key in STANDARD else (key,):
        if keys.count(spelling.lower()) == 1:
            return keys.index(spelling.lower())
    raise InputError(f"there is no channel {wanted!r}; give --channels from {', '.join(names)}")
