"""Headerless dumps of interleaved samples, as read out of a recorder's flash."""

import re
from pathlib import Path

import numpy as np

from host.errors import InputError
from host.recordings.options import ReadOptions
from host.recordings.packing import ByteOrder, read_bytes, unpack
from host.recordings.recording import MAX_CHANNELS, Channel, FloatArray, Recording

USAGE = "--binary TYPE:CHANNELS, such as s16le:8 or u24be:1 (s or u; 16, 24 or 32 bits; le or be)"

_LAYOUT = re.compile(r"([su])(16|24|32)(le|be):([0-9]{1,9})")
_PROBE_BYTES = 24_000
_MOST_TRIED = 16
_NOISE = 0.05


def _smoother_layout(
    path: Path, width: int, count: int, order: ByteOrder, signed: bool
) -> tuple[int, int] | None:
    """Another sample size and channel count, if they fit the file's start far better."""
    raw = read_bytes(path, 0, min(path.stat().st_size, _PROBE_BYTES) // 12 * 12)
    if len(raw) < 16 * 4 * max(count, _MOST_TRIED):
        return None

    def step(width: int, count: int) -> float:
        """The mean change from one frame to the next, as a share of the range."""
        values = unpack(raw, width, order, signed).astype(np.float64)
        return float(np.abs(values[count:] - values[:-count]).mean()) / (1 << 8 * width)

    own = step(width, count)
    # Cut at the wrong places, samples look like noise. Channels that are alike look like fewer channels.
    others = [
        (size, channels)
        for size in ((2, 3, 4) if own > _NOISE else (width,))
        for channels in range(1, _MOST_TRIED + 1)
        if size != width or count % channels
    ]
    best = min(others, key=lambda layout: step(*layout))
    return best if 0 < 4 * step(*best) < own else None


def open_dump(path: Path, options: ReadOptions) -> Recording:
    layout = _LAYOUT.fullmatch((options.binary or "").lower())
    if not layout:
        raise InputError(f"a headerless dump needs {USAGE}")
    signed, width, count = layout[1] == "s", int(layout[2]) // 8, int(layout[4])
    order: ByteOrder = "<" if layout[3] == "le" else ">"
    if not 1 <= count <= MAX_CHANNELS:
        raise InputError(f"--binary takes 1 to {MAX_CHANNELS} channels, not {count}")
    frame_bytes = width * count
    length, spare = divmod(path.stat().st_size, frame_bytes)

    def read(start: int, stop: int, order: ByteOrder = order, signed: bool = signed) -> FloatArray:
        raw = read_bytes(path, start * frame_bytes, (stop - start) * frame_bytes)
        return unpack(raw, width, order, signed).reshape(-1, count).T.astype(np.float64, order="C")

    def roughness(order: ByteOrder, signed: bool) -> float:
        return float(np.abs(np.diff(read(0, min(length, 2000), order, signed))).sum())

    notes = []
    if spare:
        notes.append(f"skipped {spare} bytes after the last whole frame of {frame_bytes}; check --binary")
    if 4 * roughness(">" if order == "<" else "<", signed) < roughness(order, signed):
        notes.append("the signal is far smoother in the other byte order; check --binary")
    elif 4 * roughness(order, not signed) < roughness(order, signed):
        notes.append(f"the signal is far smoother read as {'un' if signed else ''}signed; check --binary")
    elif better := _smoother_layout(path, width, count, order, signed):
        other = f"{layout[1]}{8 * better[0]}{layout[3]}:{better[1]}"
        notes.append(f"the signal is far smoother read as {other}; check --binary")
    return Recording(
        name=path.stem,
        rate_hz=options.rate(),
        channels=tuple(Channel(name) for name in options.channel_names([""] * count)),
        length=length,
        reader=read,
        notes=tuple(notes),
        files=(path,),
        format=f"binary {layout[0]}",
        understood=(("rate_from", "--rate"),),
    )
