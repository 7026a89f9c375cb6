from fractions import Fraction

import numpy as np
import pytest
from scipy.signal import welch

from fixedpoint.codecs.keypoints import KeypointsCodec
from host.comparison import compare
from host.frontend import FrontEnd
from host.pulse.intake import is_optical
from host.pulse.measures import PulseMeter
from host.recordings import Channel, Recording
from host.streams import EncodeOptions, StreamFile, encode
from host.streams.keypoints import key_points, upsampled
from host.synth import synthesize_ppg

WAVE = synthesize_ppg(30).read()[0]


@pytest.fixture
def coded(tmp_path):
    def coded(recording, codec=None, **options):
        result = encode(recording, tmp_path / "a.crg", EncodeOptions(codec or KeypointsCodec(), **options))
        return result, StreamFile(tmp_path / "a.crg")

    return coded


def ppg(*rows, names=("PLETH",)):
    return Recording.from_array(rows, 200, names)


@pytest.mark.parametrize("codes", [False, True])
@pytest.mark.parametrize("rate_hz", [25, 125, 1000])
def test_any_rate_keeps_the_bound_and_the_pulse(coded, rate_hz, codes):
    recording, front_end = synthesize_ppg(20, rate_hz=rate_hz), FrontEnd(codes)
    _, stream = coded(recording, front_end=front_end)
    assert stream.header.rate_hz == (rate_hz if codes else 200)
    assert stream.header.segment_length == min(60 * stream.header.rate_hz, 40_000)
    (pulse,) = compare(recording, stream, front_end).pulses
    assert 1 < pulse.max_error_percent <= 5.2
    assert abs(pulse.pulse_rate_change_bpm) < 0.5
    assert abs(pulse.pulse_amplitude_change_percent) < 1


def test_a_ppg_in_volts_is_fitted_too(coded):
    result, stream = coded(ppg(1.5 + WAVE / 2000, names=[Channel("PPG", "V")]))
    assert (result.clipped, np.ptp(stream.recording.read())) == ({}, 4095)


