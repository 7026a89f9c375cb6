"""Recordings whose waves are raised cosines, so that each has an area of half its height times its length."""

import numpy as np

from host.recordings import Channel, Recording
from host.vcg.matrices import AXES, LEADS

# Milliseconds from the start of a beat: P onset, P end, QRS onset, QRS end, T onset, T end.
KNOTS_MS = np.array([100.0, 200, 260, 360, 440, 660])


def lobe(times_ms, onset_ms, end_ms):
    return np.sin(np.pi * ((times_ms - onset_ms) / (end_ms - onset_ms)).clip(0, 1)) ** 2


def recording(values, names, rate_hz=500, name="heart"):
    return Recording.from_array(values, rate_hz, [Channel(each, "mV") for each in names], name)


def phases_ms(rate_hz=500, interval_ms=900, seconds=10):
    return np.arange(seconds * rate_hz) * 1000 / rate_hz % interval_ms


def dipole(qrs, t, p=(0.08, 0.12, 0), rate_hz=500):
    """X, Y and Z in mV, with one direction for each wave."""
    waves = [lobe(phases_ms(rate_hz), *ends) for ends in KNOTS_MS.reshape(3, 2)]
    return np.transpose([p, qrs, t]) @ waves


def stretched_pair(matrix, seed, noise_mv=0.01):
    """Eight independent leads, and `matrix` times them with other intervals, at another rate."""
    random = np.random.default_rng(seed)
    lobes = [(100, 170), (130, 200), (260, 300), (270, 320), (285, 335), (300, 350), (320, 360)]
    lobes += [(440, 600), (480, 640), (520, 660)]
    heights = random.normal(size=(8, len(lobes))) * [0.06, 0.06, 0.3, 0.7, 1, 0.6, 0.3, 0.12, 0.15, 0.12]

    def leads(times_ms):
        return heights @ [lobe(times_ms, *ends) for ends in lobes]

    theirs_ms = 100 + np.cumsum([0, *np.diff(KNOTS_MS) * random.uniform(0.8, 1.25, 5)])
    warped_ms = np.interp(phases_ms(1000, 1010), [0, *theirs_ms, 1010], [0, *KNOTS_MS, 900])
    source, target = leads(phases_ms()), matrix @ leads(warped_ms)
    return (
        recording(source + random.normal(0, noise_mv, source.shape), LEADS, name=f"ecg{seed}"),
        recording(target + random.normal(0, noise_mv, target.shape), AXES, 1000, f"vcg{seed}"),
    )
