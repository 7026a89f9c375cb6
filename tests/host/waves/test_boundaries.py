"""Beats made of lobes whose boundaries and areas are known."""

from dataclasses import replace

import numpy as np
import pytest

from host.errors import InputError
from host.recordings import Channel, Recording
from host.synth import synthesize_ecg
from host.waves.beat import representative_beat
from host.waves.boundaries import NO_P, NO_T, find_waves, levelled

BOUNDARIES = ("p_onset", "p_end", "qrs_onset", "qrs_end", "t_onset", "t_end")
# Over -1 to 1. The Gaussian's boundaries are taken at three standard deviations.
SHAPES = {
    "gaussian": lambda x: np.exp(-4.5 * np.minimum(x * x, 50)),
    "half-sine": lambda x: np.cos(np.pi / 2 * x.clip(-1, 1)),
    "triangle": lambda x: (1 - np.abs(x)).clip(0),
}
AREAS = {"gaussian": np.sqrt(2 * np.pi) / 6, "half-sine": 2 / np.pi, "triangle": 0.5}  # for a width of 1
P, QRS, T = np.array([[0.06, 0.12, -0.03], [1.2, 0.7, 0.4], [0.3, 0.2, -0.15]])
USUAL = (-0.16, -0.06, 0, 0.09, 0.2, 0.4)  # the boundaries, in seconds from QRS onset
FIRST_S = 0.7


def lobe(times_s, first_s, last_s, vector, shape="half-sine"):
    return np.outer(vector, SHAPES[shape]((2 * times_s - first_s - last_s) / (last_s - first_s)))


def heart(shape="half-sine", rate_hz=500, interval_s=1.0, edges=USUAL, p=P, t=T, seconds=10, onsets_s=None):
    """Times, and X, Y and Z."""
    times_s = np.arange(round(seconds * rate_hz)) / rate_hz
    onsets_s = np.arange(FIRST_S, seconds, interval_s) if onsets_s is None else onsets_s
    return times_s, sum(
        lobe(times_s - onset_s, *edges[2 * wave : 2 * wave + 2], vector, shape)
        for onset_s in onsets_s
        for wave, vector in enumerate((p, QRS, t))
    )


def recorded(values, rate_hz=500):
    return Recording.from_array(values, rate_hz, [Channel(name, "mV") for name in "XYZUVW"[: len(values)]])


def boundaries_s(recording, interval_s=1.0):
    """From the true QRS onset; NaN for a missing one."""
    beat = representative_beat(recording)
    waves = find_waves(beat)
    centre_s = (beat.samples[0] / beat.rate_hz - FIRST_S + 0.05) % interval_s - 0.05
    columns = np.array([getattr(waves, name) for name in BOUNDARIES], dtype=float)
    assert (np.diff(columns[~np.isnan(columns)]) > 0).all()
    return (columns - beat.centre) / beat.rate_hz + centre_s


def gradient(recording):
    beat = representative_beat(recording)
    waves = find_waves(beat)
    return levelled(beat, waves).values[:, waves.qrs_onset : waves.t_end + 1].sum(axis=1) / beat.rate_hz


def area(shape="half-sine"):
    return AREAS[shape] * (0.09 * QRS + 0.2 * T)


@pytest.mark.parametrize("rate_hz", [100, 360, 500, 4000])
@pytest.mark.parametrize("shape", SHAPES)
def test_boundaries_of_clean_lobes(shape, rate_hz):
    found = boundaries_s(recorded(heart(shape, rate_hz)[1], rate_hz))
    assert (np.abs(found - USUAL) <= np.array([12, 12, 6, 6, 40, 15]) / 1000 + 1 / rate_hz).all(), found


@pytest.mark.parametrize(
    ("interval_s", "edges"),
    [
        (2.0, (-0.22, -0.11, 0, 0.1, 0.28, 0.54)),
        (1.0, (-0.36, -0.25, 0, 0.09, 0.2, 0.4)),  # first-degree block
        (1.0, (-0.1, -0.02, 0, 0.09, 0.2, 0.4)),  # a short PR interval
        (1.0, (-0.16, -0.06, 0, 0.09, 0.36, 0.6)),  # a long QT interval
        (0.8, (-0.18, -0.08, 0, 0.18, 0.24, 0.46)),  # a wide QRS
        (0.6, USUAL),
        (0.5, (-0.14, -0.05, 0, 0.08, 0.15, 0.31)),
        (0.4, (-0.11, -0.04, 0, 0.08, 0.12, 0.26)),
        (0.3, (-0.08, -0.03, 0, 0.06, 0.09, 0.19)),
    ],
)
@pytest.mark.parametrize("shape", SHAPES)
def test_rates_and_intervals(shape, interval_s, edges):
    found = boundaries_s(recorded(heart(shape, interval_s=interval_s, edges=edges)[1]), interval_s)
    assert (np.abs(found - edges) <= np.array([15, 15, 10, 10, 50, 20]) / 1000).all(), found


