"""The second file of a comparison. What it does not state, such as all of an NPY file's labels, is taken
from the original, and a note says so."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from host.errors import InputError
from host.frontend import FrontEnd
from host.recordings import ReadOptions, Recording, open_recording
from host.recordings.extent import measure
from host.streams import open_any


def open_counterpart(path: Path, original: Recording, options: ReadOptions, front_end: FrontEnd) -> Recording:
    """`original` was opened with `options`."""
    if path.suffix.lower() != ".npy":
        return open_recording(path, options)
    array = open_recording(path, replace(options, channels=None, rate_hz=options.rate_hz or original.rate_hz))
    notes = []
    # `decode` writes an array at the ADC's rate, which need not be the original's.
    if array.length != original.length:
        if array.length == math.ceil(original.length * front_end.adc_rate_hz / original.rate_hz):
            array = replace(array, rate_hz=front_end.adc_rate_hz)
        elif options.rate_hz is None:
            raise InputError(
                f"{path} states no rate, and its {array.length} samples do not match the original's "
                f"{original.length}; give --rate HZ"
            )
    if options.rate_hz != array.rate_hz:
        notes.append(f"{path.name} states no rate: taken as {float(array.rate_hz):g} Hz, from its length")
    if not (options.names or set(original.names) <= set(array.names)):
        names = original.names
        if len(names) != len(array.names) and options.channels:
            names = open_any(original.files[0], replace(options, channels=None, unit=None)).names
        if len(names) != len(array.names):
            raise InputError(
                f"{path} has {len(array.names)} channels without names, and the original has {len(names)}; "
                "list the array's channels, in its order, with --channels"
            )
        channels = tuple(replace(each, name=name) for each, name in zip(array.channels, names, strict=True))
        array = replace(array, channels=channels)
        notes.append(f"{path.name} names no channels: taken as {', '.join(names)}")
    return replace(array, notes=tuple(notes))


def adopt_codes(other: Recording, grid: Recording, bits: int) -> Recording:
    """A fitted signal has no unit to tell its values from its codes, but its codes span the ADC's range."""
    if any(each.unit for each in other.channels + grid.channels):
        return other
    ends = np.array([-(1 << bits - 1), (1 << bits - 1) - 1])
    for own, fitted, extent in zip(other.channels, grid.channels, measure(other), strict=True):
        stored = np.array([extent.low, extent.high])
        as_values = np.sort((stored - own.baseline) * own.scale / fitted.scale + fitted.baseline)
        inside = extent.whole and ends[0] <= extent.low and extent.high <= ends[1]
        if not (inside and np.abs(stored - ends).sum() < np.abs(as_values - ends).sum()):
            return other
    note = f"{other.name} holds whole numbers that span the ADC's range: taken as its codes"
    return replace(other, channels=grid.channels, notes=(*other.notes, note))


def adopt_units(other: Recording, grid: Recording) -> Recording:
    """Read a file without units as `decode` writes one: codes of `grid` if whole, or else in its units."""
    if any(each.unit for each in other.channels) or not any(each.unit for each in grid.channels):
        return other
    if all(extent.whole for extent in measure(other)):
        channels, taken = grid.channels, "ADC codes"
    else:
        pairs = zip(other.channels, grid.channels, strict=True)
        channels = tuple(replace(ours, unit=theirs.unit) for ours, theirs in pairs)
        taken = ", ".join(dict.fromkeys(each.unit for each in channels if each.unit))
    note = f"{other.name} states no unit: taken as {taken} (see --unit)"
    return replace(other, channels=channels, notes=(*other.notes, note))
