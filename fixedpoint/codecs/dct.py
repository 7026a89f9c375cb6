"""Zryakhov and Lukin's codec: the leads are the rows of an image, coded by a two-dimensional DCT."""

import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from fixedpoint.arithmetic import Integers
from fixedpoint.codecs.base import Run, directly
from fixedpoint.coding.bwt import bwt, unbwt
from fixedpoint.coding.entropy import entropy, unentropy
from fixedpoint.coding.mtf import mtf, unmtf
from fixedpoint.coding.pack import Packing, pack, unpack
from fixedpoint.coding.runs import MAX_CHUNK, chunks, runs, unruns
from fixedpoint.errors import FormatError, ParameterError
from fixedpoint.stream.header import MAX_CHANNELS, Header
from fixedpoint.stream.wire import Cursor, signed_varint, varint
from fixedpoint.transform.align import MAX_LAG, align
from fixedpoint.transform.dct import check_shape, dct, idct
from fixedpoint.transform.normalise import MAX_PEAK, denormalise, measure, normalise
from fixedpoint.transform.quantise import MAX_STEP, MIN_STEP, dequantise, quantise
from fixedpoint.transform.rate import MAX_PRD_HUNDREDTHS, Estimate, error_budget, search
from fixedpoint.transform.scan import Scan, scan, unscan

MAX_PASSES = 16


@dataclass(frozen=True)
class _Row:
    """One row's side information."""

    mean: int
    peak: int
    lag: int


