"""The ensemble codec: each beat is a sum of eigenvectors, and a wavelet codes what is left over.

This is the format and its decoder. Finding the eigenvectors takes floating point, so host/eigencoder encodes.
"""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from fixedpoint.arithmetic import Integers, round_shift, saturate
from fixedpoint.codecs.base import Run
from fixedpoint.ensemble.prediction import MAX_VECTORS, Beats
from fixedpoint.ensemble.sheet import FRACTION_BITS, Sheet
from fixedpoint.errors import FormatError, ParameterError
from fixedpoint.stream.header import Header
from fixedpoint.stream.wire import Cursor
from fixedpoint.transform.rate import MAX_PRD_HUNDREDTHS

HOST_ONLY = "the ensemble codec encodes on the host only; use `encode` with --target c or model"
_CHOSEN = 0xFF


@dataclass(frozen=True)
class EnsembleCodec:
    name: ClassVar[str] = "ensemble"
    number: ClassVar[int] = 3

    prd_hundredths: int = 500
    ensembles: int = 1  # or 4, by the RR intervals on both sides of a beat
    vectors: int | None = None  # of each ensemble; None leaves that to the encoder

    def __post_init__(self) -> None:
        if not 0 <= self.prd_hundredths <= MAX_PRD_HUNDREDTHS:
            raise ParameterError(f"the PRD must be 0 to 50, not {self.prd_hundredths / 100:g}")
        if self.ensembles not in (1, 4):
            raise ParameterError(f"there must be 1 or 4 ensembles, not {self.ensembles}")
        if not 0 <= (self.vectors or 0) <= MAX_VECTORS:
            raise ParameterError(f"an ensemble must have 0 to {MAX_VECTORS} vectors, not {self.vectors}")

    def to_bytes(self) -> bytes:
        vectors = _CHOSEN if self.vectors is None else self.vectors
        return struct.pack("<BBH", self.ensembles, vectors, self.prd_hundredths)

    @classmethod
    def from_bytes(cls, parameters: bytes) -> Self:
        if len(parameters) != 4:
            raise ParameterError("the ensemble codec has 4 bytes of parameters")
        ensembles, vectors, prd_hundredths = struct.unpack("<BBH", parameters)
        return cls(prd_hundredths, ensembles, None if vectors == _CHOSEN else vectors)

    def encode(self, samples: Integers, header: Header, run: Run) -> list[bytes]:
        raise ParameterError(HOST_ONLY)

    def decode(self, pieces: Sequence[bytes], shape: tuple[int, int], header: Header, run: Run) -> Integers:
        means, beats = self.read_beats(pieces, shape, run)
        cursor = Cursor(pieces[1])
        remainder = Sheet.read(cursor, *shape, run)
        cursor.finish("remainder")
        prediction = means[:, None] << FRACTION_BITS
        return combine(prediction + beats.predict(shape[1]) if beats else prediction, remainder, header)

    def read_beats(
        self, pieces: Sequence[bytes], shape: tuple[int, int], run: Run
    ) -> tuple[Integers, Beats | None]:
        """Each row's offset, and the beats if the segment has any."""
        if len(pieces) != 2:
            raise FormatError(f"a segment of the ensemble codec has 2 pieces, not {len(pieces)}")
        cursor = Cursor(pieces[0])
        means = np.array([cursor.signed_varint("offset", 0xFFFF) for _ in range(shape[0])], dtype=np.int64)
        beats = Beats.read(cursor, self.ensembles, shape, run)
        cursor.finish("beats")
        return means, beats


def combine(prediction: Integers, remainder: Sheet, header: Header) -> Integers:
    """The decoded codes, from a prediction in Q8. An exact segment is not clamped to the header's bits."""
    codes = round_shift(prediction + remainder.restore(), FRACTION_BITS)
    return saturate(codes, header.coded_bits if remainder.step else 16)
