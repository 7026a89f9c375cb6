"""Pairs of recordings, and the sums over their samples that least squares needs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from host.errors import InputError
from host.recordings import FloatArray, Recording
from host.resampling import resample
from host.vcg.sources import has_eight_leads, orthogonal_names

_HIGH_PASS_HZ = 0.5
_SLACK_S = 0.02


@dataclass(frozen=True)
class Pair:
    """The leads to transform, and the measured X, Y and Z. One recording may be both."""

    source: Recording
    target: Recording

    @property
    def name(self) -> str:
        names = dict.fromkeys((self.source.name, self.target.name))
        return " + ".join(names)


def pair_up(recordings: Sequence[Recording]) -> list[Pair]:
    """Each recording goes with the next, unless it holds both kinds of lead and the next is no mere XYZ."""
    pairs, rest = [], list(recordings)
    while rest:
        source = rest.pop(0)
        holds_both = has_eight_leads(source) and orthogonal_names(source)
        if holds_both and (not rest or has_eight_leads(rest[0])):
            pairs.append(Pair(source, source))
        elif rest and orthogonal_names(rest[0]):
            pairs.append(Pair(source, rest.pop(0)))
        else:
            raise InputError(
                f"{source.name} has no partner: give each ECG followed by its recording of X, Y and Z, "
                "or recordings that hold both"
            )
    return pairs


def side_by_side(source: Recording, target: Recording) -> Recording:
    """The channels of two simultaneous recordings, at the source's rate."""
    lengths_s = [float(each.length / each.rate_hz) for each in (source, target)]
    if abs(lengths_s[0] - lengths_s[1]) > _SLACK_S:
        raise InputError(
            f"{source.name} lasts {lengths_s[0]:g} s and {target.name} {lengths_s[1]:g} s; give --align if "
            "they were recorded one after the other, or --end to cut both"
        )
    target = resample(target, source.rate_hz)
    renamed = (replace(channel, name=f"measured {channel.name}") for channel in target.channels)
    return replace(
        source,
        channels=(*source.channels, *renamed),
        length=min(source.length, target.length),
        reader=lambda start, stop: np.vstack([source.read(start, stop), target.read(start, stop)]),
        notes=(*source.notes, *target.notes),
    )


def moments(values: FloatArray) -> FloatArray:
    """The mean product of each two rows, with a last row of ones."""
    rows = np.vstack([values, np.ones(values.shape[1])])
    products: FloatArray = rows @ rows.T / values.shape[1]
    return products


def whole_moments(both: Recording) -> FloatArray:
    """`moments` over every instant that has all leads, without baseline drift.

    The filter starts anew in each window. It treats all leads alike, so the matrix between them stays.
    """
    from scipy.signal import butter, sosfiltfilt

    rate_hz = float(both.rate_hz)
    if rate_hz <= 2 * _HIGH_PASS_HZ:
        raise InputError(f"{both.name} is sampled at {rate_hz:g} Hz, which is no ECG; check --rate")
    sections = butter(2, _HIGH_PASS_HZ, "highpass", fs=rate_hz, output="sos")
    total, count = np.zeros((len(both.channels) + 1,) * 2), 0
    for start, stop in both.windows():
        values = both.read(start, stop)
        present = np.flatnonzero(~np.isnan(values).any(axis=0))
        if len(present):
            bridged = [np.interp(np.arange(stop - start), present, row[present]) for row in values]
            padding = min(round(rate_hz / _HIGH_PASS_HZ), stop - start - 1)
            filtered = sosfiltfilt(sections, bridged, padtype="even", padlen=padding)
            total += len(present) * moments(filtered[:, present])
            count += len(present)
    if not count:
        raise InputError(f"{both.name} has no instant at which all leads are present")
    return total / count
