"""The fuzzers' first inputs: small valid streams and sessions, written by the model."""

import struct
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
from cobs import cobs

from fixedpoint.arithmetic import Integers
from fixedpoint.codecs.base import Codec
from fixedpoint.codecs.beat import BeatCodec
from fixedpoint.codecs.dct import DctCodec
from fixedpoint.codecs.keypoints import KeypointsCodec
from fixedpoint.codecs.lossless import LosslessCodec
from fixedpoint.coding.pack import Packing
from fixedpoint.leads import STANDARD
from fixedpoint.stages import STAGES
from fixedpoint.stream.coder import Decoder, Encoder
from fixedpoint.stream.header import Header
from fixedpoint.stream.segment import Span, all_channels
from fixedpoint.transform.scan import Scan
from hil.verify import built_in_cases
from host.link.connection import Command
from host.targets.base import Segment
from tests.fuzz.forged import forged_streams
from tests.fuzz.scripts import PULL, StageCall, command, encoding, opening, running, sampling, script

Recording = tuple[Header, list[Segment]]

FIXTURES = Path(__file__).parents[1] / "fixtures"
_PERIOD = 701
_CODECS: tuple[Codec, ...] = (
    DctCodec(),
    DctCodec(0, width=8, height=1, packing=Packing(1)),
    DctCodec(2000, width=16, height=3, scan=Scan(1), packing=Packing(1), align=True, normalise=False),
    DctCodec(100, width=256, height=2, passes=4),
    KeypointsCodec(),
    KeypointsCodec(0, 100),
    KeypointsCodec(paper=True),
    KeypointsCodec(paper=True, inflections=True, slope=500),
    LosslessCodec(),
    BeatCodec(),
    BeatCodec(0),
    BeatCodec(2000, 3000, 400),
)


def _signals() -> Iterator[tuple[Integers, int]]:
    """Rows of samples, and their bits."""
    generator = np.random.default_rng(0)
    for rows, count in ((1, 1), (2, 24), (1, 600), (3, 330), (8, 70)):
        phase = np.arange(count) % 80
        beats = 900 * np.exp(-(((phase - 30) / 2) ** 2)) + 250 * np.exp(-(((phase - 55) / 8) ** 2))
        noise = generator.normal(0, 3, (rows, count))
        yield (generator.uniform(0.4, 1.5, (rows, 1)) * beats + noise).astype(np.int64), 12
    yield generator.choice([-32768, 32767], (2, 20)), 16
    yield np.full((2, 100), -2), 2


def _recordings() -> Iterator[Recording]:
    for codec in _CODECS:
        for samples, bits in _signals():
            rows, count = samples.shape
            header = Header(codec.number, codec.to_bytes(), Fraction(100), count, STANDARD[:rows], bits=bits)
            yield header, [(Span(0, count, all_channels(header)), samples)]
            if rows == 2 and bits == 12:
                segments = [
                    (Span(0, 9, 3), samples[:, :9]),
                    (Span(9, 5, 0), samples[:0, :5]),
                    (Span(15, 7, 2, last=True), samples[1:, :7]),
                ]
                yield replace(header, rate_hz=Fraction(500), band=2, notch_hz=50, derived=("III",)), segments
                yield replace(header, rate_hz=Fraction(1000, 3), fields=b"\x07\x02\x01\x00"), segments


def _noise(rows: int, count: int) -> Iterator[Recording]:
    """Segments that take several pieces. They repeat, so that a script holds them in few bytes."""
    samples = np.resize(np.random.default_rng(0).integers(-32768, 32768, _PERIOD), (rows, count))
    for codec in _CODECS:
        header = Header(codec.number, codec.to_bytes(), Fraction(10), count, (None,) * rows, bits=16)
        yield header, [(Span(0, count, all_channels(header)), samples)]


