"""The leads of a recording that analysis starts from, in millivolts."""

import re
from dataclasses import replace

import numpy as np

from fixedpoint.frontend.adc import Adc
from host.errors import InputError
from host.recordings import Channel, Recording
from host.recordings.names import NANOVOLTS
from host.vcg.leads import eight_leads
from host.vcg.matrices import AXES

_ORTHOGONAL = re.compile(r"(?:(?:v|vcg|e[ck]g|frank|mcfee)[ _:-]*)?(?:lead[ _:-]*)?([xyz])", re.IGNORECASE)
# An ECG's span in mV. The same ECG in uV, in V or in codes lies outside.
_PLAUSIBLE_MV = (0.05, 20.0)
_PROBE_S = 10


def orthogonal_names(recording: Recording) -> list[str]:
    """The channels that are X, Y and Z, in that order; none unless there is just one of each."""
    found = sorted(
        (axis[1].upper(), name) for name in recording.names if (axis := _ORTHOGONAL.fullmatch(name))
    )
    return [name for _, name in found] if tuple(axis for axis, _ in found) == AXES else []


def orthogonal_leads(recording: Recording) -> Recording:
    names = orthogonal_names(recording)
    if not names:
        raise InputError(
            f"{recording.name} needs one each of the leads X, Y and Z (or vx, vy and vz), and has "
            f"{', '.join(recording.names)}; choose with --channels, or name them with --names"
        )
    chosen = recording.select(names)
    return replace(
        chosen, channels=tuple(replace(c, name=a) for c, a in zip(chosen.channels, AXES, strict=True))
    )


def has_eight_leads(recording: Recording) -> bool:
    try:
        eight_leads(recording)
    except InputError:
        return False
    return True


def in_millivolts(recording: Recording, codes: bool = False) -> Recording:
    """Values that are stored as they are meant. With `codes`, leads without a unit hold the ADC's codes."""
    for channel in recording.channels:
        if channel.unit not in ("", *NANOVOLTS):
            raise InputError(f"{channel.name} of {recording.name} is in {channel.unit}, which is no voltage")
    assumed_mv, notes = 1.0, recording.notes
    if bare := [channel.name for channel in recording.channels if not channel.unit]:
        if codes:
            assumed_mv = Adc().lsb_nv / 1e6
        else:
            _check_plausible(recording.select(bare))
        taken = f"codes of {1000 * assumed_mv:g} uV" if codes else "mV"
        notes = (*notes, f"{recording.name} states no unit: its values are taken as {taken} (see --unit)")
    factors = np.array([[NANOVOLTS[c.unit] / 1e6 if c.unit else assumed_mv] for c in recording.channels])
    return replace(
        recording,
        channels=tuple(Channel(name, "mV") for name in recording.names),
        reader=lambda start, stop: factors * recording.physical(start, stop),
        notes=notes,
    )


def _check_plausible(recording: Recording) -> None:
    values = recording.physical(0, max(round(_PROBE_S * recording.rate_hz), 1))
    span = np.fmax.reduce(np.fmax.reduce(values, axis=1) - np.fmin.reduce(values, axis=1))
    if span != 0 and not _PLAUSIBLE_MV[0] <= span <= _PLAUSIBLE_MV[1]:
        raise InputError(
            f"{recording.name} states no unit, and a span of {span:g} is no ECG in mV; give --unit or --codes"
        )
