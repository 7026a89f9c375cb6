"""Whatever happens to a file, each intact segment comes back at its own time, and nothing else does."""

import tracemalloc
import zlib
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest

from fixedpoint.codecs import CODECS
from fixedpoint.codecs.dct import DctCodec
from fixedpoint.stream.header import Header, read_header
from fixedpoint.stream.segment import MAX_GAP, SYNC, Span, write_segment
from fixedpoint.stream.wire import varint
from host.errors import InputError
from host.recordings import Recording
from host.streams import EncodeOptions, StreamFile, encode, index, timeline, writing
from host.synth import synthesize_ecg

every_codec = pytest.mark.parametrize("codec", CODECS, ids=lambda codec: codec.name)


@dataclass
class Sample:
    header: bytes
    segments: list[bytes]
    spans: list[Span]
    codes: np.ndarray

    @property
    def content(self):
        return self.header + b"".join(self.segments)

    @property
    def edges(self):
        return np.cumsum([len(self.header), *map(len, self.segments)]).tolist()

    def forged(self, span, pieces=()):
        return write_segment(
            read_header(self.header)[0], int.from_bytes(self.header[-4:], "little"), span, pieces
        )


@pytest.fixture(scope="module")
def sample_of(tmp_path_factory):
    """Six segments of 0.4 s. The third is a gap, and the fourth lacks a channel."""
    path = tmp_path_factory.mktemp("sample") / "a.crg"

    @cache
    def sample_of(codec=DctCodec, seed=0, seconds=2.4):
        ecg = synthesize_ecg(seconds, seed).select(["II", "V2"])
        values = ecg.read()
        values[:, 400:600] = values[1, 600:800] = np.nan
        options = EncodeOptions(codec(), segment_s=0.4, all_channels=True)
        options = replace(options, front_end=replace(options.front_end, codes=True))
        encode(Recording.from_array(values, 500, ecg.channels), path, options)
        stream, content = StreamFile(path), path.read_bytes()
        segments = [content[each.offset : each.offset + each.size] for each in stream.entries]
        spans = [each.span for each in stream.entries]
        return Sample(content[: stream.entries[0].offset], segments, spans, stream.recording.read())

    return sample_of


@pytest.fixture
def opened(tmp_path):
    def opened(*parts):
        (tmp_path / "b.crg").write_bytes(b"".join(parts))
        return StreamFile(tmp_path / "b.crg")

    return opened


def assert_holds(stream, sample, numbers=range(6)):
    """These segments and no others, and the losses name exactly the time of the rest."""
    held = np.zeros(sample.codes.shape[1], bool)
    for span in (sample.spans[number] for number in numbers):
        held[span.position : span.position + span.count] = True
    length = int(np.flatnonzero(held).max(initial=-1)) + 1
    assert np.array_equal(stream.recording.read(), np.where(held, sample.codes, np.nan)[:, :length], True)
    named = np.zeros_like(held)
    for loss in stream.losses:
        named[round(loss.start_s * 500) : None if loss.stop_s is None else round(loss.stop_s * 500)] = True
    assert stream.losses and np.array_equal(named, ~held)


def check_edit(opened, sample, start, stop, new):
    """Put `new` in place of some bytes. The segments that still stand whole in the file must come back."""
    content = sample.content[:start] + new + sample.content[stop:]
    if not content.startswith(sample.header):
        with pytest.raises(InputError, match=r"damaged|CRG"):
            opened(content)
    elif content != sample.content:
        assert_holds(
            opened(content), sample, [n for n, each in enumerate(sample.segments) if each in content]
        )


def edits(content):
    """Every cut, flipped bit, lost or added byte, and blank flash page of 64 bytes."""
    for at, byte in enumerate(content):
        yield at, len(content), b""
        yield from ((at, at + 1, bytes([byte ^ 1 << bit])) for bit in range(8))
        yield from (
            (at, at + 1, b""),
            (at, at, SYNC[:1]),
            (at, at + 64, bytes(64)),
            (at, at + 64, b"\xff" * 64),
        )


