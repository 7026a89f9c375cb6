import numpy as np
import pytest

from fixedpoint.errors import ParameterError
from host.errors import InputError
from host.recordings import open_recording
from host.vcg.fit import FitOptions, Pair, fit_matrix, pair_up
from host.vcg.matrices import AXES, LEADS, load_matrix
from tests.host.vcg.hearts import dipole, recording, stretched_pair

KNOWN = np.random.default_rng(7).uniform(-0.6, 0.6, (3, 8))
TURN = np.array([[1.1, 0.2, 0], [-0.1, 0.9, 0.1], [0.2, 0, 1.3]])


def noise_pair(matrix, seed=0):
    leads = np.random.default_rng(seed).normal(0, 0.3, (8, 2000))
    return Pair(recording(leads, LEADS), recording(matrix @ leads + [[1], [-2], [3]], AXES))


@pytest.fixture(scope="module")
def stretched():
    return [Pair(*stretched_pair(KNOWN, seed)) for seed in range(6)]


def test_simultaneous_leads_need_no_beats_and_no_common_zero():
    assert fit_matrix([noise_pair(KNOWN)]).matrix == pytest.approx(KNOWN, abs=1e-6)


def test_gaps_are_left_out():
    pair = noise_pair(KNOWN)
    leads, measured = pair.source.read(), pair.target.read()
    leads[2, 100:300] = measured[0, 900:] = np.nan
    found = fit_matrix([Pair(recording(leads, LEADS), recording(measured, AXES))])
    assert found.matrix == pytest.approx(KNOWN, abs=1e-6)


def test_a_correction_follows_its_matrix():
    found = fit_matrix([noise_pair(TURN @ load_matrix("kors"))], FitOptions(correct="kors"))
    assert found.correction == pytest.approx(TURN, abs=1e-6)
    assert found.matrix == pytest.approx(TURN @ load_matrix("kors"), abs=1e-6)


def test_a_correction_between_two_measured_systems():
    first = noise_pair(KNOWN).target
    found = fit_matrix([Pair(first, recording(TURN @ first.read(), AXES))], FitOptions(correct="measured"))
    assert found.correction == pytest.approx(TURN, abs=1e-6)
    assert found.matrix is None


def test_a_pair_that_is_left_out_is_judged_by_the_others_matrix():
    found = fit_matrix([noise_pair(np.eye(3, 8)), noise_pair(2 * np.eye(3, 8))])
    assert found.matrix == pytest.approx(1.5 * np.eye(3, 8), abs=1e-6)
    assert found.leave_one_out.rms_uv == pytest.approx([300] * 3, rel=0.05)
    assert found.fitted.rms_uv == pytest.approx([150] * 3, rel=0.05)


def test_a_known_matrix_is_recovered_from_stretched_noisy_pairs(stretched):
    found = fit_matrix(stretched, FitOptions(align=True))
    assert found.matrix == pytest.approx(KNOWN, abs=0.01)
    assert max(found.leave_one_out.rms_uv) < 10
    angle = found.leave_one_out.concordance["qrs_t_angle_deg"]
    assert 0.95 < angle.low <= angle.value <= angle.high
    assert angle.count == 6
    plain = fit_matrix(stretched, FitOptions(align=True, refine=False))
    assert plain.matrix == pytest.approx(KNOWN, abs=0.15)


@pytest.mark.parametrize("interval", ["qt", "p-qrs", "10:70"])
def test_any_interval_can_be_fitted(stretched, interval):
    found = fit_matrix(stretched[:4], FitOptions(align=True, interval=interval))
    assert found.matrix == pytest.approx(KNOWN, abs=0.03)


def test_only_the_interval_counts():
    first, second = dipole((1.2, 0.9, 0), (0.3, 0, 0.2)), dipole((2.4, 1.8, 0), (-0.3, 0, -0.2))
    pair = Pair(recording(first, AXES), recording(second, AXES))
    qrs, t = (fit_matrix([pair], FitOptions("measured", interval=each)) for each in ("qrs", "t"))
    assert qrs.correction @ (1.2, 0.9, 0) == pytest.approx((2.4, 1.8, 0), abs=0.01)
    assert t.correction @ (0.3, 0, 0.2) == pytest.approx((-0.3, 0, -0.2), abs=0.01)


def test_pairs_that_are_not_simultaneous_are_told_of_align(stretched):
    assert any("--align" in note for note in fit_matrix(stretched[:1]).notes)
    with pytest.raises(InputError, match="lasts 4 s and vcg0 10 s; give --align"):
        fit_matrix([Pair(noise_pair(KNOWN).source, stretched[0].target)])


@pytest.mark.parametrize("text", ["t-qrs", "40:10", "r", ""])
def test_a_bad_interval_is_refused(text):
    with pytest.raises(ParameterError, match="--interval takes"):
        fit_matrix([noise_pair(KNOWN)], FitOptions(interval=text))


def test_recordings_are_paired_in_order():
    ecg, xyz, both = (recording(np.zeros((len(each), 5)), each) for each in (LEADS, AXES, LEADS + AXES))
    pairs = pair_up([both, ecg, xyz, both, xyz, both])
    assert pairs == [Pair(both, both), Pair(ecg, xyz), Pair(both, xyz), Pair(both, both)]
    with pytest.raises(InputError, match="has no partner"):
        pair_up([ecg, ecg, xyz])


def test_fitted_on_one_ptb_record_it_beats_kors_on_the_other(records):
    pairs = pair_up([open_recording(path) for path in sorted(records.glob("ptb/*/*.hea"))])
    assert len(pairs) == 2
    found = fit_matrix(pairs)
    for ours, kors in zip(found.leave_one_out.pairs, found.published["kors"].pairs, strict=True):
        assert np.linalg.norm(ours.rms_uv) < np.linalg.norm(kors.rms_uv)
        assert np.mean(ours.correlation) > np.mean(kors.correlation)
