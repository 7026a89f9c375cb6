"""The tables and digits of the CSV writer give what printf does."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from host.recordings import Channel, ReadOptions, Recording, open_recording, write_recording


@pytest.mark.parametrize(("rate_hz", "decimals"), [(1, 0), (500, 3), (360, 10), (Fraction(1000, 3), 3)])
@pytest.mark.parametrize("first", [0, 49_900, 31_103_000])
def test_times_and_cells(tmp_path, rate_hz, decimals, first):
    random = np.random.default_rng(0)
    values = random.integers(-300, 300, (5, 700)) * np.array([[1], [1], [1e6], [0.37], [np.nan]])
    values[random.random(values.shape) < 0.1] = np.nan
    channels = [Channel("a", "mV", 0.005), Channel("b", "mV", -1 / 3e9, 7.0), "c", "d", "e"]
    recording = replace(Recording.from_array(values, rate_hz, channels), offset_s=Fraction(first) / rate_hz)
    write_recording(tmp_path / "a.csv", recording)
    expected = [
        ",".join(
            [f"{(first + number) / float(rate_hz):.{decimals}f}", *(f"{each + 0.0:.15g}" for each in row)]
        )
        for number, row in enumerate(recording.physical().T)
    ]
    assert (tmp_path / "a.csv").read_text().splitlines()[1:] == [row.replace("nan", "") for row in expected]
    back = open_recording(tmp_path / "a.csv", ReadOptions(channels=("a",)))
    assert (back.rate_hz, back.length) == (rate_hz, 700)