@every_codec
@pytest.mark.parametrize("count", [60, pytest.param(None, marks=pytest.mark.slow)], ids=["some", "all"])
def test_an_edit_costs_only_the_segments_that_it_touches(sample_of, opened, codec, count):
    sample = sample_of(codec)
    every = list(edits(sample.content))
    for number in np.random.default_rng(0).permutation(len(every))[:count]:
        check_edit(opened, sample, *every[number])


@every_codec
@pytest.mark.parametrize(
    "order", ["021345", "543210", "501234", "0112345", "0120123455", "0145", "4012", "12345"]
)
def test_segments_out_of_order_or_repeated_all_come_back(sample_of, opened, codec, order):
    sample, numbers = sample_of(codec), list(map(int, order))
    assert_holds(opened(sample.header, *(sample.segments[each] for each in numbers)), sample, numbers)


@every_codec
@pytest.mark.parametrize("kept", [2, 6])
def test_a_second_file_is_named_and_never_taken_for_the_first(sample_of, opened, codec, kept):
    sample, longer = sample_of(codec), sample_of(codec, 1, 4)
    assert longer.header == sample.header
    first = sample.header + b"".join(sample.segments[:kept])
    for second in (longer, sample_of(CODECS[CODECS.index(codec) - 1])):
        stream = opened(first, second.content)
        assert_holds(stream, sample, range(kept))
        assert f"another recording starts at byte {len(first)};" in stream.losses[-1].cause


def test_a_second_file_that_starts_like_the_first_is_not_taken(sample_of, opened):
    sample, longer = sample_of(), sample_of(DctCodec, 1, 4)
    start = sample.header + sample.segments[0]
    assert_holds(opened(start, sample.segments[1], start, *longer.segments[1:]), sample, [0, 1])


def test_a_repeated_first_page_costs_nothing(sample_of, opened):
    sample = sample_of()
    for at in (len(sample.header), sample.edges[1], sample.edges[5], sample.edges[6]):
        assert_holds(opened(sample.content[:at], sample.content[:100], sample.content[at:]), sample)
    assert_holds(opened(sample.content, sample.content), sample)


@every_codec
def test_what_an_older_recording_left_after_the_end_is_not_taken(sample_of, opened, codec):
    sample, older = sample_of(codec), sample_of(codec, 1, 4)
    for junk in (b"".join(older.segments[6:]), older.content[older.edges[3] + 5 :], b"\xff" * 99, SYNC):
        assert_holds(opened(sample.content, junk), sample)
    holed = sample.header + b"".join(sample.segments[number] for number in (0, 1, 2, 3, 5))
    assert_holds(opened(holed, older.content[older.edges[3] + 5 :]), sample, [0, 1, 2, 3, 5])


@every_codec
def test_of_two_segments_for_one_time_only_the_one_in_its_place_is_taken(sample_of, opened, codec):
    sample, other = sample_of(codec), sample_of(codec, 1)
    own = [sample.header, *sample.segments]
    for at, stray in ((2, 4), (2, 5), (5, 0)):
        assert_holds(opened(*own[:at], other.segments[stray], *own[at:]), sample)
    for at in (2, 3):  # side by side, either could be ours
        stream = opened(*own[:at], other.segments[1], *own[at:])
        assert_holds(stream, sample, [0, 2, 3, 4, 5])
        assert stream.losses[0].cause == "different segments claim that time"


@pytest.mark.parametrize("kept", [2, 6])
@pytest.mark.parametrize("span", [Span(1 << 47, 1, 0), Span(1 << 47, 0, 0, True), Span(200, MAX_GAP, 0)])
def test_an_absurd_segment_hides_no_other(sample_of, opened, span, kept):
    sample = sample_of()
    first, *rest = sample.segments[:kept]
    assert_holds(opened(sample.header, first, sample.forged(span), *rest), sample, range(kept))


def test_a_few_bytes_cannot_claim_days_unless_the_end_is_asked_for(sample_of, opened):
    sample = sample_of()
    for span in (Span(0, MAX_GAP, 0, True), Span(1 << 47, 1, 0, True)):
        with pytest.raises(InputError, match="more missing time than the limit"):
            opened(sample.header, sample.forged(span)).excerpt()
    paused = opened(sample.header, sample.segments[0], sample.forged(Span(200, 10**9, 0, True)))
    with pytest.raises(InputError, match=r"nothing for 2000000 s.*--end"):
        paused.excerpt()
    assert (paused.excerpt(0, 1e9).length, paused.losses) == (200 + 10**9, [])


