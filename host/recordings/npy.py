"""NumPy's .npy arrays."""

import os
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from host.errors import InputError
from host.recordings.extent import measure
from host.recordings.options import ReadOptions
from host.recordings.packing import read_bytes
from host.recordings.recording import MAX_CHANNELS, Channel, FloatArray, Recording

MAGIC = b"\x93NUMPY"

# With both axes this short, either could be the channels. Such an array is read as we write it.
_FEW = 16
_MAX_HEADER_BYTES = 1 << 16


def open_npy(path: Path, options: ReadOptions) -> Recording:
    shape, fortran_order, dtype, offset = _read_header(path)
    axes = [size for size in shape if size != 1] if len(shape) > 2 else list(shape)
    if dtype.kind not in "iuf" or len(axes) > 2:
        raise InputError(f"the array is {dtype} of shape {shape}; save real numbers as [sample, channel]")
    rows, columns = [*axes, 1, 1][:2]
    if min(rows, columns) <= 0:
        raise InputError("the array holds no samples")
    if min(rows, columns) > MAX_CHANNELS:
        raise InputError(f"both axes of the shape {shape} exceed the limit of {MAX_CHANNELS} channels")
    if path.stat().st_size < offset + rows * columns * dtype.itemsize:
        raise InputError(f"the file is too short for its shape {shape}; copy or save it again")
    samples_first = rows >= columns or columns <= _FEW
    if options.names and rows != columns and len(options.names) in (rows, columns):
        samples_first = len(options.names) == columns
    length, count = (rows, columns) if samples_first else (columns, rows)

    def items(first: int, number: int) -> Any:
        return read_bytes(path, offset + first * dtype.itemsize, number * dtype.itemsize).view(dtype)

    def read(start: int, stop: int) -> FloatArray:
        if samples_first != fortran_order:
            stored = items(start * count, (stop - start) * count).reshape(-1, count).T
        else:
            stored = np.stack([items(row * length + start, stop - start) for row in range(count)])
        if dtype.kind == "f" and np.isinf(stored).any():
            raise InputError(f"{path} holds an infinite value; save a missing sample as NaN")
        return np.array(stored, dtype=np.float64, order="C")

    names = options.channel_names([""] * count)
    notes = []
    if count > 1:
        notes.append(f"read the shape {shape} as {count} channels of {length} samples")
        if not options.names:
            notes.append("the channels have no names; --names gives them")
        if length > _FEW and not options.channels and (np.diff(read(0, min(length, 2000))[0]) > 0).all():
            notes.append(f"{names[0]} only rises; if it is the time, leave it out with --channels")
    return Recording(
        name=path.stem,
        rate_hz=options.rate(),
        channels=tuple(Channel(name) for name in names),
        length=length,
        reader=read,
        notes=tuple(notes),
        files=(path,),
        format="NPY",
        understood=(("rate_from", "--rate"),),
    )


def _read_header(path: Path) -> tuple[tuple[int, ...], bool, np.dtype[Any], int]:
    with path.open("rb") as file:
        try:
            if np.lib.format.read_magic(file) == (1, 0):
                return *np.lib.format.read_array_header_1_0(file), file.tell()
            if int.from_bytes(file.read(4), "little") > _MAX_HEADER_BYTES:
                raise ValueError("NumPy would make room for a header of that size")
            file.seek(-4, os.SEEK_CUR)
            return *np.lib.format.read_array_header_2_0(file), file.tell()
        except (ValueError, TypeError, SyntaxError, TokenError) as error:
            raise InputError("the NPY header is damaged; save the array again with numpy.save") from error


def write_npy(path: Path, recording: Recording, codes: bool) -> list[str]:
    dtype, notes = "<f8", []
    if codes:
        extents = measure(recording)
        if not all(extent.whole for extent in extents):
            raise InputError("the samples are not whole numbers; leave out --codes")
        low, high = min(extent.low for extent in extents), max(extent.high for extent in extents)
        if any(extent.missing for extent in extents):
            notes.append("the codes are stored as floats, so that NaN can mark the missing samples")
        else:
            # Not int16, in which the user's first subtraction would wrap.
            dtype = "<i4" if low >= -(2**31) and high < 2**31 else "<i8"
    header = {"descr": dtype, "fortran_order": False, "shape": (recording.length, len(recording.channels))}
    read = recording.read if codes else recording.physical
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, header)
        for start, stop in recording.windows():
            file.write(read(start, stop).T.astype(dtype, order="C").tobytes())
    return notes
