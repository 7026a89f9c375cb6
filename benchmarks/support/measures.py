"""What a benchmark measures on one record. Every size is that of a whole file."""

import bz2
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from fixedpoint.arithmetic import Integers
from fixedpoint.codecs.dct import DctCodec
from fixedpoint.coding.pack import unpack
from fixedpoint.stream.segment import closing_crc, read_segment, write_segment
from fixedpoint.transform.dct import dct
from fixedpoint.transform.normalise import measure, normalise
from host.comparison import Comparison, compare
from host.recordings import FloatArray, Recording
from host.streams import EncodeOptions, StreamFile
from host.streams.writing import Plan, compression_ratio, plan
from host.targets import KernelTarget, Target


def encoded(planned: Plan, target: Target | None = None) -> list[bytes]:
    """The file's header, then each of its segments."""
    return list((target or KernelTarget()).encode(planned.header, planned.segments()))


@cache
def cr(record: Recording, codec: DctCodec, lead_order: tuple[str, ...] = ()) -> float:
    planned = plan(record, EncodeOptions(codec, lead_order=lead_order))
    return _ratio(planned, encoded(planned))


def separate_cr(record: Recording, codec: DctCodec) -> float:
    """With a file for each coded lead, so that each has its own step and meets the PRD by itself."""
    leads = plan(record, EncodeOptions(codec)).codes.analogue.names
    return len(leads) / sum(1 / cr(record.select([lead]), codec) for lead in leads)


def bzip2_cr(record: Recording, codec: DctCodec) -> float:
    """With bzip2 -9 on the packed levels. The header, side information and framing stay."""
    planned = plan(record, EncodeOptions(codec))
    header, *segments = encoded(planned)
    seed = closing_crc(header)
    packed = bytearray()

    def keep_packed(stage: Callable[..., Integers], values: Integers, /, *parameters: int) -> Integers:
        if stage is unpack:
            packed[:] = values.tolist()
        return stage(values, *parameters)

    parts = [header]
    for segment in segments:
        span, pieces, _ = read_segment(planned.header, seed, segment)
        codec.decode(pieces, (len(span.channels), span.count), planned.header, keep_packed)
        parts.append(write_segment(planned.header, seed, span, [pieces[0], bz2.compress(packed, 9)]))
    return _ratio(planned, parts)


def round_trip(record: Recording, codec: DctCodec) -> Comparison:
    with TemporaryDirectory() as folder:
        path = Path(folder, "record.crg")
        path.write_bytes(b"".join(encoded(plan(record, EncodeOptions(codec)))))
        return compare(record, StreamFile(path))


def largest_error_uv(comparison: Comparison) -> float:
    """Over the coded leads."""
    return max(channel.max_error_uv or 0.0 for channel in comparison.channels if not channel.derived)


def normalised_prd(comparison: Comparison) -> float:
    """The PRD after row normalisation, which an orthonormal transform leaves as it is. First 10 s only."""
    coded = [channel.name for channel in comparison.channels if not channel.derived]
    original, decoded = comparison.original.select(coded).read(), comparison.other.select(coded).read()
    deviations = original - original.mean(axis=1, keepdims=True)
    peaks = np.abs(deviations).max(axis=1, keepdims=True).clip(min=1)
    return float(100 * np.linalg.norm((decoded - original) / peaks) / np.linalg.norm(deviations / peaks))


def coefficient_variances(record: Recording) -> FloatArray:
    """Of each coefficient of an 8 by 8 block, over the blocks of the first segment."""
    _, samples = next(plan(record, EncodeOptions()).segments())
    image = np.array([normalise(row, *measure(row)[:2].tolist()) for row in samples])
    blocks = image[:8, : image.shape[1] // 8 * 8].reshape(8, -1, 8).swapaxes(0, 1)
    return np.asarray(dct(blocks).var(axis=0))


def _ratio(planned: Plan, parts: Sequence[bytes]) -> float:
    return compression_ratio(len(planned.header.leads) * planned.codes.analogue.length, sum(map(len, parts)))
