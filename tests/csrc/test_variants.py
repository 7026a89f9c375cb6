"""Every variant of the C, under AddressSanitizer and UBSan, against the model."""

import os
import struct
import subprocess
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from fixedpoint.errors import FormatError, ParameterError
from fixedpoint.stream.coder import Decoder, Encoder
from fixedpoint.stream.segment import read_segment, write_segment
from hil.verify import built_in_cases
from host.targets.calls import make_call

CSRC = Path(__file__).parents[2] / "csrc"
VARIANTS = [
    pytest.param([], id="as on the PC"),
    pytest.param(["-DCR_PLAIN_C"], id="plain", marks=pytest.mark.slow),
    pytest.param(["-DCR_SIMULATE_PAIRS"], id="the M4's pairs", marks=pytest.mark.slow),
    pytest.param(["-DCR_SHORT_MULTIPLY"], id="the M0+'s products", marks=pytest.mark.slow),
]


def counted(data):
    return struct.pack("<I", len(data)) + data


def unless_refused(compute, *arguments):
    try:
        return compute(*arguments)
    except (FormatError, ParameterError):
        return None


def decoding(header_bytes, segment):
    decoded = unless_refused(lambda: Decoder(header_bytes).decode(segment)[1].astype("<i2").tobytes())
    return b"d\0\0\0" + counted(header_bytes) + counted(segment), [decoded]


def mutate(generator, data):
    data = bytearray(data)
    place = generator.integers(len(data)) if data else 0
    change = generator.integers(4)
    if change == 0:
        del data[place:]
    elif change == 1 or not data:
        data.insert(place, generator.integers(256))
    else:
        data[place] ^= 1 << generator.integers(8)
    return bytes(data)


def damaged(generator, header, header_bytes, segment):
    """Damage with a good checksum, so that it reaches the parsers behind that."""
    seed = int.from_bytes(header_bytes[-4:], "little")
    span, pieces, _ = read_segment(header, seed, segment)
    for index in [*range(len(pieces))] * 5:
        changed = [*pieces[:index], mutate(generator, pieces[index]), *pieces[index + 1 :]]
        yield header_bytes, write_segment(header, seed, span, changed)
    yield header_bytes, write_segment(header, seed, span, pieces[:-1])
    yield header_bytes, write_segment(header, seed, span, pieces + pieces[-1:])
    yield header_bytes, write_segment(header, seed, replace(span, count=max(span.count - 1, 0)), pieces)
    for _ in range(4):
        start = mutate(generator, segment[:8]) + segment[8:-4]
        yield header_bytes, start + zlib.crc32(start, seed).to_bytes(4, "little")
        start = mutate(generator, header_bytes[:-4])
        yield (
            start + zlib.crc32(start).to_bytes(4, "little"),
            write_segment(header, zlib.crc32(start), span, pieces),
        )


@pytest.fixture(scope="module")
def script():
    """Each request, with its name and the answers that the model gives. None is a refusal."""
    generator = np.random.default_rng(0)
    steps = []
    for case in built_in_cases(seed=1, count=40):
        for call in case.calls:
            given = make_call(call.stage, call.values, call.parameters)
            request = struct.pack("<II3I4i", ord("s"), call.stage.number, *given.shape, *given.parameters)
            result = unless_refused(call.stage.function, call.values, *call.parameters)
            expected = None if result is None else result.astype(call.stage.gives).tobytes()
            steps.append((f"{call.stage.name}: {case.name}", request + counted(given.data), [expected]))
        if case.header:
            encoder, segments = Encoder(case.header), list(case.segments())
            request = b"e\0\0\0" + counted(encoder.header_bytes) + struct.pack("<I", len(segments))
            for span, samples in segments:
                request += struct.pack("<4I", span.position, span.count, span.present, span.last)
                request += counted(samples.astype("<i2").tobytes())
            coded = [encoder.encode(*segment) for segment in segments]
            steps.append((f"encoding {case.name}", request, [encoder.header_bytes, *coded]))
            steps += [(f"decoding {case.name}", *decoding(encoder.header_bytes, each)) for each in coded]
            for pair in damaged(generator, case.header, encoder.header_bytes, coded[-1]):
                steps.append((f"decoding damaged {case.name}", *decoding(*pair)))
    return steps


def test_the_damage_is_both_refused_and_accepted(script):
    refused = [answers[0] is None for name, _, answers in script if "damaged" in name]
    assert 100 < sum(refused) < len(refused) - 100


@pytest.mark.parametrize("flags", VARIANTS)
def test_the_c_equals_the_model(flags, script, tmp_path):
    program = tmp_path / "harness"
    sources = [
        *CSRC.glob("kernels/*.c"),
        *CSRC.glob("firmware/adapters_*.c"),
        CSRC / "firmware/stages.c",
        CSRC / "firmware/codecs.c",
    ]
    command = [
        os.environ.get("CC", "cc"),
        "-std=c99",
        "-g1",
        "-fsanitize=address,undefined",
        "-fno-sanitize-recover=all",
    ]
    command += [*flags, f"-I{CSRC}/include", f"-I{CSRC}/firmware", "-o", program]
    subprocess.run([*command, Path(__file__).with_name("harness.c"), *sources], check=True)
    done = subprocess.run(
        [program], input=b"".join(step[1] for step in script), capture_output=True, check=False
    )
    assert (done.returncode, done.stderr.decode()) == (0, "")
    position = 0
    for name, _, answers in script:
        for expected in answers:
            status, size = struct.unpack_from("<II", done.stdout, position)
            position += 8 + size
            assert (None if status else done.stdout[position - size : position]) == expected, name
    assert position == len(done.stdout)
