"""Streams that are well-formed to the last bit, but hold values that no encoder would choose.

A mutated range code is nearly always refused at its end. These are accepted, so their samples get compared.
"""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy.random import Generator

from fixedpoint.arithmetic import Integers
from fixedpoint.codecs.base import Codec, directly
from fixedpoint.codecs.beat import BeatCodec
from fixedpoint.codecs.dct import DctCodec, compress
from fixedpoint.codecs.ensemble import EnsembleCodec
from fixedpoint.codecs.keypoints import KeypointsCodec
from fixedpoint.codecs.lossless import LosslessCodec
from fixedpoint.coding.pack import Packing, pack
from fixedpoint.ensemble.prediction import Beats, Layout
from fixedpoint.ensemble.sheet import Sheet, unmixed
from fixedpoint.ensemble.wavelet import band_lengths
from fixedpoint.predictive.coder import Writer
from fixedpoint.predictive.rotation import planes
from fixedpoint.predictive.syntax import EXACT, Side, code_levels, code_side
from fixedpoint.predictive.template import most_beats
from fixedpoint.predictive.wavelet import BLOCK
from fixedpoint.stream.header import Header
from fixedpoint.stream.segment import Span, all_channels, write_segment
from fixedpoint.stream.wire import signed_varint, varint
from fixedpoint.transform.scan import Scan

Forgery = tuple[Codec, list[bytes]]


def _size(generator: Generator, low: int, high: int) -> int:
    """Either limit, or between them with each magnitude as likely as another."""
    between = low - 1 + int((high - low + 2) ** generator.random())
    return int(generator.choice([low, high, between, between, between]))


def _values(generator: Generator, shape: tuple[int, ...], bits: int) -> Integers:
    """Up to about 60 that are not 0, and often all at a limit."""
    high = _size(generator, 1, (1 << bits - 1) - 1)
    values = generator.integers(-high - 1, high + 1, shape)
    if generator.random() < 0.5:
        values = np.where(values < 0, -high - 1, high)
    return values * (generator.random(shape) * values.size < _size(generator, 1, 60))


def _dct(generator: Generator, header: Header) -> Forgery:
    width, height, scan, packing, align = generator.integers([3, 1, 0, 0, 0], [9, 9, 2, 2, 2]).tolist()
    codec = DctCodec(500, 1 << width, height, Scan(scan), Packing(packing), bool(align))
    side = varint(_size(generator, 16, 0xFFFF))
    for _ in header.leads:
        side += varint(_size(generator, 0, 0xFFFF)) + varint(_size(generator, 0, 0xFFFF))
        side += varint(_size(generator, 0, 64)) if align else b""
    count = len(header.leads) * (header.segment_length + -header.segment_length % codec.width)
    return codec, [side, *compress(pack(_values(generator, (count,), 16), packing), directly)]


def forge_beat(scale: int, side: Side, levels: Integers, header: Header) -> list[bytes]:
    writer, count = Writer(), header.segment_length
    writer.plain(EXACT.bit_length(), scale)
    code_side(writer, side, (len(header.leads), count), most_beats(count, int(header.rate_hz)))
    code_levels(writer, side, levels)
    return [writer.finish()]


def _beat(generator: Generator, header: Header) -> Forgery:
    rows, count = len(header.leads), header.segment_length
    axes = int(generator.integers(rows))
    angles = tuple(int(generator.integers(128)) for _ in planes(rows, axes))
    starts = generator.integers(
        -_size(generator, 0, BLOCK), count, _size(generator, 0, most_beats(count, 100))
    )
    marks = tuple((4 * np.unique(starts) + generator.integers(-2, 2)).tolist())
    marks = tuple(mark for mark in marks if mark >= -4 * BLOCK)
    side = Side(axes, angles, _size(generator, 64, BLOCK) if marks else 0, marks)
    levels = _values(generator, (-(-count // BLOCK) + 1, rows, BLOCK), 25)
    levels[:, :, 0] = _values(generator, levels.shape[:2], 25)
    return BeatCodec(), forge_beat(int(generator.integers(EXACT)), side, levels, header)


def _wild(generator: Generator, header: Header) -> Forgery:
    """The codecs that hold samples, and so have no values but those that wild samples give."""
    codecs: list[Codec] = [LosslessCodec(), KeypointsCodec(paper=True, inflections=True)]
    codecs.append(KeypointsCodec(_size(generator, 0, 2500), _size(generator, 1, 0xFFFF)))
    codec = codecs[generator.integers(len(codecs))]
    samples = _values(generator, (len(header.leads), header.segment_length), 16)
    return codec, codec.encode(samples, header, directly)


def _sheet(generator: Generator, rows: int, count: int) -> Sheet:
    step = _size(generator, 0, (1 << 26) - 1)
    mixing = _values(generator, (rows, rows), 8) if step and rows > 1 else unmixed(rows)
    return Sheet(step, mixing, [_values(generator, (rows, length), 31) for length in band_lengths(count)])


def _ensemble(generator: Generator, header: Header) -> Forgery:
    rows, count, classes = len(header.leads), header.segment_length, int(generator.choice([1, 4]))
    positions = np.unique(generator.integers(count, size=_size(generator, 1, 8)))
    widths = [_size(generator, 1, max(count // 2, 1)) for _ in range(classes)]
    layout = Layout(
        positions, [_size(generator, 0, count) for _ in widths], widths, _size(generator, 1, 4096)
    )
    counts = generator.integers(3, size=classes).tolist()
    counts[0] = counts[0] or 1
    weights = [_values(generator, (each, len(layout.members(kind))), 23) for kind, each in enumerate(counts)]
    divisors = [_size(generator, 1, 1 << 40) for _ in range(sum(counts))]
    beats = Beats(layout, weights, divisors, _sheet(generator, rows, int(np.dot(counts, widths))))
    means = b"".join(map(signed_varint, _values(generator, (rows,), 16).tolist()))
    pieces = [means + beats.to_bytes(directly), _sheet(generator, rows, count).to_bytes(directly)]
    return EnsembleCodec(ensembles=classes), pieces


def one_segment(codec: Codec, header: Header, pieces: list[bytes]) -> bytes:
    header = replace(header, codec=codec.number, parameters=codec.to_bytes())
    start, span = header.to_bytes(), Span(0, header.segment_length, all_channels(header))
    return start + write_segment(header, int.from_bytes(start[-4:], "little"), span, pieces)


def forged_streams(seed: int, number: int) -> Iterator[bytes]:
    generator, forgers = np.random.default_rng(seed), (_dct, _beat, _wild, _ensemble)
    for index in range(number):
        rows = _size(generator, 1, 32 if index % 5 == 0 else 4)
        count, bits = _size(generator, 1, 1200 // rows), 18 - _size(generator, 2, 16)
        header = Header(0, b"", Fraction(100), count, (None,) * rows, bits=bits)
        codec, pieces = forgers[index % len(forgers)](generator, header)
        yield one_segment(codec, header, pieces)
