import numpy as np
import pytest

from benchmarks import codecs
from benchmarks.peers.ecg import Outcome
from benchmarks.support.codec_figure import codecs_figure
from host.recordings import Channel, Recording
from host.synth import synthesize_ecg


@pytest.mark.parametrize(("name", "module"), [(codecs.WAVELET, "pywt"), ("SZ3", "pysz")])
def test_a_peer_keeps_its_bound_and_uses_it(name, module):
    pytest.importorskip(module)
    codes = codecs.coded_leads(synthesize_ecg(seconds=3))
    tight, loose = (codecs.PEERS[name](codes, prd) for prd in (2, 8))
    assert 1.9 < tight.prd <= 2
    assert 7.6 < loose.prd <= 8
    assert loose.size_bytes < tight.size_bytes < codes.size


def test_a_peer_over_its_bound_stops_the_run(monkeypatch):
    monkeypatch.setitem(codecs.PEERS, "SZ3", lambda codes, prd: Outcome(100, prd + 0.01))
    with pytest.raises(codecs.BoundError, match="over its bound of 5"):
        codecs.run_peer("SZ3", synthesize_ecg(seconds=1), np.zeros((1, 1)), 5)


def test_the_prd_on_stored_values_counts_their_offset():
    pytest.importorskip("pywt")
    stored = np.rint(1024 + 100 * np.sin(np.arange(3600) * np.pi / 18))
    record = Recording.from_array(stored, 360, [Channel("MLII", "mV", 0.005, 1024, 11)])
    runs = dict(codecs.holter_runs(record))
    for _, with_offset, without in runs.values():
        assert with_offset <= 0.6
        assert without == pytest.approx(with_offset * np.sqrt(1 + 1024**2 / 5000), rel=0.01)
    assert runs[codecs.WAVELET, "whole record"][1] > 0.55


def test_a_lossless_codec_is_a_level_line():
    figure = codecs_figure([1, 2], {"raw": {"dct": [5, 9]}}, {"raw": {"exact": 3.5}}, ())
    lines = {line.get_label(): list(line.get_ydata()) for line in figure.axes[0].lines}
    assert lines == {"dct": [5, 9], "exact": [3.5, 3.5]}
