"""Which channels of a recording the R detector is given, unless the user names them."""

import re
from dataclasses import replace

from fixedpoint.beats import MAX_LEADS
from host.errors import InputError
from host.pulse.intake import is_optical
from host.recordings import Channel, Recording
from host.recordings.names import NANOVOLTS

_LEAD = re.compile(r"(ml)?i{1,3}|av[rlf]|(v|mcl|cm|cc|cs)(\d[r]?)?|v[xyz]|.*e[ck]g.*", re.IGNORECASE)
_OTHER_SIGNAL = re.compile(r"(resp|e[emo]g|eda|acc|abp|spo2|temp)", re.IGNORECASE)


def _may_be_ecg(channel: Channel) -> bool:
    named_otherwise = is_optical(channel.name) or _OTHER_SIGNAL.match(channel.name)
    return channel.unit in ("", *NANOVOLTS) and not named_otherwise


def ecg_names(recording: Recording) -> list[str]:
    """The channels that are named as ECG leads or, if none is, that could be."""
    possible = [channel.name for channel in recording.channels if _may_be_ecg(channel)]
    return list(filter(_LEAD.fullmatch, possible)) or possible


def ecg_leads(recording: Recording) -> Recording:
    """The first 12 of `ecg_names`."""
    names = ecg_names(recording)[:MAX_LEADS]
    if not names:
        raise InputError(
            f"{recording.name} seems to hold no ECG, only {', '.join(recording.names)}; "
            "name the leads with --channels"
        )
    if len(names) == len(recording.names):
        return recording
    others = ", ".join(name for name in recording.names if name not in names)
    note = f"took {', '.join(names)} as the ECG and left out {others} (see --channels)"
    return replace(recording.select(names), notes=(*recording.notes, note))