def test_a_segment_that_does_not_decode_is_lost_once(sample_of, opened):
    sample = sample_of()
    first, _, *rest = sample.segments
    stream = opened(sample.header, first, sample.forged(sample.spans[1], [b"\xff"]), *rest)
    stream.recording.read()
    assert_holds(stream, sample, [0, 2, 3, 4, 5])
    assert len(stream.losses) == 1


def test_a_file_that_is_replaced_while_open_is_refused(sample_of, opened):
    stream = opened(sample_of().content)
    opened(sample_of(DctCodec, 1).content)
    with pytest.raises(InputError, match="changed"):
        stream.recording.read()


def test_a_false_length_is_not_held_in_memory(opened):
    header = Header(1, DctCodec().to_bytes(), 500, 1 << 20, (None,) * 4).to_bytes()
    path = opened(header, SYNC, b"\0\0", varint(2 * 20_000_000), bytes(20_000_100)).path
    tracemalloc.start()
    StreamFile(path)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 5e6


def test_false_marks_are_passed_over_until_they_cost_too_much(sample_of, opened, monkeypatch):
    sample = sample_of()
    first, *rest = sample.segments
    for junk in (SYNC * 100_000, (SYNC + b"\0") * 1400, b"CRG\x01" * 1000):
        assert_holds(opened(sample.header, first, junk, *rest), sample)
    monkeypatch.setattr(index, "_FREE_WORK", 1 << 20)
    with pytest.raises(InputError, match="false sync marks"):
        opened(sample.header, first, (SYNC + b"\0") * 30_000, *rest)


@pytest.mark.parametrize("read_bytes", [1, 2, 3, 5])
def test_a_second_header_is_seen_across_reads(sample_of, opened, monkeypatch, read_bytes):
    monkeypatch.setattr(index, "_READ_BYTES", read_bytes)
    sample, longer = sample_of(), sample_of(DctCodec, 1, 4)
    for size in range(20, 32):
        assert_holds(opened(sample.content[: sample.edges[1]], bytes(size), longer.content), sample, [0])


def test_the_counts_of_segments_and_losses_have_limits(sample_of, opened, monkeypatch, stream_of):
    sample = sample_of()
    monkeypatch.setattr(timeline, "MAX_LOSSES", 2)
    with pytest.raises(InputError, match="over 2 places"):
        opened(sample.header, *sample.segments[1::2])
    monkeypatch.setattr(index, "MAX_SEGMENTS", 5)
    monkeypatch.setattr(writing, "MAX_SEGMENTS", 5)
    with pytest.raises(InputError, match="over 5 segments"):
        opened(sample.content)
    assert len(stream_of(synthesize_ecg(0.5), segment_s=0.1).entries) == 5
    with pytest.raises(InputError, match="longer --segment"):
        stream_of(synthesize_ecg(0.6), segment_s=0.1)
    with pytest.raises(InputError, match="each gap"):
        stream_of(Recording.from_array([1, np.nan] * 3, 500, ["x"]), codes=True)


@pytest.mark.parametrize(
    ("at", "value", "signed", "cause"),
    [
        (3, 2, True, "version 2, .*: it needs a newer cardiorig"),
        (3, 3, False, "version 3, .*damaged, not newer"),
        (3, 0, True, "damaged or needs a newer"),
        (5, 9, True, "codec 9, which needs a newer cardiorig"),
        (5, 9, False, "so it is damaged"),
    ],
)
def test_the_checksum_tells_a_newer_file_from_a_damaged_one(sample_of, opened, at, value, signed, cause):
    header = bytearray(sample_of().header)
    header[at] = value
    if signed:
        header[-4:] = zlib.crc32(header[:-4]).to_bytes(4, "little")
    with pytest.raises(InputError, match=cause):
        opened(header, *sample_of().segments)