@pytest.mark.parametrize("drift_mv", [0, 0.3])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_area_survives_offset_and_drift(shape, drift_mv):
    times_s, values = heart(shape)
    drift = 100 + 0.2 * times_s + np.sin(2 * np.pi * 0.15 * times_s + np.arange(3)[:, None])
    error = gradient(recorded(values + drift_mv * drift)) - area(shape)
    assert np.linalg.norm(error) < 0.01 * np.linalg.norm(area(shape))


@pytest.mark.parametrize(("seconds", "onsets_s"), [(1.5, [0.7]), (0.8, [0.25]), (2.3, [0.7, 1.7])])
def test_one_or_two_beats_are_enough(seconds, onsets_s):
    times_s, values = heart(seconds=seconds, onsets_s=onsets_s)
    assert gradient(recorded(values + 1 + 0.1 * times_s)) == pytest.approx(area(), rel=0.01)


@pytest.mark.parametrize("mains_hz", [50, 50.1, 60])
def test_hum_and_noise_hardly_move_the_boundaries(mains_hz):
    times_s, values = heart("gaussian")
    noise = np.random.default_rng(0).normal(0, 0.005, values.shape)
    moved = boundaries_s(recorded(values + noise + 0.1 * np.sin(2 * np.pi * mains_hz * times_s)))
    assert moved == pytest.approx(boundaries_s(recorded(values)), abs=0.007)


def test_a_biphasic_t_wave_ends_after_its_second_lobe_and_before_the_u_wave():
    times_s, values = heart()
    phase_s = (times_s - FIRST_S) % 1
    assert boundaries_s(recorded(values + lobe(phase_s, 0.4, 0.5, -0.6 * T)))[5] == pytest.approx(
        0.5, abs=0.02
    )
    with_u = values + lobe(phase_s, 0.42, 0.6, 0.15 * T)
    assert boundaries_s(recorded(with_u))[5] == pytest.approx(0.4, abs=0.02)


def test_a_pacing_spike_does_not_cut_the_qrs_short():
    times_s, values = heart(edges=(-0.16, -0.06, 0, 0.17, 0.24, 0.46), p=0 * P)
    found = boundaries_s(recorded(values + lobe((times_s - FIRST_S + 0.5) % 1, 0.496, 0.5, [4, -3, 5])))
    assert found[2:4] == pytest.approx([0, 0.17], abs=0.016)


@pytest.mark.parametrize("noise_mv", [0, 0.02])
def test_a_missing_p_wave_is_reported(noise_mv):
    values = heart("gaussian", p=0 * P)[1]
    values += np.random.default_rng(1).normal(0, noise_mv, values.shape)
    waves = find_waves(representative_beat(recorded(values)))
    assert (waves.p_onset, waves.p_end, waves.notes) == (None, None, (NO_P,))


@pytest.mark.parametrize("seed", range(3))
def test_fibrillation_has_no_p_wave(seed):
    random = np.random.default_rng(seed)
    times_s, values = heart(p=0 * P, onsets_s=np.cumsum(random.uniform(0.5, 1.1, 14)))
    phases = 2 * np.pi * 6 * times_s + np.cumsum(random.normal(0, 0.08, values.shape), axis=1)
    assert find_waves(representative_beat(recorded(values + 0.06 * np.sin(phases)))).p_onset is None


@pytest.mark.parametrize("ratio", [3, 4, 5])
def test_flutter_in_step_with_the_qrs_has_no_p_wave(ratio):
    times_s, values = heart(p=0 * P, interval_s=0.22 * ratio, edges=(-0.16, -0.06, 0, 0.09, 0.16, 0.34))
    phases = 2 * np.pi * times_s / 0.22
    values += np.outer([0.02, 0.08, 0.04], np.sin(phases) + 0.3 * np.sin(2 * phases))
    assert find_waves(representative_beat(recorded(values))).p_onset is None


def test_a_missing_t_wave_is_noted():
    assert find_waves(representative_beat(recorded(heart(t=0 * T)[1]))).notes == (NO_T,)


