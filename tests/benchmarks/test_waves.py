from functools import cache

import pytest

from benchmarks.waves import RULES, TARGETS_MS, errors_ms, lead_marks, ludb_headers, p_counts, score
from fixedpoint.codecs.dct import DctCodec
from host.recordings import open_recording
from host.streams import EncodeOptions, StreamFile, encode
from host.waves.beat import representative_beat
from host.waves.boundaries import find_waves

pytestmark = pytest.mark.filterwarnings("ignore:::wfdb")

FIBRILLATION = {"JS00001", "JS00007", "E00005", "E00007"}
FLUTTER = {"JS00005"}


@cache
def scored():
    return [score(header) for header in ludb_headers()]


def test_marks_are_read_with_their_waves(records):
    marks = list(lead_marks(records / "ludb/1.hea", "II"))
    assert marks[:3] == [("qrs_onset", 662, 644), ("qrs_end", 662, 682), ("t_onset", 843, 776)]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("boundary", TARGETS_MS)
def test_the_scatter_on_ludb_is_within_the_target(records, boundary, rule):
    errors = errors_ms(scored(), boundary, rule)
    assert len(errors) == len(ludb_headers())
    assert errors.std(ddof=1) <= TARGETS_MS[boundary]


def test_p_waves_are_found_where_ludb_marks_them(records):
    counts = p_counts(scored())
    assert counts[True, False] == counts[False, True] == 0


def test_only_fibrillation_and_flutter_lack_a_p_wave(records):
    headers = [*records.glob("chapman/*.hea"), *records.glob("georgia/*.hea")]
    waves = {header.stem: find_waves(representative_beat(open_recording(header))) for header in headers}
    assert {name for name, each in waves.items() if each.p_onset is None} == FIBRILLATION | FLUTTER


def test_compression_hardly_moves_qrs_and_t(records, tmp_path):
    def intervals_ms(recording):
        beat = representative_beat(recording)
        waves = find_waves(beat)
        return [1000 * (end - waves.qrs_onset) / beat.rate_hz for end in (waves.qrs_end, waves.t_end)]

    for header in sorted(records.glob("ptbxl/*.hea")):
        original, path = open_recording(header), tmp_path / f"{header.stem}.crg"
        encode(original, path, EncodeOptions(codec=DctCodec(prd_hundredths=500)))
        assert intervals_ms(StreamFile(path).recording) == pytest.approx(intervals_ms(original), abs=6)
