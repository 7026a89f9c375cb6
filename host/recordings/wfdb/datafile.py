"""A WFDB data file: frames that hold the samples of one or more signals in turn."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from host.errors import InputError
from host.recordings.packing import read_bytes, unpack
from host.recordings.recording import WINDOW_VALUES, FloatArray
from host.recordings.wfdb.header import Header

# Format: bits a sample, and the smallest group that fills whole bytes, as (samples, bytes).
_PACKED = {
    8: (8, 1, 1),
    16: (16, 1, 2),
    24: (24, 1, 3),
    32: (32, 1, 4),
    61: (16, 1, 2),
    80: (8, 1, 1),
    160: (16, 1, 2),
    212: (12, 2, 3),
    310: (10, 3, 4),
    311: (10, 3, 4),
}
_FLAC = {508: 8, 516: 16, 524: 24}
_DIFFERENCES = 8


class DataFile:
    """The signals of `header` that are stored in the file `name`."""

    def __init__(self, header: Header, name: str) -> None:
        self.path = header.path.parent / name
        self._header = header
        self._indices = [index for index, signal in enumerate(header.signals) if signal.file == name]
        self._signals = [header.signals[index] for index in self._indices]
        self._format, self._offset = self._signals[0].format, self._signals[0].offset_bytes
        if any(
            each.format != self._format or each.offset_bytes not in (0, self._offset)
            for each in self._signals
        ):
            raise InputError(f"the signals in {name} differ in format or offset; mend the header")
        if self._format not in _PACKED and self._format not in _FLAC:
            raise InputError(f"{self._format} is not a WFDB sample format; mend the header")
        if not self.path.is_file():
            raise InputError(f"its data file {self.path} is missing; put it beside the header")
        self._edges = np.cumsum([0, *(signal.samples_a_frame for signal in self._signals)]).tolist()
        self._width: int = self._edges[-1]
        self._size = self.path.stat().st_size
        # Where the last read of a file of differences ended, and each signal's value there.
        self._level = (0, np.array([signal.first for signal in self._signals]))
        if self._format in _FLAC:
            if header.frames is None:
                raise InputError("the header of a FLAC record must state its length; mend the header")
            self._bits, self.frames = _FLAC[self._format], header.frames
            if stored := _flac_samples(self.path):
                held = max(0, stored - self._offset) // self._signals[0].samples_a_frame
                self.frames = min(self.frames, held)
        else:
            self._bits, samples, size = _PACKED[self._format]
            groups, spare = divmod(max(0, self._size - self._offset), size)
            # A part of a group holds one sample in two bytes; only format 311 fits a second in three.
            partial = 0 if samples == 1 or spare < 2 else 1 + (self._format == 311 and spare == 3)
            self.frames = (groups * samples + partial) // self._width
            _check_matlab(self.path, self._offset, self._width)

    def read(self, start: int, stop: int) -> dict[int, NDArray[Any]]:
        """The codes in these frames, by the signal's position in the header, before any skew."""
        if self._format in _FLAC:
            return dict(zip(self._indices, self._read_flac(start, stop), strict=True))
        columns = (
            self._sum_differences(start, stop) if self._format == _DIFFERENCES else self._read(start, stop)
        )
        return dict(zip(self._indices, columns, strict=True))

    def store(self, codes: NDArray[Any], out: FloatArray) -> None:
        """Copy codes, with NaN for the most negative one, which means "missing"."""
        out[:] = codes
        missing = -(1 << (self._bits - 1))
        if self._format != _DIFFERENCES and out.size and out.min() == missing:
            out[out == missing] = np.nan

    def _read(self, start: int, stop: int) -> list[NDArray[Any]]:
        _, samples, size = _PACKED[self._format]
        first, skip = divmod(start * self._width, samples)
        count = (stop - start) * self._width
        offset, wanted = self._offset + first * size, -(-(skip + count) // samples) * size
        raw = read_bytes(self.path, offset, min(wanted, self._size - offset))
        if len(raw) < wanted:
            raw = np.pad(raw, (0, wanted - len(raw)))
        frames = _decode(raw, self._format)[skip : skip + count].reshape(-1, self._width)
        return [
            frames[:, low:high].reshape(-1) for low, high in zip(self._edges, self._edges[1:], strict=False)
        ]

    def _sum_differences(self, start: int, stop: int) -> list[NDArray[Any]]:
        position, level = self._level
        if position > start:
            position, level = 0, np.array([signal.first for signal in self._signals])
        step = max(1, WINDOW_VALUES // self._width)
        for first in range(position, start, step):
            level = level + [steps.sum() for steps in self._read(first, min(first + step, start))]
        self._level = (start, level)
        return [base + np.cumsum(steps) for base, steps in zip(level, self._read(start, stop), strict=True)]

    def _read_flac(self, start: int, stop: int) -> list[NDArray[Any]]:
        import wfdb

        try:
            record = wfdb.rdrecord(
                str(self._header.path.resolve().with_suffix("")),
                sampfrom=start,
                sampto=stop,
                channels=self._indices,
                physical=False,
                smooth_frames=False,
                ignore_skew=True,
            )
        except Exception as error:  # wfdb and libsndfile raise many kinds
            raise InputError(
                f"cannot decode the FLAC file {self.path}: {' '.join(str(error).split())}"
            ) from error
        return list(record.e_d_signal)


def _decode(raw: NDArray[np.uint8], format_: int) -> NDArray[Any]:
    bits, samples, size = _PACKED[format_]
    half = 1 << (bits - 1)
    if format_ in (80, 160):
        return unpack(raw, size, signed=False).astype(np.int32) - half
    if samples == 1:
        return unpack(raw, size, ">" if format_ == 61 else "<")
    word = unpack(raw, size, signed=False)
    if format_ == 212:
        fields = [word, (word >> 4 & 0xF00) | word >> 16]
    elif format_ == 310:
        fields = [word >> 1, word >> 17, (word >> 11 & 0x1F) | (word >> 27) << 5]
    else:
        fields = [word, word >> 10, word >> 20]
    unsigned = (np.stack(fields, axis=1).reshape(-1) & (2 * half - 1)).astype(np.int16)
    signed: NDArray[Any] = (unsigned ^ half) - half
    return signed


def _flac_samples(path: Path) -> int:
    """The samples of each channel, as the file's first block counts them; 0 if it does not."""
    head = read_bytes(path, 0, min(path.stat().st_size, 26)).tobytes()
    return int.from_bytes(head[21:26], "big") % (1 << 36) if head.startswith(b"fLaC") else 0


def _check_matlab(path: Path, offset: int, width: int) -> None:
    """A .mat file is a WFDB data file only while it is of version 4, with one row a signal."""
    if path.suffix.lower() != ".mat" or path.stat().st_size < 24:
        return
    head = read_bytes(path, 0, 20)
    kind, rows, _, _, name_bytes = head.view("<i4").tolist()
    plain = 0 <= kind < 100 and offset == 20 + name_bytes
    doubles_or_transposed = plain and (kind < 20 or (rows != width and width > 1))
    # Version 5 can be uncompressed too, and then its samples follow a header of at least 128 bytes.
    if doubles_or_transposed or (head.tobytes().startswith(b"MATLAB") and offset < 128):
        raise InputError(
            f"{path.name} was saved in a layout that the header does not describe; fetch it again"
        )