def stream_seeds() -> Iterator[bytes]:
    yield from (path.read_bytes() for path in sorted(FIXTURES.glob("*.crg")))
    yield from forged_streams(seed=0, number=200)
    for header, segments in [*_recordings(), *_noise(1, 1100)]:
        encoder = Encoder(header)
        yield encoder.header_bytes + b"".join(encoder.encode(*segment) for segment in segments)


def firmware_seeds() -> Iterator[bytes]:
    yield from _link_seeds()
    for header, segments in _recordings():
        steps = [step for segment in segments for step in encoding(*segment)]
        yield script(*opening(header), *steps, command(Command.MEASURE, b"\0"), command(Command.CLOSE))
        if len(segments) > 1:
            yield _acquiring(header, segments[0][1][0])
            yield _overrunning(header, segments[0][1][0])
    for header, segments in _noise(2, 1500):
        yield script(*opening(header), *encoding(*segments[0], _PERIOD))
    seen = set()
    for stage, values, parameters in _calls():
        kind = (stage.name, values.size.bit_length() // 2, parameters[:1] == (0,))
        if kind not in seen and values.size * np.dtype(stage.takes).itemsize <= 4000:
            seen.add(kind)
            yield script(running(stage, values, parameters))


def _calls() -> list[StageCall]:
    """The verifier's edge cases, and all that the model calls as it encodes and decodes."""
    calls = [
        (each.stage, each.values, each.parameters) for case in built_in_cases(1, 20) for each in case.calls
    ]

    def note(stage: Callable[..., Integers], values: Integers, /, *parameters: int) -> Integers:
        calls.append((next(each for each in STAGES if each.function is stage), values.copy(), parameters))
        return stage(values, *parameters)

    for header, segments in _recordings():
        encoder = Encoder(header, note)
        Decoder(encoder.header_bytes, note).decode(encoder.encode(*segments[0]))
    return calls


def _link_seeds() -> Iterator[bytes]:
    bodies = [
        struct.pack("<IHBB", 7, sequence, number, 0) for sequence, number in ((0, 1), (1, 2), (1, 2), (5, 2))
    ]
    bodies.append(struct.pack("<IHB", 0x01010101, 0x0101, Command.WRITE) + b"\x01" * 245)
    frames = [b"\0" + cobs.encode(body + struct.pack("<I", zlib.crc32(body))) + b"\0\0" for body in bodies]
    yield script(b"l" + b"".join(frames), b"l" + frames[1][:-4] + b"\0", b"l" + b"\xff" * 300 + b"\0")
    yield script(*(b"f" + body for body in bodies), b"n", b"a\x01", memory_bytes=64)
    yield script(*(command(Command.IDENTIFY, bytes([item])) for item in range(8)), memory_bytes=64)
    yield script(*(command(number) for number in range(17)), memory_bytes=64)
    yield script(
        command(Command.WRITE, b"\1\0\0\0abc"), command(Command.READ, b"\0\0\0\0\x08"), memory_bytes=64
    )


def _acquiring(header: Header, samples: Integers) -> bytes:
    return script(
        *opening(header),
        command(Command.ACQUIRE, struct.pack("<I", 0 if header.band else 300)),
        *(PULL, b"a\x08", sampling(30, samples), command(Command.REWIND), PULL, command(Command.STATUS)),
        *(
            sampling(3, None),
            sampling(5, samples),
            PULL,
            PULL,
            sampling(2, None),
            b"n",
            command(Command.REWIND),
        ),
        *(PULL, PULL, sampling(4, samples, 256), command(Command.STOP), *[PULL] * 6),
        *(command(Command.MEASURE, b"\0"), command(Command.AUDIT), command(Command.CLOSE)),
    )


def _overrunning(header: Header, samples: Integers) -> bytes:
    """The host does not pull, so the queue fills."""
    start = (*opening(header), command(Command.ACQUIRE, bytes(4)), sampling(9000, samples, 256))
    return script(*start, *[PULL] * 4, sampling(100, samples), *[PULL] * 4, memory_bytes=36_000)
