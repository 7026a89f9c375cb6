"""The eight leads that a vectorcardiogram is made from."""

from dataclasses import replace

import numpy as np

from fixedpoint.leads import WEIGHTS
from fixedpoint.vcg import LEADS
from host.errors import InputError
from host.recordings import Channel, FloatArray, Recording
from host.recordings.names import NANOVOLTS, normal_name
from host.vcg.labels import INVERTED_AVR

# Each limb lead as a sum of I and II, in the order in which they are chosen.
LIMBS = {
    "I": (1.0, 0.0),
    "II": (0.0, 1.0),
    **{lead: (WEIGHTS[lead][0] / 2, WEIGHTS[lead][1] / 2) for lead in ("III", "aVF", "aVL", "aVR")},
    INVERTED_AVR: (0.5, 0.5),
}
_MODIFIED = {"I": "MLI", "II": "MLII", "III": "MLIII"}


def eight_leads(recording: Recording) -> Recording:
    """I, II and V1 to V6, in that order. An absent I or II is derived from two other limb leads."""
    sources, mixing = source_leads(recording)
    limbs = sources.channels[:2]
    derived = [row for row, lead in enumerate(LEADS) if lead not in sources.names]
    if not derived:
        return sources.select(LEADS)
    coarsest, sizes = code_sizes(sources.select(sources.names[:2]))
    weights, baselines = mixing[:2, :2] * sizes, np.array([[channel.baseline] for channel in limbs])
    kept = {channel.name: row for row, channel in enumerate(sources.channels)}
    rows = [kept.get(lead, 0) for lead in LEADS]

    def read(start: int, stop: int) -> FloatArray:
        stored = sources.read(start, stop)
        values = stored[rows]
        values[derived] = weights[derived] @ (stored[:2] - baselines)
        return values

    channels = tuple(
        sources.channels[kept[lead]] if lead in kept else Channel(lead, coarsest.unit, coarsest.scale)
        for lead in LEADS
    )
    return replace(sources, channels=channels, reader=read)


def source_leads(recording: Recording) -> tuple[Recording, FloatArray]:
    """Two limb leads and V1 to V6, and the 8 x 8 matrix that makes LEADS of them."""
    # The standard spelling wins over any other.
    found = {normal_name(name): name for name in reversed(recording.names)}
    found |= {name: name for name in recording.names}
    limbs = [lead for lead in LIMBS if lead in found][:2]
    notes = []
    for lead, modified in _MODIFIED.items():
        if len(limbs) < 2 and lead not in limbs and modified in found:
            limbs.append(lead)
            found[lead] = found[modified]
            notes.append(f"took {modified} as {lead}; the matrices were made for electrodes on the limbs")
    limbs.sort(key=list(LIMBS).index)
    weights = np.array([LIMBS[lead] for lead in limbs])
    enough = len(limbs) == 2 and abs(np.linalg.det(weights)) > 0
    if absent := [lead for lead in LEADS[2 * enough :] if lead not in found]:
        raise InputError(
            f"{recording.name} lacks lead{'s' * (len(absent) > 1)} {', '.join(absent)}: a vectorcardiogram "
            f"needs I, II and V1 to V6, and there are {', '.join(recording.names)}; "
            "if they go by other names, give --names"
        )
    if derived := [lead for lead in LEADS[:2] if lead not in limbs]:
        notes.append(f"derived {' and '.join(derived)} from {' and '.join(limbs)}")
    names = [*limbs, *LEADS[2:]]
    chosen = recording.select([found[name] for name in names])
    mixing = np.eye(len(LEADS))
    mixing[:2, :2] = np.linalg.inv(weights)
    channels = tuple(replace(each, name=name) for each, name in zip(chosen.channels, names, strict=True))
    return replace(chosen, channels=channels, notes=(*recording.notes, *notes)), mixing


def code_sizes(recording: Recording) -> tuple[Channel, FloatArray]:
    """The channel with the largest step, and each channel's step as a share of that."""
    units = [channel.unit for channel in recording.channels]
    if len(set(units)) > 1 and not set(units) <= set(NANOVOLTS):
        odd = [
            f"{each.name} ({each.unit or 'none'})"
            for each in recording.channels
            if each.unit not in NANOVOLTS
        ]
        raise InputError(
            f"the leads of {recording.name} cannot be added, because the unit of {', '.join(odd)} is not "
            "a voltage; give --unit for those without one, or correct the file"
        )
    steps = np.array([each.scale * NANOVOLTS.get(each.unit, 1.0) for each in recording.channels])
    largest = int(np.abs(steps).argmax())
    return recording.channels[largest], steps / steps[largest]