@dataclass(frozen=True)
class DctCodec:
    """The defaults are the paper's P2 and P3."""

    name: ClassVar[str] = "dct"
    number: ClassVar[int] = 1

    prd_hundredths: int = 500
    width: int = 64
    height: int = 8  # 1 transforms each lead by itself
    scan: Scan = Scan.PAPER
    packing: Packing = Packing.SHORT
    align: bool = False
    normalise: bool = True  # False gives all rows the largest row's scale
    passes: int = 2

    def __post_init__(self) -> None:
        check_shape(self.height, self.width)
        if not 0 <= self.prd_hundredths <= MAX_PRD_HUNDREDTHS:
            raise ParameterError(f"the PRD must be 0 to 50, not {self.prd_hundredths / 100:g}")
        if not 1 <= self.passes <= MAX_PASSES:
            raise ParameterError(f"rate control makes 1 to {MAX_PASSES} passes, not {self.passes}")
        if self.scan not in tuple(Scan) or self.packing not in tuple(Packing):
            raise ParameterError("the scan must be a Scan, and the packing a Packing")

    def to_bytes(self) -> bytes:
        shape = self.width.bit_length() - 1 | self.height << 4
        flags = self.scan | self.packing << 1 | self.align << 2 | (not self.normalise) << 3
        return struct.pack("<BBH", shape, flags | (self.passes - 1) << 4, self.prd_hundredths)

    @classmethod
    def from_bytes(cls, parameters: bytes) -> Self:
        if len(parameters) != 4:
            raise ParameterError("the dct codec has 4 bytes of parameters")
        shape, flags, prd_hundredths = struct.unpack("<BBH", parameters)
        return cls(
            prd_hundredths=prd_hundredths,
            width=1 << (shape & 15),
            height=shape >> 4,
            scan=Scan(flags & 1),
            packing=Packing(flags >> 1 & 1),
            align=bool(flags & 4),
            normalise=not flags & 8,
            passes=(flags >> 4) + 1,
        )

    def encode(self, samples: Integers, header: Header, run: Run) -> list[bytes]:
        rows, _ = self._measure(samples, run)
        step = int(run(rate, samples, header.coded_bits, int.from_bytes(self.to_bytes(), "little"))[0])
        side = varint(step)
        if step:
            for row in rows:
                side += signed_varint(row.mean) + varint(row.peak)
                side += signed_varint(row.lag) if self.align else b""
            groups = (run(scan, run(dct, blocks), self.scan) for blocks in self._blocks(samples, rows, run))
            levels = np.concatenate([run(quantise, group.ravel(), step) for group in groups])
        else:
            levels = _wrap(np.diff(samples, prepend=0)).ravel()
        return [side, *compress(run(pack, levels, self.packing), run)]

    def decode(self, pieces: Sequence[bytes], shape: tuple[int, int], header: Header, run: Run) -> Integers:
        row_count, count = shape
        step, rows = self._read_side(Cursor(pieces[0]), row_count)
        length = self._padded(count) if step else count
        packed = _expand(pieces[1:], 3 * row_count * length, run)
        levels = run(unpack, packed, self.packing)
        if len(levels) != row_count * length:
            raise FormatError(f"the segment holds {len(levels)} levels in place of {row_count * length}")
        if not step:
            return _wrap(levels.reshape(shape).cumsum(axis=1))
        groups = []
        for first in range(0, row_count, self.height):
            scanned = run(dequantise, levels[first * length : (first + self.height) * length], step)
            groups.append(run(unscan, scanned.reshape(length // self.width, -1, self.width), self.scan))
        return _restore(groups, rows, count, header.coded_bits, run)

    def choose_step(self, samples: Integers, bits: int) -> tuple[int, int]:
        """The step, or 0 to store the segment exactly, and the number of exact passes that it took."""
        rows, energy = self._measure(samples, directly)
        budget = error_budget(energy, self.prd_hundredths)
        if budget == 0:
            return 0, 0
        count = samples.shape[1]
        estimate = Estimate([row.peak for row in rows])
        groups = []
        for index, blocks in enumerate(self._blocks(samples, rows, directly)):
            estimate.add(blocks, index * self.height)
            groups.append(dct(blocks))

        def exact_error(step: int) -> int:
            rounded = [dequantise(quantise(group, step), step) for group in groups]
            return int(((_restore(rounded, rows, count, bits, directly) - samples) ** 2).sum())

        allowance = estimate.allowance(budget, count, self._padded(count))
        return search(estimate, allowance, budget, self.passes, exact_error)

    def _padded(self, count: int) -> int:
        return count + -count % self.width

    def _measure(self, samples: Integers, run: Run) -> tuple[list[_Row], int]:
        means, peaks, energies = np.array([run(measure, row) for row in samples]).T.tolist()
        if not self.normalise:
            peaks = [max(peaks) if peak else 0 for peak in peaks]
        lags = [0] + [
            int(run(align, samples[[0, index]])[0]) if self.align else 0 for index in range(1, len(samples))
        ]
        return list(map(_Row, means, peaks, lags)), sum(energies)

    def _blocks(self, samples: Integers, rows: Sequence[_Row], run: Run) -> Iterator[Integers]:
        """For each group of `height` rows, its normalised blocks. The last sample fills the last block."""
        count = samples.shape[1]
        image = np.array(
            [
                run(normalise, np.roll(x, -row.lag), row.mean, row.peak)
                for x, row in zip(samples, rows, strict=True)
            ]
        )
        image = np.pad(image, ((0, 0), (0, self._padded(count) - count)), mode="edge")
        for first in range(0, len(image), self.height):
            group = image[first : first + self.height]
            yield group.reshape(len(group), -1, self.width).swapaxes(0, 1)

    def _read_side(self, cursor: Cursor, row_count: int) -> tuple[int, list[_Row]]:
        step = cursor.varint("step", MAX_STEP)
        if 0 < step < MIN_STEP:
            raise FormatError(f"the step {step} is too small")
        rows = [
            _Row(
                mean=cursor.signed_varint("mean", 0xFFFF),
                peak=cursor.varint("peak", MAX_PEAK),
                lag=cursor.signed_varint("lag", 2 * MAX_LAG) if self.align else 0,
            )
            for _ in range(row_count if step else 0)
        ]
        cursor.finish("side information")
        return step, rows


def rate(samples: Integers, bits: int, parameters: int) -> Integers:
    """Rate control as a stage. `parameters` is the codec's four bytes, read as a little-endian number."""
    if len(samples) > MAX_CHANNELS or not 2 <= bits <= 16:
        raise ParameterError(f"rate control takes up to {MAX_CHANNELS} rows of 2 to 16 bits")
    codec = DctCodec.from_bytes((parameters % (1 << 32)).to_bytes(4, "little"))
    return np.array(codec.choose_step(samples, bits), dtype=np.int64)


def _restore(groups: Sequence[Integers], rows: Sequence[_Row], count: int, bits: int, run: Run) -> Integers:
    """From each group's blocks of coefficients back to codes."""
    image = np.concatenate([np.hstack(list(run(idct, blocks))) for blocks in groups])[:, :count]
    return np.array(
        [
            np.roll(run(denormalise, x, row.mean, row.peak, bits), row.lag)
            for x, row in zip(image, rows, strict=True)
        ]
    )


def compress(packed: Integers, run: Run) -> Iterator[bytes]:
    for chunk in chunks(run(runs, packed)):
        transformed = run(bwt, chunk)
        coded = run(entropy, run(mtf, transformed[:-1]))
        yield varint(len(chunk)) + varint(int(transformed[-1])) + bytes(coded.tolist())


def _expand(pieces: Sequence[bytes], limit: int, run: Run) -> Integers:
    parts = [np.zeros(0, dtype=np.int64)]
    for piece in pieces:
        cursor = Cursor(piece)
        count, origin = cursor.varint("chunk's length", MAX_CHUNK), cursor.varint("origin", MAX_CHUNK)
        coded = np.array(list(cursor.take(cursor.remaining)), dtype=np.int64)
        parts.append(run(unruns, run(unbwt, run(unmtf, run(unentropy, coded, count)), origin), limit))
        limit -= len(parts[-1])
    return np.concatenate(parts)


def _wrap(values: Integers) -> Integers:
    """Exact segments hold differences modulo 2**16."""
    return (values + 0x8000) % 0x10000 - 0x8000
