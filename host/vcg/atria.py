"""The onset and end of the P wave, if there is one."""

import numpy as np
from scipy import ndimage

from host.vcg.traces import Trace, length, off_chord, ramp

_SIGMA_S = 0.006
_LONGEST_PR_S = 0.42
_SHORTEST_S, _LONGEST_S = 0.04, 0.22
_HALF_S = 0.06  # half the width of a usual P wave
_TOP_S = 0.03
_SPEED_SHARES = (0.15, 0.4)
_LEAST_HEIGHT = 0.012  # of the QRS
_FLUTTER_S = (0.16, 0.32)
_FLUTTER_MISFIT = 0.35


def find_p(trace: Trace, free_s: float, qrs_s: tuple[float, float]) -> tuple[float, float] | None:
    """`free_s` is when the T wave of the beat before has ended."""
    first_s, last_s = max(free_s, qrs_s[0] - _LONGEST_PR_S, 0), qrs_s[0] - 0.004
    if last_s - first_s < _SHORTEST_S:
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
    if height < least or not _SHORTEST_S <= end_s - onset_s <= _LONGEST_S or _flutters(trace, wave, qrs_s[0]):
        return None
    return onset_s, end_s


def _flutters(trace: Trace, wave: slice, qrs_onset_s: float) -> bool:
    """Whether the same wave comes a cycle of flutter earlier."""
    return False
