"""Which calls and streams become vectors, and what the model makes of them."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fixedpoint.arithmetic import Integers
from fixedpoint.codecs import DEVICE_CODECS, codec_of
from fixedpoint.errors import FormatError, ParameterError
from fixedpoint.stages import STAGES, Stage
from fixedpoint.stream.coder import Decoder, Encoder
from fixedpoint.stream.segment import Span
from hil.verify.cases import STAGE_OF_FUNCTION, Case, built_in_cases, recording_case
from hil.verify.edges import edge_calls
from hil.verify.mismatch import STAGE_NAMES, STREAM
from host.signals import ECG, signal_of
from host.streams import EncodeOptions

# Besides each codec's usual settings: this many streams with random ones, of no more than so many samples.
_RANDOM_STREAMS, _RANDOM_SAMPLES, _RANDOM_TRIES = 3, 700, 200


@dataclass(frozen=True)
class Vector:
    """One call of a stage or, without a stage, one stream."""

    name: str
    # Typed as in C. A refused call has no "output"; a stream also has "decoded".
    arrays: dict[str, Integers]
    stage: Stage | None = None
    parameters: tuple[int, ...] = ()
    codec: str | None = None
    spans: tuple[Span, ...] = ()

    @property
    def size_bytes(self) -> int:
        return sum(array.nbytes for array in self.arrays.values())


def choose(stages: Sequence[str] | None, stage_kb: int, seed: int) -> dict[str, list[Vector]]:
    """By stage, in pipeline order. A stage's vectors do not depend on which others are asked for."""
    if unknown := [name for name in stages or () if name not in STAGE_NAMES]:
        raise ParameterError(f"there is no stage {unknown[0]!r}; choose from {', '.join(STAGE_NAMES)}")
    if seed < 0 or stage_kb < 0 or (stages is not None and not stages):
        raise ParameterError("give at least one stage, and a seed and a size of 0 or more")
    met: dict[Stage, dict[str, Vector]] = {stage: {} for stage in STAGES}
    streams = [_stream(case, met) for case in _stream_cases(seed)]
    edges = list(edge_calls())
    chosen = {}
    for stage in STAGES:
        if stages is None or stage.name in stages:
            candidates = [
                _call(name, stage, part, parameters)
                for name, its_stage, values, parameters in edges
                if its_stage is stage
                for part in _blocks(stage, values)
            ]
            # One call from a signal, then the edges, then calls from the other streams.
            usual, room = list(met[stage].values()), 1024 * stage_kb
            chosen[stage.name] = _fill(_fill(usual[:1], candidates, room), usual[1:4], room)
    return chosen | ({STREAM: streams} if stages is None or STREAM in stages else {})


def _fill(chosen: list[Vector], candidates: list[Vector], room: int) -> list[Vector]:
    """Take one of each kind of edge, the small ones first, before a second of any."""
    seen: Counter[str] = Counter()
    ranked: list[tuple[int, int, int]] = []
    for vector in candidates:
        ranked.append((seen[vector.name], vector.size_bytes, len(ranked)))
        seen[vector.name] += 1
    for _, size, index in sorted(ranked):
        if not chosen or sum(vector.size_bytes for vector in chosen) + size <= room:
            chosen.append(candidates[index])
    return chosen


def _blocks(stage: Stage, values: Integers) -> list[Integers]:
    """Each block or row by itself. The last comes first: its highest frequencies pass the most roundings."""
    return [block[None] for block in values[::-1]] if stage.divisible and values.ndim > 1 else [values]


def _typed(values: Integers, name: str) -> Integers:
    return np.ascontiguousarray(values, np.dtype(name).newbyteorder("<"))


def _call(name: str, stage: Stage, values: Integers, parameters: tuple[int, ...]) -> Vector:
    stage.check(values, parameters)
    call = Vector(name, {"input": _typed(values, stage.takes)}, stage, tuple(map(int, parameters)))
    try:
        output = stage.function(values, *parameters)
    except (ParameterError, FormatError):
        return call
    return replace(call, arrays=call.arrays | {"output": _typed(output, stage.gives)})


def _stream_cases(seed: int) -> Iterator[Case]:
    for codec in DEVICE_CODECS:
        signal = signal_of(codec())
        seconds = 0.5 if signal is ECG else 3.0
        case = recording_case(signal.example(seed, seconds), EncodeOptions(codec(), segment_s=seconds / 2))
        yield replace(case, name=f"a synthetic {signal.name.upper()} through {codec.name}")
    taken: Counter[int] = Counter()
    for case in built_in_cases(seed, _RANDOM_TRIES, edges=False):
        header = case.header
        if header and len(header.leads) * header.segment_length <= _RANDOM_SAMPLES:
            taken[header.codec] += 1
            if taken[header.codec] <= _RANDOM_STREAMS:
                yield case


def _stream(case: Case, met: dict[Stage, dict[str, Vector]]) -> Vector:
    """`met` gains this stream's first call of each stage."""

    def note(function: Callable[..., Integers], values: Integers, /, *parameters: int) -> Integers:
        stage = STAGE_OF_FUNCTION[function]
        if case.name not in met[stage] and values.size:
            met[stage][case.name] = _call(f"from {case.name}", stage, _blocks(stage, values)[-1], parameters)
        return function(values, *parameters)

    assert case.header is not None
    encoder = Encoder(case.header, note)
    decoder = Decoder(encoder.header_bytes, note)
    segments = list(case.segments())
    parts = [encoder.encode(span, samples) for span, samples in segments]
    arrays: dict[str, Integers] = {
        "input": _typed(np.concatenate([samples.ravel() for _, samples in segments]), "int16"),
        "output": np.frombuffer(b"".join([encoder.header_bytes, *parts]), np.uint8),
        "decoded": _typed(np.concatenate([decoder.decode(part)[1].ravel() for part in parts]), "int16"),
    }
    return Vector(case.name, arrays, codec=codec_of(case.header).name, spans=tuple(s for s, _ in segments))
