"""What the verifier feeds a target: recordings, edge cases and seeded random input."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from fixedpoint.arithmetic import Integers, saturate
from fixedpoint.codecs.base import Codec
from fixedpoint.codecs.beat import BeatCodec
from fixedpoint.codecs.dct import DctCodec
from fixedpoint.codecs.keypoints import KeypointsCodec
from fixedpoint.codecs.lossless import LosslessCodec
from fixedpoint.coding.pack import Packing
from fixedpoint.frontend.filter import Band
from fixedpoint.leads import STANDARD, derive
from fixedpoint.stages import STAGES, Stage
from fixedpoint.stream.header import Header
from fixedpoint.stream.segment import Span
from fixedpoint.transform.dct import WIDTHS
from fixedpoint.transform.scan import Scan
from hil.verify.edges import edge_calls, heartbeats, pulses
from host.recordings import Recording
from host.signals import BOARD_SAMPLES
from host.streams.writing import EncodeOptions, plan
from host.targets import Segment

STAGE_OF_FUNCTION = {stage.function: stage for stage in STAGES}


@dataclass(frozen=True)
class Call:
    stage: Stage
    values: Integers
    parameters: tuple[int, ...] = ()


@dataclass(frozen=True)
class Case:
    """Calls of single stages, or a stream: its bytes are checked, and each stage on what it meets there."""

    name: str
    calls: Sequence[Call] = ()
    header: Header | None = None
    segments: Callable[[], Iterable[Segment]] = tuple


def fit_board(recording: Recording, options: EncodeOptions) -> EncodeOptions:
    """Shorten the segments where they would not fit the reference board."""
    header = plan(recording, options).header
    longest = BOARD_SAMPLES // len(header.leads)
    if header.segment_length <= longest:
        return options
    return replace(options, segment_s=float(longest / header.rate_hz))


def recording_case(recording: Recording, options: EncodeOptions | None = None) -> Case:
    planned = plan(recording, fit_board(recording, options or EncodeOptions()))
    return Case(f"record {recording.name}", header=planned.header, segments=planned.segments)


def built_in_cases(seed: int = 0, count: int = 20, edges: bool = True) -> Iterator[Case]:
    """The edge cases, then `count` random streams with random settings."""
    if edges:
        for name, stage, values, parameters in edge_calls():
            yield Case(name, [Call(stage, values, parameters)])
        yield from _edge_streams()
    for number in range(count):
        yield _random_stream(f"random stream {number} of seed {seed}", np.random.default_rng([seed, number]))


def _header(codec: Codec, samples: Integers, bits: int) -> Header:
    rows, count = samples.shape
    return Header(codec.number, codec.to_bytes(), Fraction(500), count, (None,) * rows, bits=bits)


def _whole(name: str, samples: Integers, codec: Codec, bits: int = 12) -> Case:
    span = Span(0, samples.shape[1], (1 << len(samples)) - 1, last=True)
    return Case(name, header=_header(codec, samples, bits), segments=lambda: [(span, samples)])


def _edge_streams() -> Iterator[Case]:
    generator = np.random.default_rng(0)
    usual = DctCodec()
    for count in (1, 63, 64, 65):
        yield _whole(f"a segment of {count} samples", _walk(generator, 8, count, 40), usual)
    yield _whole("flat leads", np.full((8, 100), -7), usual)
    yield _whole("a flat lead among others", _walk(generator, 3, 100, 40) * np.array([[1], [0], [1]]), usual)
    yield _whole("signals of one code", generator.integers(0, 2, (8, 100)), usual)
    yield _whole("rail to rail", generator.choice([-2048, 2047], (8, 100)), usual)
    yield _whole("16 bits, rail to rail", generator.choice([-32768, 32767], (2, 100)), usual, 16)
    yield _whole("16 bits, exact", generator.choice([-32768, 32767], (2, 100)), DctCodec(0), 16)
    yield _whole("a PRD that no step reaches", _walk(generator, 2, 100, 3000, 16), DctCodec(1), 16)
    yield _whole("noise that fills two chunks", generator.integers(-2048, 2048, (8, 600)), usual)
    yield _whole("32 channels", _walk(generator, 32, 40, 40), DctCodec(width=8))
    for codec in (KeypointsCodec(0), KeypointsCodec(paper=True)):
        yield _whole("one sample of key points", np.array([[-5]]), codec)
        yield _whole(
            "key points that fill two pieces", generator.integers(-32768, 32768, (1, 1300)), codec, 16
        )
    yield from _lossless_streams(generator)
    yield _whole("beats under three bounds", heartbeats(generator, 2, 530), BeatCodec(900, 1200, 90))
    yield _whole(
        "beats of noise in two pieces", generator.integers(-32768, 32768, (1, 600)), BeatCodec(1), 16
    )
    yield _whole("beats stored exactly", generator.choice([-32768, 32767], (2, 20)), BeatCodec(0), 16)


def _lossless_streams(generator: np.random.Generator) -> Iterator[Case]:
    codec = LosslessCodec()
    yield _whole("lossless noise in two pieces", generator.integers(-32768, 32768, (2, 550)), codec, 16)
    samples = _walk(generator, 12, 60, 40)
    samples[2:6] = derive(samples[:2]) + generator.integers(-1, 2, (4, 60))
    some = Span(40, 20, 0b1111_0111_1101, last=True)
    yield Case(
        "twelve lossless leads, and then ten",
        header=replace(_header(codec, samples, 12), leads=STANDARD),
        segments=lambda: [(Span(0, 40, 0xFFF), samples[:, :40]), (some, samples[some.channels, 40:])],
    )


def _walk(generator: np.random.Generator, rows: int, count: int, stride: int, bits: int = 12) -> Integers:
    """Random walks that share part of their steps, as leads do."""
    steps = generator.integers(-stride, stride + 1, (rows + 1, count))
    walks: Integers = (steps[1:] // 4 + steps[0]).cumsum(axis=1)
    return saturate(walks, bits)


def _random_stream(name: str, generator: np.random.Generator) -> Case:
    def pick(*choices: int) -> int:
        return choices[generator.integers(len(choices))]

    codec: Codec = DctCodec(
        prd_hundredths=pick(0, 30, 100, 200, 500, 500, 900, 5000),
        width=pick(*WIDTHS, 64, 64),
        height=pick(1, 3, 8, 8, 8),
        scan=Scan(pick(0, 1)),
        packing=Packing(pick(0, 1)),
        align=bool(pick(0, 1)),
        normalise=bool(pick(0, 1, 1)),
        passes=pick(1, 2, 2, 6),
    )
    bits = pick(8, 12, 12, 16)
    samples = _walk(
        generator,
        pick(1, 2, 3, 4, 5, 6, 7, 8, 8, 8, 11),
        int(generator.integers(2, 400)),
        pick(2, 30, 900),
        bits,
    )
    if (family := pick(0, 0, 0, 1, 1, 2, 3, 4)) == 3:
        codec = LosslessCodec()
    elif family == 4:
        codec = BeatCodec(pick(30, 200, 500, 5000), pick(0, 0, 700), pick(0, 0, 100))
        samples = saturate(samples[:3] // 8 + heartbeats(generator, *samples[:3].shape), bits)
    elif family > 0:
        codec = KeypointsCodec(pick(0, 3, 100, 520, 2500), pick(10, 300, 3840))
        if family == 2:
            codec = KeypointsCodec(paper=True, inflections=bool(pick(0, 1)), slope=pick(0, 0, 4000))
        wave = pulses(samples.shape[1], pick(20, 70, 150)) * (1 << bits) // 4000
        samples = saturate(samples[:2] // 8 + wave, bits)
    rows, count = samples.shape
    header = replace(_header(codec, samples, bits), band=Band(pick(0, 0, 1, 2)), notch_hz=pick(0, 0, 50, 60))
    # Two segments, so that state carries over. The first may lack channels, or be a gap.
    cut = int(generator.integers(1, count))
    everything = (1 << rows) - 1
    first = Span(0, cut, pick(everything, everything, int(generator.integers(everything + 1))))
    segments = [
        (first, samples[first.channels, :cut]),
        (Span(cut, count - cut, everything, True), samples[:, cut:]),
    ]
    return Case(name, header=header, segments=lambda: segments)
