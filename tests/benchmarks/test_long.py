import shutil

import pytest

from benchmarks import long
from benchmarks.host_speed import Cost, joined
from host.synth import synthesize_ecg


def test_a_miss_of_memory_or_growth_is_named_but_not_the_peers():
    short, heavy = Cost(1, 1, 10**8, 0), Cost(16, 16, 3 * 10**8, 0)
    costs = {1.0: {"a": short, "b": short, "bzip2": short}, 10.0: {"a": heavy, "bzip2": heavy}}
    assert list(long.misses(costs)) == ["a takes 300 MB at 10 h", "a takes 16.0 times as long at 10 h"]
    assert "| b | 1.0 | 100 |  |  |" in long.report(costs)


@pytest.mark.slow
@pytest.mark.skipif(not (shutil.which("bzip2") and shutil.which("time")), reason="needs bzip2 and GNU time")
def test_every_row_runs(tmp_path):
    record = long.looped(joined([synthesize_ecg(10)], 10), 30)
    assert len(dict(long.measure(record, tmp_path, ["dct"], long.INPUTS, True))) == 13
