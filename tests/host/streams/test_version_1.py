"""Files of format version 1 decode to the same codes for good."""

import hashlib
from datetime import datetime
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from fixedpoint.codecs import CODECS
from host.recordings import Channel
from host.streams import StreamFile

FIXTURES = Path(__file__).parents[2] / "fixtures"
HASHES = {
    "v1-beat.crg": "03795b3ff81cc88d82c0185660fb0dd745ab648646d07cb8127cb033cbc549d5",
    "v1-beat-exact.crg": "e123d65869a5680fde90e1cc7837b03a929520b715f41498e2f00d244e39785d",
    "v1-ecg.crg": "6b095ae46e7f4c6b3ae8801487cde1e1242a7973cb78b9935928750bee94d404",
    "v1-ensemble.crg": "d13b2540d796b2e44a3d467e0245f6e8f5c821c3b2f23ee288b9d1aaa4fde303",
    "v1-ensemble-exact.crg": "f62893dc6a3260706dca1ef3d4285397553fb41e73652684be287f1bbec955ba",
    "v1-fields.crg": "799898e3afbd1fdcdf6ad46da36b3d261797c237d910d9325e6cee6f3f3bef13",
    "v1-lossless.crg": "d9ea8f9c35d5bb6faac8ad4f8ed39202aa25ff57c86880aecfab381919c86c75",
    "v1-ppg-bounded.crg": "0c05c8766f55202376b9caf7a8df41a3d3cc731be4b56c20ba086135b3a6625f",
    "v1-ppg-paper.crg": "872a301722b87dc701afa7fdecb710b568aa4f974752f12f59218170f0068888",
}


@pytest.mark.parametrize("model", [False, True], ids=["c", "model"])
@pytest.mark.parametrize("name", HASHES)
def test_the_codes_have_not_changed(name, model):
    stream = StreamFile(FIXTURES / name, model=model)
    codes = np.nan_to_num(stream.recording.read(), nan=-99999).astype("<i4")
    assert (hashlib.sha256(codes.tobytes()).hexdigest(), stream.losses) == (HASHES[name], [])


def test_the_fields_the_gap_and_the_exact_segment_are_as_they_were_written():
    recording = StreamFile(FIXTURES / "v1-fields.crg").recording
    assert (recording.rate_hz, recording.start) == (
        Fraction(1000, 3),
        datetime(2024, 2, 29, 12, 30, 15, 250_000),
    )
    assert recording.channels == (
        Channel("Brustwand ü", "uV", 5, 2048, 12),
        Channel("II", "mV", 0.005, 2000, 12),
        Channel("I", "mV", 0.005, 2048, 12),
    )
    assert np.isnan(recording.read()).sum(axis=1).tolist() == [200, 100, 200]
    assert recording.read(300).tolist() == [[4095] * 100, [0] * 100, [2048] * 100]


def test_every_codec_has_a_fixture():
    assert {type(StreamFile(FIXTURES / name).codec) for name in HASHES} == set(CODECS)
    assert {path.name for path in FIXTURES.glob("*.crg")} == HASHES.keys()
