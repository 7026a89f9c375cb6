"""The onset and end of the QRS complex, from the spatial velocity."""

import numpy as np

from host.vcg.traces import QRS_REACH_S, Trace, ramp

_SIGMA_S = 0.003
_LONGEST_SIDE_S = 0.18  # from the steepest point to either boundary
_STEEP_S = 0.02  # the QRS's speed is that which it keeps up for this long, as no pacing spike does
_NOTCH_S = 0.016
_ONSET_SHARES = (0.03, 0.09)  # of the QRS's speed
_END_SHARES = (0.04, 0.12)
_LEVEL_S = (0.028, 0.008)


def find_qrs(trace: Trace, centre_s: float, interval_s: float) -> tuple[float, float]:
    speed = trace.speed(_SIGMA_S)
    near = trace.span(centre_s - QRS_REACH_S, centre_s + QRS_REACH_S)
    steep = float(np.sort(speed[near])[-round(_STEEP_S * trace.rate_hz) :][0])
    middle_s = (near.start + int(trace.speed(0.01)[near].argmax())) / trace.rate_hz
    side_s = min(_LONGEST_SIDE_S, interval_s / 2)
    speed = trace.bridged(speed, _NOTCH_S)
    reaches = []
    for outwards, (low, high) in (
        (speed[trace.span(middle_s - side_s, middle_s)][::-1], _ONSET_SHARES),
        (speed[trace.span(middle_s, middle_s + side_s)], _END_SHARES),
    ):
        calm = float(outwards.min())  # noise, fibrillation or a sloping ST segment
        reaches.append(trace.reach_s(ramp(outwards, calm + low * steep, calm + high * steep)))
    return middle_s - reaches[0], middle_s + reaches[1]


def level_span(onset_s: float) -> tuple[float, float]:
    """Where the isoelectric level is read: a cycle of 50 Hz, clear of the QRS's first creeping rise."""
    return onset_s - _LEVEL_S[0], onset_s - _LEVEL_S[1]
