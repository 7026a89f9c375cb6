"""The onset and end of the P wave, if there is one."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from host.waves.traces import Trace, length, off_chord, ramp

_SIGMA_S = 0.006
_LONGEST_PR_S = 0.42
_SHORTEST_S, _LONGEST_S = 0.04, 0.22
_HALF_S = 0.06  # half the width of a usual P wave
_GUARD_S = 0.008  # before QRS onset
_TOP_S = 0.03  # the longest lull within it
_SPEED_SHARES = (0.08, 0.32)  # of its highest speed
_LEAST_HEIGHT = 0.012  # of the QRS
_FLUTTER_S = (0.16, 0.32)
_REST_S, _REST_SHARE = 0.04, 0.15  # an isoelectric line: so long a time under this share of the highest speed
_FLUTTER_OVERLAP_S = 0.08
_FLUTTER_MISFIT = 0.4  # 0 for a perfect repeat, 1 for unrelated stretches


def find_p(trace: Trace, free_s: float, qrs_s: tuple[float, float]) -> tuple[float, float] | None:
    """`free_s` is when the T wave of the beat before has ended."""
    first_s, last_s = max(free_s, qrs_s[0] - _LONGEST_PR_S, 0), qrs_s[0] - _GUARD_S
    if last_s - first_s < _SHORTEST_S:
        return None
    # A flutter wave on the T wave's tail may have been taken for part of it.
    if any(_flutters(trace, max(free_s - back_s, 0), last_s) for back_s in (0, _HALF_S)):
        return None
    before, span = trace.held(first_s, last_s), trace.span(first_s, last_s)
    values, speed = before.smoothed(_SIGMA_S)[:, span], before.speed(_SIGMA_S)[span]
    half = round(_HALF_S * trace.rate_hz)
    padded = np.pad(values, ((0, 0), (half, half)), mode="edge")
    # A hump differs from what lies to both sides of it; a slope, or the foot of a hump, does not.
    left, right = values - padded[:, : -2 * half], values - padded[:, 2 * half :]
    peak = int((left * right).sum(axis=0).argmax())
    near = slice(max(peak - half, 0), peak + half + 1)
    steep = float(speed[near].max())
    rise = near.start + int(speed[near.start : peak + 1].argmax())
    fall = peak + int(speed[peak : near.stop].argmax())
    speed = ndimage.grey_closing(np.pad(speed, half), 2 * round(_TOP_S * trace.rate_hz / 2) + 1)[half:-half]
    reaches = []
    for outwards in (speed[rise::-1], speed[fall:]):
        calm = float(outwards[: 2 * half].min())
        reaches.append(trace.reach_s(ramp(outwards, calm, steep - calm, _SPEED_SHARES)))
    onset_s = (span.start + rise) / trace.rate_hz - reaches[0]
    end_s = (span.start + fall) / trace.rate_hz + reaches[1]

    wave = trace.span(onset_s, end_s)
    height = length(off_chord(before.smoothed(_SIGMA_S)[:, wave])).max()
    noise = np.median(length(trace.values - trace.smoothed(_SIGMA_S))[span])
    least = max(_LEAST_HEIGHT * length(off_chord(trace.values[:, trace.span(*qrs_s)])).max(), 2 * noise)
    return (onset_s, end_s) if height >= least and _SHORTEST_S <= end_s - onset_s <= _LONGEST_S else None


def _flutters(trace: Trace, first_s: float, last_s: float) -> bool:
    """Whether the stretch between T and QRS never rests, and repeats itself at a rate of flutter."""
    slopes = trace.held(first_s, last_s).velocity(0.01)[:, trace.span(first_s, last_s)]
    speed, size = length(slopes), round(_REST_S * trace.rate_hz)
    if sliding_window_view(speed, min(size, len(speed))).max(axis=1).min() <= _REST_SHARE * speed.max():
        return False
    shortest, longest = (round(cycle_s * trace.rate_hz) for cycle_s in _FLUTTER_S)
    energy = float(np.mean(slopes**2))
    for lag in range(shortest, min(longest, slopes.shape[1] - round(_FLUTTER_OVERLAP_S * trace.rate_hz))):
        early, late = slopes[:, :-lag], slopes[:, lag:]
        power = np.mean(early**2 + late**2)  # two calm stretches are alike too, but hold little of it
        if power > energy and np.mean((early - late) ** 2) < _FLUTTER_MISFIT * power:
            return True
    return False
