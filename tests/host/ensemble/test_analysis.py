"""Ensembles of signals that are built here, so that every answer is known, and of labelled records."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from fixedpoint.errors import ParameterError
from host.beats.annotations import Reference, read_reference
from host.ensemble import EnsembleOptions, analyse_ensemble, cross_table, cutting
from host.ensemble.density import choose_threshold, kernel_density
from host.ensemble.eigen import Moments
from host.ensemble.results import components_for, errors_percent
from host.errors import InputError
from host.recordings import Channel, Recording, open_recording

RATE = 250


def bump(time_s, width_s):
    """It has no area, so removing the slow wave leaves it as it is."""
    return (1 - (time_s / width_s) ** 2) * np.exp(-0.5 * (time_s / width_s) ** 2)


def built(count=60, ectopic=(), noise=0.0, alternans=0.0, jitter=0.0, rate=RATE):
    """Two leads with a beat every 0.8 s, and the samples near which the beats lie."""
    random = np.random.default_rng(1)
    time_s = np.arange(round(0.8 * (count + 1) * rate)) / rate
    beats = np.rint(0.8 * rate * np.arange(1, count + 1)).astype(int)
    values = random.normal(0, noise, (2, len(time_s)))
    for index, sample in enumerate(beats):
        near = slice(sample - rate // 2, sample + rate // 2)
        t = time_s[near] - (sample + random.uniform(-jitter, jitter)) / rate
        if index in ectopic:
            values[:, near] += np.outer([1, -1.5], bump(t, 0.035))
        else:
            wave = bump(t, 0.015) + alternans * (-1) ** index * bump(t - 0.25, 0.03)
            values[:, near] += np.outer([1, 0.5], wave)
    return values, beats


def recorded(values, rate=RATE):
    return Recording.from_array(values, rate, [Channel("I", "mV"), Channel("II", "mV")])


def likeness(vector, wave):
    return vector @ wave / np.linalg.norm(wave)


@pytest.mark.parametrize("width", [32, 33])
def test_sums_in_blocks_give_the_svd_and_the_fft_of_the_whole(width):
    windows = np.random.default_rng(0).normal(size=(90, 2, width)).cumsum(axis=2)
    moments = Moments(2, width)
    for block in np.split(windows, [0, 1, 40]):
        moments.add(block)
    group = moments.group("core", 90, 5, windows[:0])
    for lead in range(2):
        rows = windows[:, lead]
        _, values, vectors = np.linalg.svd(rows, full_matrices=False)
        assert np.abs(group.vectors[lead] @ vectors[:5].T) == pytest.approx(np.eye(5), abs=1e-9)
        assert group.shares[lead] == pytest.approx(values**2 / np.sum(rows**2))
        assert group.amplitudes[lead] == pytest.approx(values[:5] / np.sqrt(90))
        left = rows - rows @ group.vectors[lead].T @ group.vectors[lead]
        error = 100 * np.linalg.norm(left) / np.linalg.norm(rows)
        assert errors_percent(group.shares[lead])[4] == pytest.approx(error)
        spectrum, half = np.fft.fft(rows, norm="ortho"), (width + 1) // 2
        pairs = np.sqrt(2) * spectrum[:, 1:half]
        terms = np.hstack([spectrum[:, [0, half][: 2 - width % 2]].real, pairs.real, pairs.imag])
        energies = np.sort(np.sum(terms**2, axis=0))[::-1]
        assert group.fourier_shares[lead] == pytest.approx(energies / np.sum(rows**2))


def test_components_are_counted_by_rms_error_not_by_energy():
    shares = np.array([0.91, 0.06, 0.0275, 0.0025])
    assert errors_percent(shares) == pytest.approx([30, 100 * 0.03**0.5, 5, 0])
    assert [components_for(shares, error) for error in (10, 1)] == [3, 4]
    assert components_for(np.zeros(4), 10) is None


def test_a_beat_and_its_alternans_come_back_from_under_drift_and_jitter():
    values, beats = built(alternans=0.05, jitter=3)
    values += 40 + 0.3 * np.sin(2 * np.pi * 0.1 * np.arange(values.shape[1]) / RATE)
    result = analyse_ensemble(recorded(values), beats=beats[5:-5])
    first, second = result.core.vectors[0, :2]
    offset_s = result.time_s @ first**2  # the reference has a jitter of its own
    beat, alternans = bump(result.time_s - offset_s, 0.015), bump(result.time_s - offset_s - 0.25, 0.03)
    assert likeness(first, beat) > 0.9999
    assert likeness(second, alternans) > 0.999
    heights = np.array([np.linalg.norm(beat), 0.05 * np.linalg.norm(alternans)])
    assert result.core.amplitudes[:, :2] == pytest.approx(np.outer([1, 0.5], heights), rel=0.01)
    assert result.core.shares[0, :2].sum() > 0.9999


@pytest.mark.parametrize("rate", [128, 250, 2000])
def test_ectopic_beats_are_found_and_form_the_periphery(rate):
    values, beats = built(30, ectopic=range(2, 30, 3), noise=0.02, rate=rate)
    result = analyse_ensemble(recorded(values, rate))
    assert result.samples == pytest.approx(beats, abs=0.02 * rate)
    assert np.flatnonzero(result.membership).tolist() == list(range(2, 30, 3))
    assert likeness(result.periphery.vectors[1, 0], -bump(result.time_s, 0.035)) > 0.95


def test_the_periphery_is_aligned_to_its_own_kind():
    values, beats = built(ectopic=range(2, 60, 3), jitter=3)
    assert analyse_ensemble(recorded(values), beats=beats).periphery.shares[0, 0] > 0.999


def test_a_chosen_beat_and_a_fixed_threshold_are_obeyed():
    values, beats = built(ectopic=range(2, 60, 3), noise=0.02)
    chosen = analyse_ensemble(recorded(values), EnsembleOptions(beat_s=2.5), beats=beats)
    assert chosen.reference == 2
    assert np.flatnonzero(chosen.membership == 0).tolist() == list(range(2, 60, 3))
    fixed = analyse_ensemble(recorded(values), EnsembleOptions(threshold=-1), beats=beats)
    assert (fixed.core.beats, fixed.threshold_source) == (60, "fixed")


@pytest.mark.parametrize("count", [1, 2, 12, 200])
@pytest.mark.parametrize("noise", [0, 0.05, 0.15, 0.3])
def test_beats_of_one_kind_stay_together(count, noise):
    values, beats = built(count, noise=noise)
    assert analyse_ensemble(recorded(values), beats=beats).periphery.beats <= count // 50


def test_a_variant_of_the_reference_stays_in_the_core():
    modes = np.random.default_rng(0).normal([[0.3], [1.8], [3.0]], 0.1, (3, 500))
    threshold, source = choose_threshold(kernel_density(np.tanh(modes).ravel()), typical=True)
    assert source == "valley"
    assert modes[0].max() < np.arctanh(threshold) < modes[1].min()


def test_a_gap_costs_only_the_windows_that_it_touches():
    values, beats = built(noise=0.01)
    values[:, beats[10]] = np.nan
    values[0, beats[20] - 50 : beats[24] + 50] = np.nan
    result = analyse_ensemble(recorded(values), beats=beats)
    assert np.flatnonzero(result.membership).tolist() == [10]
    assert (result.unsorted, result.core.windows.tolist()) == (1, [54, 59])
    assert np.nanmin(result.correlations) > 0.98
    assert result.matrix.min() > 0.98


@pytest.mark.parametrize("level", [0.0, 3.3, np.nan])
def test_a_dead_lead_is_named_and_changes_nothing_else(level):
    values, _ = built(20, ectopic=[7], noise=0.01)
    values[0] = level
    result = analyse_ensemble(recorded(values))
    assert np.flatnonzero(result.membership).tolist() == [7]
    assert not result.core.vectors[0].any()
    assert any("no eigenvectors for I:" in note for note in result.notes)


def test_units_do_not_weigh_the_leads():
    values, beats = built(20, ectopic=[7], noise=0.05)
    mixed = Recording.from_array(values * [[1], [1000]], RATE, [Channel("I", "mV"), Channel("II", "uV")])
    expected = analyse_ensemble(recorded(values), beats=beats).correlations
    assert analyse_ensemble(mixed, beats=beats).correlations == pytest.approx(expected)


def test_the_window_ends_before_the_next_beat_unless_it_is_given():
    values, beats = built(20)
    fast = recorded(values, 2 * RATE)  # a beat every 400 ms
    assert analyse_ensemble(fast, beats=beats).time_s[-1] == pytest.approx(0.318)
    given = EnsembleOptions(before_ms=50, after_ms=500)
    assert analyse_ensemble(fast, given, beats=beats).time_s[[0, -1]] == pytest.approx([-0.05, 0.498])


def test_windows_do_not_depend_on_the_blocks(monkeypatch):
    values, beats = built(noise=0.05)
    recording = recorded(values + np.linspace(0, 5, values.shape[1]))
    ((_, whole),) = cutting.cut(recording, beats, 50, 100)
    monkeypatch.setattr(cutting, "_BLOCK_VALUES", 1000)
    blocks = [windows for _, windows in cutting.cut(recording, beats, 50, 100)]
    assert len(blocks) > 5
    assert np.abs(np.concatenate(blocks) - whole).max() < 1e-4


def test_reading_grows_linearly_and_memory_hardly_at_all(monkeypatch):
    monkeypatch.setattr(cutting, "_BLOCK_VALUES", 1 << 16)
    loop = built(10, ectopic=[3, 6], noise=0.02, rate=100)[0][:, 40:840]

    def cost(count):
        read, done = [], []

        def reader(start, stop):
            read.append(stop - start)
            return loop.take(np.arange(start, stop), axis=1, mode="wrap")

        recording = replace(recorded(loop, 100), length=80 * count + 80, reader=reader)
        tracemalloc.start()
        try:
            result = analyse_ensemble(recording, beats=40 + 80 * np.arange(count), progress=done.append)
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
        assert result.matrix.shape == (500, 500)
        assert done == sorted(done)
        assert done[-1] == pytest.approx(1)
        return sum(read), peak

    (short_read, short_peak), (long_read, long_peak) = cost(2000), cost(8000)
    assert long_read <= 4.1 * short_read
    assert long_peak - short_peak < 6000 * 200  # one window is 1,120 bytes


def test_labels_are_paired_one_to_one():
    values, beats = built(5, ectopic=[2])
    result = analyse_ensemble(recorded(values), beats=beats)
    labels = Reference(np.array([195, 205, 400, 610, 900]), ("N", "N", "N", "V", "V"))
    assert cross_table(result, labels) == {
        "N": {"core": 2, "periphery": 0, "unsorted": 0, "missed": 1},
        "V": {"core": 0, "periphery": 1, "unsorted": 0, "missed": 1},
        "unlabelled": {"core": 2, "periphery": 0, "unsorted": 0, "missed": 0},
    }


def test_what_cannot_be_analysed_is_refused():
    values, beats = built(3)
    with pytest.raises(InputError, match="no beat was found"):
        analyse_ensemble(recorded(np.zeros((2, 2500))))
    with pytest.raises(InputError, match="clear of its ends"):
        analyse_ensemble(recorded(values[:, 180:220]), beats=[20])
    with pytest.raises(InputError, match="change --beat"):
        analyse_ensemble(recorded(values), EnsembleOptions(beat_s=0), beats=[2, *beats])
    with pytest.raises(ParameterError, match="beats must be samples"):
        analyse_ensemble(recorded(values), beats=[-1])
    many = Recording.from_array(np.zeros((40, 2000)), 1000, [f"c{index}" for index in range(40)])
    with pytest.raises(ParameterError, match="too much memory"):
        analyse_ensemble(many, beats=[1000])


@pytest.mark.parametrize("name", ["106", "119", "208"])
def test_ventricular_and_normal_beats_part_on_real_records(records, name):
    path = records / "mitdb" / f"{name}.hea"
    table = cross_table(analyse_ensemble(open_recording(path)), read_reference(path))
    assert table["N"]["core"] >= 0.95 * sum(table["N"].values())
    assert table["V"]["periphery"] >= 0.95 * sum(table["V"].values())