@pytest.mark.parametrize("seed", [0, 1, 2, 13])  # the U and P waves of the last are a cycle of flutter apart
def test_the_synthetic_ecg_in_twelve_leads_and_in_three(seed):
    beat = representative_beat(synthesize_ecg(seed=seed))
    twelve, three = (
        np.array([getattr(find_waves(beat, leads), name) for name in BOUNDARIES]) / beat.rate_hz
        for leads in (None, ["V6", "aVF", "V2"])
    )
    # Its lobes, out to 2.5 standard deviations: P 123 ms, QRS 97 ms, and QT 396 ms at 60 beats a minute.
    assert twelve[1] - twelve[0] == pytest.approx(0.123, abs=0.02)
    assert twelve[3] - twelve[2] == pytest.approx(0.097, abs=0.015)
    assert twelve[5] - twelve[2] == pytest.approx(0.044 + 0.352 * np.sqrt(beat.interval_s), abs=0.03)
    assert three == pytest.approx(twelve, abs=0.012)


def test_the_unit_does_not_matter_and_a_flat_beat_is_refused():
    beat = representative_beat(recorded(heart()[1]))
    assert find_waves(replace(beat, values=1000 * beat.values + 7)) == find_waves(beat)
    with pytest.raises(InputError, match="flat"):
        find_waves(replace(beat, values=0 * beat.values))


def test_the_mean_is_linear_in_the_channels():
    times_s, values = heart()
    values += np.random.default_rng(2).normal(0, 0.01, values.shape) + 0.2 * np.sin(times_s)
    matrix = np.array([[1, 2, -1], [0.5, 0, 3]])
    beat = representative_beat(recorded(np.vstack([values, matrix @ values])), ["X", "Y", "Z"])
    assert beat.values[3:] == pytest.approx(matrix @ beat.values[:3], abs=1e-9)


@pytest.mark.parametrize("every", [1, 3])
def test_ectopic_beats_are_left_out(every):
    onsets_s = np.arange(FIRST_S, 20, 1.6)
    times_s, values = heart(seconds=20, onsets_s=onsets_s)
    for onset_s in onsets_s[::every] + 0.6:
        values += lobe(times_s - onset_s, 0, 0.16, [-1, 1.5, -1]) + lobe(
            times_s - onset_s, 0.16, 0.4, [0.4, -0.5, 0]
        )
    beat = representative_beat(recorded(values))
    assert beat.found > len(onsets_s)
    assert ((beat.samples / 500 - FIRST_S) % 1.6 < 0.09).all()
    assert gradient(recorded(values)) == pytest.approx(area(), rel=0.01)


def test_noisy_and_incomplete_beats_are_left_out():
    values = heart()[1]
    values[1, 1500:1550] += 0.4
    values[2, 3000:3010] = np.nan
    beat = representative_beat(recorded(values))
    assert not {2, 5} & set((beat.samples // 500).tolist())
    assert gradient(recorded(values)) == pytest.approx(area(), rel=0.01)


def test_a_channel_that_is_missing_throughout_stays_missing():
    values = heart()[1]
    values[1] = np.nan
    beat = representative_beat(recorded(values))
    assert np.isnan(beat.values).all(axis=1).tolist() == [False, True, False]
    assert "every beat has missing samples in Y" in beat.notes
    assert find_waves(beat).notes == ()


def test_a_long_recording_is_sampled_evenly_and_read_in_pieces():
    cycle, spans = heart(rate_hz=250)[1][:, 500:750], []

    def read(start, stop):
        spans.append(stop - start)
        return cycle[:, np.arange(start, stop) % 250]

    beat = representative_beat(replace(recorded(cycle, 250), length=250 * 3600, reader=read))
    assert beat.found == pytest.approx(3600, abs=1)
    assert 200 <= len(beat.samples) <= 360
    assert np.histogram(beat.samples, 4, (0, 250 * 3600))[0].min() > 0.2 * len(beat.samples)
    assert max(spans) < 250 * 900


@pytest.mark.parametrize(
    "values",
    [
        np.zeros((3, 0)),
        np.ones((3, 5000)),
        np.full((3, 5000), np.nan),
        np.random.default_rng(3).normal(0, 0.3, (3, 5000)),
        np.random.default_rng(3).normal(0, 0.3, (1, 5000)),
        np.outer(QRS, np.sin(2 * np.pi * 50 * np.arange(5000) / 500)),
        np.outer(QRS, np.sin(2 * np.pi * 3 * np.arange(5000) / 500)),
        heart()[1][:, 340:400],
    ],
    ids=["empty", "flat", "missing", "noise", "one lead of noise", "hum", "sine", "a QRS alone"],
)
def test_a_recording_without_beats_is_refused(values):
    with pytest.raises(InputError):
        representative_beat(recorded(values))
