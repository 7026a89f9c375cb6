"""How far a decoded recording is from its original, measured on ADC codes."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fixedpoint.stream.coder import StreamFilter
from host.beats.fidelity import BeatMeter, Change
from host.counterpart import adopt_codes, adopt_units
from host.errors import InputError
from host.frontend import Codes, FrontEnd, digitise, rescale
from host.pulse.measures import PulseError, PulseMeter
from host.recordings import FloatArray, Recording
from host.recordings.names import NANOVOLTS
from host.resampling import resample
from host.signals import PPG, signal_of
from host.streams import StreamFile
from host.streams.channels import derivable
from host.targets.kernels import KernelFilter

_WINDOW_S = 10


@dataclass(frozen=True)
class ChannelError:
    name: str
    derived: bool
    prd: float  # infinite if the original is flat and the other is not
    max_error_codes: int
    max_error_uv: float | None
    beats: int = 0  # that both hold whole
    r_amplitude_change_uv: Change | None = None
    r_timing_change_ms: Change | None = None
    st_level_change_uv: Change | None = None


@dataclass(frozen=True)
class Comparison:
    prd: float  # over all channels that are not derived
    worst_segment_prd: float
    samples: int  # compared, over those channels
    channels: tuple[ChannelError, ...]
    notes: tuple[str, ...]
    # The first seconds of both, for a plot.
    original: Recording
    other: Recording
    pulses: tuple[PulseError, ...] = ()  # for each channel of a PPG


def prd(error_energy: float, energy: float) -> float:
    """In percent, from the sums of squared errors and of squared deviations from each channel's mean."""
    if error_energy == 0:
        return 0.0
    return 100 * math.sqrt(error_energy / energy) if energy > 0 else math.inf


class _Sums:
    """One channel's sums. The original's are exact integers, as its energy is a small difference of them."""

    def __init__(self) -> None:
        self.count = self.total = self.squares = self.largest = 0
        self.errors = 0.0

    def add(self, original: FloatArray, other: FloatArray) -> None:
        both = ~np.isnan(other)
        codes = original[both].astype(np.int64)
        errors = np.clip(other[both], -1e100, 1e100) - codes  # in floats: the other may be far out of range
        self.count += len(codes)
        self.total += int(codes.sum())
        self.squares += int(codes @ codes)
        self.errors += float(errors @ errors)
        self.largest = max(self.largest, int(np.abs(errors).max(initial=0)))

    @property
    def energy(self) -> float:
        return (self.squares * self.count - self.total**2) / max(self.count, 1)


def _pooled(sums: list[_Sums]) -> float:
    return prd(sum(each.errors for each in sums), sum(each.energy for each in sums))


