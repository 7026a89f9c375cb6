"""An ECG codec: it rotates the leads, predicts each beat from the mean one, and codes the rest."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from fixedpoint.arithmetic import Integers, saturate
from fixedpoint.codecs.base import Run, directly
from fixedpoint.errors import FormatError, ParameterError
from fixedpoint.predictive.coder import Coder, Reader, Writer
from fixedpoint.predictive.levels import log2
from fixedpoint.predictive.passes import Pass, search
from fixedpoint.predictive.rotation import rotation
from fixedpoint.predictive.syntax import EXACT, Side, code_levels, code_samples, code_side
from fixedpoint.predictive.template import most_beats, template
from fixedpoint.predictive.wavelet import BLOCK
from fixedpoint.stream.header import Header
from fixedpoint.transform.normalise import measure
from fixedpoint.transform.rate import MAX_PRD_HUNDREDTHS, error_budget

_PIECE_BYTES = 1024
_SCALE_BITS = 10
_LAYOUT = struct.Struct("<HHH")


@dataclass(frozen=True)
class BeatCodec:
    """Every bound holds in each segment. The last two are off at 0."""

    name: ClassVar[str] = "beat"
    number: ClassVar[int] = 5

    prd_hundredths: int = 500
    lead_prd_hundredths: int = 0
    max_error_uv: int = 0

    def __post_init__(self) -> None:
        for prd in (self.prd_hundredths, self.lead_prd_hundredths):
            if not 0 <= prd <= MAX_PRD_HUNDREDTHS:
                raise ParameterError(f"a PRD must be 0 to 50, not {prd / 100:g}")
        if not 0 <= self.max_error_uv <= 0xFFFF:
            raise ParameterError(f"the largest error must be up to 65535 uV, not {self.max_error_uv}")

    @property
    def _has_more_bounds(self) -> bool:
        return bool(self.lead_prd_hundredths or self.max_error_uv)

    def to_bytes(self) -> bytes:
        packed = _LAYOUT.pack(self.prd_hundredths, self.lead_prd_hundredths, self.max_error_uv)
        return packed if self._has_more_bounds else packed[:2]

    @classmethod
    def from_bytes(cls, parameters: bytes) -> Self:
        if len(parameters) not in (2, _LAYOUT.size):
            raise ParameterError("the beat codec has 2 or 6 bytes of parameters")
        return cls(*_LAYOUT.unpack(parameters.ljust(_LAYOUT.size, b"\0")))

    def encode(self, samples: Integers, header: Header, run: Run) -> list[bytes]:
        writer = Writer()
        self.write(writer, samples, header, run)
        data = writer.finish()
        return [data[start : start + _PIECE_BYTES] for start in range(0, len(data), _PIECE_BYTES)]

    def write(self, coder: Coder, samples: Integers, header: Header, run: Run) -> None:
        shape, rate_hz = (len(samples), samples.shape[1]), int(header.rate_hz)
        axes, *angles = run(rotation, samples, self.prd_hundredths).tolist()
        length, *marks = run(template, samples, rate_hz).tolist()
        side = Side(axes, tuple(angles), length, tuple(marks))
        scale = self._scale(samples, side, header)
        coder.plain(_SCALE_BITS, scale)
        if scale == EXACT:
            code_samples(coder, samples)
            return
        code_side(coder, side, shape, most_beats(shape[1], rate_hz))
        code_levels(coder, side, Pass(side, shape, scale, run).levels(samples)[0])

    def _scale(self, samples: Integers, side: Side, header: Header) -> int:
        shape, energies = (len(samples), samples.shape[1]), [int(measure(row)[2]) for row in samples]
        budget = error_budget(sum(energies), self.prd_hundredths)

        def estimate(scale: int, stride: int) -> int:
            return Pass(side, shape, scale, directly).levels(samples, stride)[1]

        def check(scale: int) -> tuple[bool, int]:
            trial = Pass(side, shape, scale, directly)
            squares = (trial.decode(trial.levels(samples)[0], header.coded_bits) - samples) ** 2
            pairs = [(int(squares.sum()), budget)]
            if self.lead_prd_hundredths:
                budgets = (error_budget(energy, self.lead_prd_hundredths) for energy in energies)
                pairs += zip(squares.sum(axis=1).tolist(), budgets, strict=True)
            if self.max_error_uv:
                codes = self.max_error_uv * 1000 // header.lsb_nv if header.lsb_nv else 0
                pairs.append((int(squares.max()), codes * codes))
            # An error of 0 has room to spare, whatever its bound.
            excess = max(log2(error) - log2(bound) if error else -512 for error, bound in pairs)
            return all(error <= bound for error, bound in pairs), excess

        return search(budget, samples.size, 6 if self._has_more_bounds else 2, estimate, check)

    def decode(self, pieces: Sequence[bytes], shape: tuple[int, int], header: Header, run: Run) -> Integers:
        reader, (rows, count) = Reader(b"".join(pieces)), shape
        if (scale := reader.plain(_SCALE_BITS, 0)) == EXACT:
            samples = code_samples(reader, np.zeros(shape, dtype=np.int64))
            if (samples != saturate(samples, 16)).any():  # exact, so not held to the header's bits
                raise FormatError("a sample does not fit 16 bits")
            reader.finish()
            return samples
        side = code_side(reader, Side(), shape, most_beats(count, int(header.rate_hz)))
        levels = code_levels(reader, side, np.zeros((-(-count // BLOCK) + 1, rows, BLOCK), dtype=np.int64))
        reader.finish()
        return Pass(side, shape, scale, run).decode(levels, header.coded_bits)
