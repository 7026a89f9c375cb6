from statistics import fmean

import numpy as np
import pytest

from benchmarks.ppg import PEERS, run_codec, run_peer
from benchmarks.support.records import ppg_set
from fixedpoint.codecs.keypoints import KeypointsCodec
from host.streams import EncodeOptions
from host.streams.writing import plan
from host.synth import synthesize_ppg


@pytest.mark.usefixtures("records")
def test_the_targets_hold_on_bidmc_fitted_by_its_plain_extremes():
    bidmc = ppg_set("BIDMC")
    for record in bidmc:
        codes = plan(record, EncodeOptions(KeypointsCodec())).codes.analogue
        assert (codes.rate_hz, codes.read().min(), codes.read().max()) == pytest.approx((200, -2048, 2047))
    outcomes = [run_codec(record, KeypointsCodec(520)) for record in bidmc]
    assert fmean(each.k for each in outcomes) >= 32
    assert max(each.spectral_error_percent for each in outcomes) <= 3.7
    assert max(each.max_error_percent for each in outcomes) <= 5.2


@pytest.mark.parametrize("peer", PEERS.values(), ids=PEERS)
def test_a_peer_keeps_its_bound_and_uses_it(peer):
    noise = np.random.default_rng(0).integers(-2048, 2048, 300)
    for bound in (0, 40):
        for row in (noise, noise[:1], noise[:2]):
            assert np.abs(peer(row, bound)[1] - row).max() <= bound
    tight, loose = (run_peer(synthesize_ppg(10), KeypointsCodec(each), peer) for each in (100, 520))
    assert tight.max_error_percent <= 1 < loose.max_error_percent <= 5.2
    assert 3 < tight.k < loose.k
