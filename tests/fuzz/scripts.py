"""The inputs of the firmware's harness. firmware.c says what each step does."""

import struct
from collections.abc import Iterator
from random import Random

import numpy as np

from fixedpoint.arithmetic import Integers
from fixedpoint.stages import STAGES, Stage
from fixedpoint.stream.header import Header
from fixedpoint.stream.segment import Span
from host.link.connection import Command
from host.targets.calls import make_call
from tests.fuzz.files import body_of, mutate_bytes

StageCall = tuple[Stage, Integers, tuple[int, ...]]

PULL = b"p"
_MARK = b"STEP"
_CALL = struct.Struct("<B3I4iH")
_MOST_ELEMENTS = 1 << 15


def script(*steps: bytes, memory_bytes: int = 120_000) -> bytes:
    return _MARK.join([struct.pack("<HB", memory_bytes // 2, 0xA5), *steps])


def command(number: int, payload: bytes = b"") -> bytes:
    return b"c" + bytes([number]) + payload


def opening(header: Header) -> list[bytes]:
    return [b"o" + body_of(header.to_bytes()), PULL]


def encoding(span: Span, samples: Integers, period: int | None = None) -> list[bytes]:
    """`period` is that after which the samples repeat."""
    data = samples.ravel()[:period].astype("<i2").tobytes()
    where = struct.pack("<QII?", span.position, span.count, span.present, span.last)
    return [b"w" + struct.pack("<H", 2 * samples.size) + data, command(Command.SEGMENT, where), PULL]


def sampling(periods: int, samples: Integers | None, batch: int = 16) -> bytes:
    """With no samples, the board misses these periods."""
    data = b"" if samples is None else samples.astype("<i2").tobytes()
    return b"t" + struct.pack("<HB", periods, batch - 1) + data


def running(stage: Stage, values: Integers, parameters: tuple[int, ...]) -> bytes:
    call = make_call(stage, values, parameters)
    return b"s" + _CALL.pack(stage.number, *call.shape, *call.parameters, len(call.data)) + call.data


def stage_steps(data: bytes) -> Iterator[bytes]:
    """Each step that runs a stage, as a script of its own."""
    return (script(step) for step in data.split(_MARK)[1:] if step[:1] == b"s" and len(step) > 1 + _CALL.size)


def mutate_call(chance: Random, data: bytes) -> bytes:
    """Change the shape, a parameter or the input of a script of `stage_steps`."""
    step = data.split(_MARK)[1]
    numbers, pattern = list(_CALL.unpack_from(step, 1)), step[1 + _CALL.size :]
    if chance.random() < 0.5:
        pattern = mutate_bytes(chance, pattern)
    else:
        index = chance.randrange(3, 8)
        near = chance.choice((numbers[index], 0, 1 << chance.randrange(31))) + chance.randint(-1, 1)
        numbers[index] = min(max(near, 0 if index == 3 else -(1 << 31)), (1 << 31) - 1)
    return script(b"s" + _CALL.pack(*numbers) + pattern)


def stage_calls(data: bytes) -> Iterator[StageCall]:
    """The script's calls that have a form in Python. Each input is its step's pattern, repeated."""
    for step in data.split(_MARK)[1:]:
        if step[:1] != b"s" or len(step) <= 1 + _CALL.size:
            continue
        number, blocks, rows, columns, *parameters, _ = _CALL.unpack_from(step, 1)
        stage, count = next((each for each in STAGES if each.number == number), None), blocks * rows * columns
        if stage is None or not 0 < count <= _MOST_ELEMENTS:
            continue
        kind = np.dtype(stage.takes).newbyteorder("<")
        pattern = np.resize(np.frombuffer(step[1 + _CALL.size :], np.uint8), count * kind.itemsize)
        shape = {1: (count,), 2: (blocks * rows, columns), 3: (blocks, rows, columns)}[len(stage.axes)]
        yield (
            stage,
            pattern.view(kind).astype(np.int64).reshape(shape),
            (*parameters[: len(stage.parameters)],),
        )
