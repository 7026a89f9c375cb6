"""The onset and end of the QRS complex, from the spatial velocity."""

import numpy as np
from scipy import ndimage

from host.vcg.traces import QRS_REACH_S, Trace, ramp

_SIGMA_S = 0.003
_LONGEST_SIDE_S = 0.18  # from the steepest point to either boundary
_SPIKE_S = 0.012  # a median over this time removes a pacing spike
_STEEP_S = 0.02  # the QRS's speed is that which it keeps up for this long
_NOTCH_S = 0.016  # a lull shorter than this does not end the QRS
_PLATEAU_S, _PLATEAU_SHARES = (
    0.04,
    (0.2, 0.3),
)  # nor does this, if a steep stroke follows: a bundle branch block
_ONSET_SHARES = (0.03, 0.09)  # of the QRS's speed
_END_SHARES = (0.04, 0.12)
_LEVEL_S = (0.028, 0.008)


def find_qrs(trace: Trace, centre_s: float, interval_s: float) -> tuple[float, float]:
    size = 2 * round(_SPIKE_S * trace.rate_hz / 2) + 1
    spikeless = Trace(ndimage.median_filter(trace.values, (1, size), mode="nearest"), trace.rate_hz)
    near = trace.span(centre_s - QRS_REACH_S, centre_s + QRS_REACH_S)
    steep = float(np.sort(spikeless.speed(_SIGMA_S)[near])[-round(_STEEP_S * trace.rate_hz) :][0])
    middle_s = (near.start + int(spikeless.speed(0.01)[near].argmax())) / trace.rate_hz
    side_s = min(_LONGEST_SIDE_S, interval_s / 2)
    speed, strokes = (trace.bridged(trace.speed(_SIGMA_S), gap_s) for gap_s in (_NOTCH_S, _PLATEAU_S))
    reaches = []
    for span, way, shares in (
        (trace.span(middle_s - side_s, middle_s), -1, _ONSET_SHARES),
        (trace.span(middle_s, middle_s + side_s), 1, _END_SHARES),
    ):
        calm = float(speed[span].min())  # noise, fibrillation or a sloping ST segment
        activity = np.maximum(ramp(speed, calm, steep, shares), ramp(strokes, calm, steep, _PLATEAU_SHARES))
        reaches.append(trace.reach_s(activity[span][::way]))
    return middle_s - reaches[0], middle_s + reaches[1]


def level_span(onset_s: float) -> tuple[float, float]:
    """Where the isoelectric level is read: a cycle of 50 Hz, clear of the QRS's first creeping rise."""
    return onset_s - _LEVEL_S[0], onset_s - _LEVEL_S[1]