def test_raw_counts_with_a_start_up_jump_keep_their_pulses(coded):
    counts = np.array([180_000 - WAVE, 120_000 - WAVE // 2])
    counts[:, :50] = 0
    recording = ppg(*counts, WAVE * 0, names=("RED_ADC", "IR_ADC", "BATTERY"))
    result, stream = coded(recording, front_end=FrontEnd(invert=True))
    assert result.clipped == {"RED_ADC": 50, "IR_ADC": 50}
    assert sum("jump" in note and "0.25 s" in note for note in result.notes) == 2
    codes = stream.recording.read(50)
    assert np.ptp(codes, axis=1).min() > 3900
    assert np.corrcoef(codes[0], WAVE[50:])[0, 1] > 0.99
    assert np.abs(stream.recording.physical(50)[0] - counts[0, 50:]).max() <= 0.053 * np.ptp(WAVE)
    assert max(each.max_error_percent for each in compare(recording, stream).pulses) <= 5.2


@pytest.mark.parametrize("offset", [0, 2048, 200_000])
def test_inverted_codes_keep_their_word_and_come_back(coded, offset):
    recording = ppg(offset - WAVE)
    _, stream = coded(recording, KeypointsCodec(0), front_end=FrontEnd(codes=True, invert=True))
    assert stream.header.bits == (16 if offset > 2048 else 12)
    assert np.ptp(stream.recording.read() - WAVE) == 0
    assert np.array_equal(stream.recording.physical(), recording.physical())
    assert compare(recording, stream, FrontEnd(codes=True)).prd == 0


def test_pulses_that_the_error_would_hide_are_named(coded):
    stepped = WAVE + 100_000 * (np.arange(len(WAVE)) > 4000)
    (note,) = [note for note in coded(ppg(stepped))[0].notes if "--max-error" in note]
    advice = float(note.partition("--max-error ")[2].split()[0])
    _, stream = coded(ppg(stepped), KeypointsCodec(round(100 * advice)))
    assert 0.02 < np.abs(stream.recording.physical() - stepped).max() / np.ptp(WAVE) < 0.11
    assert not any("--max-error" in note for note in coded(ppg(WAVE))[0].notes)


def test_flat_clipped_and_missing_stretches(coded):
    rows = np.array([WAVE.clip(max=300), np.full_like(WAVE, 123_456.7), np.full_like(WAVE, np.nan)])
    rows[0, 1000:1500], rows[0, 3000:4000] = np.nan, -500
    recording = Recording.from_array(rows, 125, ("red", "ir", "green"))
    _, stream = coded(recording)
    decoded = stream.recording.physical()
    assert np.isnan(decoded).sum(axis=1).tolist() == [800, 0, 9600]
    assert decoded[1] == pytest.approx(123_456.7)
    clipped, flat, _ = compare(recording, stream).pulses
    assert clipped.max_error_percent <= 5.2
    assert (flat.max_error_percent, flat.pulse_rate_bpm, flat.spectral_error_percent) == (0, None, None)


def test_names_of_optical_channels():
    assert all(map(is_optical, ("PLETH", "ppg1", "RED_ADC", "irCount", "PPG Green")))
    assert not any(map(is_optical, ("II", "RESP", "AIRFLOW", "filtered", "PPG_STATUS", "SPO2_PCT")))


@pytest.mark.parametrize("part", [777, 12_000, 10**6])
def test_the_measures_equal_those_of_the_whole_signal(part):
    turns = 2 * np.pi * np.arange(40_123) / 200
    pair = np.array([1000 * np.sin(1.2 * turns), 900 * np.sin(1.25 * turns) + 7])
    meter = PulseMeter("a", 200, 12)
    for start in range(0, pair.shape[1], part):
        meter.add(pair[:, start : start + part])
        assert meter._run.shape[1] < 14_000
    result, power, errors = meter.result(), welch(pair, 200, nperseg=1600)[1], pair[1] - pair[0]
    assert result.spectral_error_percent == pytest.approx(100 * np.ptp(power, axis=0).max() / power[0].max())
    assert result.max_error_percent == pytest.approx(np.abs(errors).max() / 40.96)
    assert result.error_variance == pytest.approx(errors.var())
    assert (result.pulse_rate_bpm, result.pulse_rate_change_bpm) == pytest.approx((72, 3), abs=0.1)
    assert result.pulse_amplitude_codes == pytest.approx(2000, abs=1)
    assert result.pulse_amplitude_change_percent == pytest.approx(-10, abs=0.1)


@pytest.mark.parametrize("paper", [False, True])
def test_upsampling_keeps_the_samples_and_bridges_the_seams(coded, paper):
    rows = np.array([WAVE[:1001], -WAVE[:1001]]) + 2048
    rows[1, 500:600] = np.nan
    _, stream = coded(
        ppg(*rows, names=("red", "ir")), KeypointsCodec(paper=paper), front_end=FrontEnd(True), segment_s=1
    )
    plain, fine = stream.recording.read(), upsampled(stream, 4)
    values = fine.read()
    assert (fine.rate_hz, fine.length) == (Fraction(800), 4004)
    np.testing.assert_array_equal(values[:, ::4], plain)
    np.testing.assert_array_equal(np.isnan(values), np.isnan(plain).repeat(4, axis=1))
    np.testing.assert_array_equal(values, upsampled(stream, 4, model=True).read())
    np.testing.assert_array_equal(upsampled(stream, 4, 0.9, 3).read(3), values[:, 723:2400])
    for seam in (200, 400, 800):
        line = np.linspace(plain[0, seam - 1], plain[0, seam], 5)
        assert np.abs(values[0, 4 * seam - 4 : 4 * seam + 1] - line).max() <= 0.5
    points = list(key_points(stream))
    assert {"maximum", "minimum"} <= {point.kind for point in points}
    assert all(plain[int(point.channel == "ir"), point.sample] == point.code for point in points)
