"""One test for each fault that fuzzing, or the review beside it, has found."""

import struct
import tracemalloc
from contextlib import closing
from fractions import Fraction

import numpy as np
import pytest

from fixedpoint.codecs.base import directly
from fixedpoint.codecs.beat import BeatCodec
from fixedpoint.codecs.lossless import LosslessCodec
from fixedpoint.coding.runs import MAX_CHUNK
from fixedpoint.ensemble.lists import write_signed
from fixedpoint.ensemble.prediction import MAX_VECTORS, Beats
from fixedpoint.errors import FormatError
from fixedpoint.predictive.coder import Writer
from fixedpoint.predictive.syntax import EXACT, code_samples
from fixedpoint.stream.coder import Decoder
from fixedpoint.stream.header import Header, read_header
from fixedpoint.stream.segment import Span
from fixedpoint.stream.wire import Cursor, counted, varint
from hil.emulator import EmulatedDevice
from hil.firmware import build
from host.link.connection import Command, Connection
from host.link.port import Port
from host.targets import KernelTarget, ModelTarget
from host.targets.kernels import KernelDecoder, in_kernels
from tests.fuzz.agreement import check_stream
from tests.fuzz.files import Parts, body_of
from tests.fuzz.forged import one_segment

OK, STATE = 0, 5


def header_for(codec):
    return Header(codec.number, codec.to_bytes(), Fraction(500), 4, (None,), bits=12)


@pytest.mark.parametrize("target", [ModelTarget, KernelTarget])
@pytest.mark.parametrize("decoder", [Decoder, KernelDecoder])
@pytest.mark.parametrize("prd_hundredths", [0, 500])
def test_beat_keeps_a_sample_that_is_wider_than_the_header_says(target, decoder, prd_hundredths):
    samples = np.array([[0, 32767, -32768, 2048]])
    start, segment = target().encode(header_for(BeatCodec(prd_hundredths)), [(Span(0, 4, 1), samples)])
    assert decoder(start).decode(segment)[1].tolist() == samples.tolist()


@pytest.mark.parametrize(("sample", "accepted"), [(32767, True), (32768, False), (-32769, False)])
def test_beat_still_refuses_a_sample_of_17_bits(sample, accepted):
    codec = BeatCodec(0)
    writer = Writer()
    writer.plain(EXACT.bit_length(), EXACT)
    code_samples(writer, np.array([[0, sample, 0, 0]]))
    assert check_stream(one_segment(codec, header_for(codec), [writer.finish()])) == accepted


def test_a_stream_that_the_host_has_fed_cannot_acquire():
    header = header_for(LosslessCodec()).to_bytes()
    with EmulatedDevice(build().elf) as device, closing(Port(device.url)) as port:
        link = Connection(port, 10.0)

        def ask(command, layout="", *values):
            return link.request(command, struct.pack("<" + layout, *values))[0]

        for count, fed, expected in ((4, OK, STATE), (5, 1, OK)):
            assert ask(Command.CLOSE) == ask(Command.WRITE, f"I{len(header)}s", 0, header) == OK
            assert ask(Command.OPEN, "I", len(header)) == ask(Command.PULL) == OK
            assert ask(Command.SEGMENT, "QII?", 0, count, 1, False) == fed
            ask(Command.PULL)
            assert ask(Command.ACQUIRE, "I", 8) == expected


def test_a_header_has_at_most_16_bytes_of_parameters():
    rest = body_of(header_for(LosslessCodec()).to_bytes())[2:]
    longest, longer = (Parts(b"\x63" + counted(bytes(size)) + rest).header_bytes() for size in (16, 17))
    assert len(read_header(longest)[0].parameters) == 16
    with pytest.raises(FormatError, match="up to 16 bytes"):
        read_header(longer)
    assert not check_stream(longer)


def test_the_ensembles_coefficients_are_held_once():
    """A beat at every sample, each with the most vectors. In the longest segment they take 277 MB."""
    count = 4 * MAX_CHUNK
    stored = MAX_VECTORS * count
    first, zeros = np.zeros((2, MAX_CHUNK), dtype=np.int64)
    first[0] = -1
    data = varint(count) + bytes([1, 0, 1, MAX_VECTORS]) + b"\1" * MAX_VECTORS + b"\4" + bytes(MAX_VECTORS)
    data += varint(stored) + write_signed(first, directly)
    data += write_signed(zeros, directly) * ((count + stored) // MAX_CHUNK - 1)
    data += bytes([0, MAX_VECTORS]) + bytes(16)
    tracemalloc.start()
    try:
        beats = Beats.read(Cursor(data), 1, (1, count), in_kernels)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 1.5 * beats.coefficients[0].nbytes
