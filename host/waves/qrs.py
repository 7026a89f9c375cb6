"""The onset and end of the QRS complex, from the spatial velocity."""

import numpy as np
from scipy import ndimage

from host.waves.traces import QRS_REACH_S, Trace, ramp

_SIGMA_S = 0.003
_LONGEST_SIDE_S = 0.26  # from the steepest point to either boundary
_SLUR_S = 0.1  # the longest that a QRS goes on after its last steep stroke
_SPIKE_S = 0.012  # a median over this time removes a pacing spike
_STEEP_S = 0.02  # the QRS's speed is that which it keeps up for this long
# A lull shorter than this does not end the QRS. Before it, a longer one may be all the PQ segment there is.
_ONSET_NOTCH_S, _END_NOTCH_S = 0.008, 0.016
# Nor does a plateau, as in bundle branch block, if a stroke of these shares of the QRS's speed follows.
_PLATEAUS = ((0.04, (0.25, 0.4)), (0.07, (0.4, 0.55)))
_ONSET_SHARES = (0.03, 0.09)  # of the QRS's speed
_END_SHARES = (0.04, 0.12)
_LEVEL_S = (0.028, 0.008)


def find_qrs(trace: Trace, centre_s: float, interval_s: float) -> tuple[float, float]:
    """Outwards from the steepest point near `centre_s`, until the leads come to rest."""
    size = 2 * round(_SPIKE_S * trace.rate_hz / 2) + 1
    spikeless = Trace(ndimage.median_filter(trace.values, (1, size), mode="nearest"), trace.rate_hz)
    near = trace.span(centre_s - QRS_REACH_S, centre_s + QRS_REACH_S)
    steep = float(np.sort(spikeless.speed(_SIGMA_S)[near])[-round(_STEEP_S * trace.rate_hz) :][0])
    middle_s = (near.start + int(spikeless.speed(0.01)[near].argmax())) / trace.rate_hz
    side_s = min(_LONGEST_SIDE_S, 0.6 * interval_s)
    speed = trace.speed(_SIGMA_S)
    strokes = [(trace.bridged(speed, gap_s), shares) for gap_s, shares in _PLATEAUS]
    reaches = []
    for span, way, notch_s, shares in (
        (trace.span(middle_s - side_s, middle_s), -1, _ONSET_NOTCH_S, _ONSET_SHARES),
        (trace.span(middle_s, middle_s + side_s), 1, _END_NOTCH_S, _END_SHARES),
    ):
        moving = trace.bridged(speed, notch_s)[span][::way]
        floor = float(moving.min())
        stroke = np.max([ramp(curve[span][::way], floor, steep, each) for curve, each in strokes], axis=0)
        # What speed is left beside the QRS is that of noise, fibrillation or a sloping ST segment.
        calm = float(moving[: trace.column(trace.reach_s(stroke) + _SLUR_S) + 1].min())
        reaches.append(trace.reach_s(np.maximum(ramp(moving, calm, steep, shares), stroke)))
    return middle_s - reaches[0], middle_s + reaches[1]


def level_span(onset_s: float) -> tuple[float, float]:
    """Where the isoelectric level is read: a cycle of 50 Hz, clear of the QRS's first creeping rise."""
    return onset_s - _LEVEL_S[0], onset_s - _LEVEL_S[1]