def compare(
    original: Recording, other: Recording | StreamFile, front_end: FrontEnd | None = None
) -> Comparison:
    """A stream is compared with the codes that entered its codec: at its rate and scale, after its filter.

    The measures of a PPG are added for a stream of one, or if the front end's signal is PPG.
    """
    front_end = front_end or FrontEnd()
    pulses = front_end.signal == PPG or (isinstance(other, StreamFile) and signal_of(other.codec) == PPG)
    decoded = other.recording if isinstance(other, StreamFile) else other
    original, decoded, notes = _pair_up(original, decoded)
    filters = None
    if isinstance(other, StreamFile):
        header, layout = other.header, other.layout
        # In the order of the rows, on which the ADC's noise depends.
        rows = [row for row, channel in enumerate(layout.channels) if channel.name in decoded.names]
        decoded = decoded.select([layout.channels[row].name for row in rows])
        adc = replace(
            front_end.adc, bits=header.bits, lsb_nv=header.lsb_nv or front_end.adc.lsb_nv, offset_codes=0
        )
        origins = tuple(layout.origins[row] for row in rows)
        reference = Codes(_on_grid(original.select(decoded.names), decoded, front_end.codes), adc, origins)
        if adc.noise_rms_nv and rows[: len(header.leads)] != list(range(len(header.leads))):
            raise InputError("the noise of a stream cannot be repeated on part of its channels; compare all")
        derived, length, filters = header.derived, header.segment_length, StreamFilter(header, KernelFilter)
    else:
        reference = digitise(original, front_end)
        if pulses and not front_end.codes:
            decoded = adopt_codes(decoded, reference.analogue, reference.adc.bits)
        decoded = _on_grid(adopt_units(decoded, reference.analogue), reference.analogue, front_end.codes)
        derived, length = derivable(reference, front_end.codes)[0], math.ceil(_WINDOW_S * decoded.rate_hz)

    grid = reference.analogue
    if grid.length != decoded.length:
        notes += (
            f"the lengths differ ({grid.length} and {decoded.length} samples): compared the common part",
        )
    reference = replace(reference, analogue=replace(grid, length=min(grid.length, decoded.length)))
    coded = [row for row, name in enumerate(grid.names) if name not in derived] or list(
        range(len(grid.names))
    )
    origin = np.array(reference.origins)[:, None]
    totals = [_Sums() for _ in grid.names]
    meters = {
        name: PulseMeter(name, float(grid.rate_hz), reference.adc.bits) for name in grid.names if pulses
    }
    beats = None if pulses else BeatMeter(reference.analogue, derived)
    worst, absent = 0.0, 0
    clipped = np.zeros(len(totals), dtype=np.int64)
    shown = np.full(
        (2, len(totals), min(reference.analogue.length, math.ceil(_WINDOW_S * grid.rate_hz))), np.nan
    )
    for span, samples in reference.segments(length, clipped):
        pair = np.full((2, len(totals), span.count), np.nan)
        pair[0, span.channels] = filters.process(span, samples) if filters else samples
        # The half that a resampled or rescaled value may hold rounds up, as in the ADC.
        pair[1] = np.floor(decoded.read(span.position, span.position + span.count) + 0.5 + 1e-9) - origin
        absent += int(np.isnan(pair[1, span.channels]).sum())
        own = [_Sums() for _ in totals]
        for row in span.channels:
            own[row].add(*pair[:, row])
            totals[row].add(*pair[:, row])
        for row, meter in enumerate(meters.values()):
            meter.add(pair[:, row])
        if beats:
            beats.add(pair)
        worst = max(worst, _pooled([own[row] for row in coded]))
        window = shown[:, :, span.position : span.position + span.count]
        window[:] = pair[:, :, : window.shape[2]] + origin
    if not any(totals[row].count for row in coded):
        raise InputError(f"{original.name} and {decoded.name} have no sample in common")
    if clipped.any():
        remedy = ", which are compared as clipped" if pulses else "; a lower --gain avoids that"
        notes += (f"the ADC clips {clipped.sum()} samples of the original{remedy}",)
    if absent:
        notes += (f"{absent} samples of the original are missing in the other, and were left out",)

    errors = {
        channel.name: ChannelError(
            channel.name,
            channel.name in derived,
            _pooled([sums]),
            sums.largest,
            round(sums.largest * abs(channel.scale) * NANOVOLTS[channel.unit] / 1000, 6)
            if channel.unit in NANOVOLTS
            else None,
            *(beats.result(channel.name) if beats else (0, None, None, None)),
        )
        for channel, sums in zip(grid.channels, totals, strict=True)
    }
    before, after = (Recording.from_array(each, grid.rate_hz, grid.channels, original.name) for each in shown)
    return Comparison(
        prd=_pooled([totals[row] for row in coded]),
        worst_segment_prd=worst,
        samples=sum(totals[row].count for row in coded),
        channels=tuple(errors[name] for name in original.names),
        notes=tuple(dict.fromkeys(grid.notes + decoded.notes + notes)),
        original=before.select(original.names),
        other=after.select(original.names),
        pulses=tuple(meters[name].result() for name in original.names if pulses),
    )


def _pair_up(original: Recording, other: Recording) -> tuple[Recording, Recording, tuple[str, ...]]:
    """Both with only the channels that they share."""
    if shared := [name for name in original.names if name in other.names]:
        alone = [name for name in original.names if name not in shared]
        notes = (f"only the original has {', '.join(alone)}: left out",) if alone else ()
        return original.select(shared), other.select(shared), notes
    raise InputError(
        f"no channel in common: one has {', '.join(original.names)}, the other {', '.join(other.names)}; "
        "name them with --names"
    )


def _on_grid(recording: Recording, grid: Recording, codes: bool) -> Recording:
    """At the rate and scale of `grid`. With `codes`, a file that states no unit holds the other's codes."""
    recording = resample(recording, grid.rate_hz)
    inverted = all(a.scale == -b.scale for a, b in zip(recording.channels, grid.channels, strict=True))
    if codes and not inverted and not all(channel.unit for channel in recording.channels + grid.channels):
        return replace(recording, channels=grid.channels)
    return rescale(recording, grid.channels)
