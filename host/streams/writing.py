"""Encode a recording into a .crg file."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np

from fixedpoint.codecs.base import Codec
from fixedpoint.codecs.beat import BeatCodec
from fixedpoint.codecs.dct import DctCodec
from fixedpoint.codecs.ensemble import EnsembleCodec
from fixedpoint.codecs.keypoints import KeypointsCodec
from fixedpoint.codecs.lossless import LosslessCodec
from fixedpoint.errors import ParameterError
from fixedpoint.frontend.filter import Band
from fixedpoint.leads import DERIVED, STANDARD
from fixedpoint.stream.header import MAX_CHANNELS, Header
from host.eigencoder import encode_on_host, usual_segment_length
from host.errors import InputError
from host.frontend import Codes, FrontEnd, digitise
from host.output import staged
from host.progress import followed
from host.pulse.intake import optical_channels, small_pulse_notes
from host.recordings import Recording
from host.recordings.names import NANOVOLTS
from host.signals import BOARD_SAMPLES, PPG, Signal, signal_of
from host.streams.channels import derivable, describe, row_order
from host.streams.index import MAX_SEGMENTS
from host.targets import KernelTarget, Segment, Target

_SURVEY_SHARE = 0.1  # of the progress, for each pass that `plan` makes


@dataclass(frozen=True)
class EncodeOptions:
    codec: Codec = field(default_factory=DctCodec)
    front_end: FrontEnd = field(default_factory=FrontEnd)
    segment_s: float | None = None  # 10 s of ECG; 60 s of PPG, or as much as the reference board holds
    band: Band = Band.NONE
    notch_hz: int = 0
    lead_order: tuple[str, ...] = ()  # the top rows; the paper's order follows
    derive: bool = True  # False codes III, aVR, aVL and aVF even where I and II give them
    all_channels: bool = False  # True codes a PPG's companions too, such as an ECG or a battery level

    @property
    def signal(self) -> Signal:
        return signal_of(self.codec)


@dataclass(frozen=True)
class Plan:
    """All that is settled before the first byte: the header, and the codes of its rows."""

    header: Header
    codes: Codes
    notes: tuple[str, ...]

    def segments(self) -> Iterator[Segment]:
        return self.codes.segments(self.header.segment_length)


@dataclass(frozen=True)
class EncodeResult:
    size_bytes: int
    samples: int  # coded, over all channels
    segments: int
    coded: tuple[str, ...]
    derived: tuple[str, ...]
    clipped: dict[str, int]  # for each channel that clipped
    notes: tuple[str, ...]

    @property
    def cr(self) -> float:
        return compression_ratio(self.samples, self.size_bytes)

    @property
    def k(self) -> float:
        return ppg_ratio(self.samples, self.size_bytes)


def compression_ratio(samples: int, size_bytes: int) -> float:
    """Against 16 bits for each coded sample."""
    return 2 * samples / size_bytes


def ppg_ratio(samples: int, size_bytes: int) -> float:
    """K: against 12 bits for each coded sample."""
    return 1.5 * samples / size_bytes


def _segment_length(options: EncodeOptions, rate_hz: Fraction, rows: int) -> int:
    """It never depends on the target, so that all targets write the same file."""
    if options.segment_s is None and isinstance(options.codec, EnsembleCodec):
        return usual_segment_length(rate_hz, rows)
    length = max(1, round(Fraction(options.segment_s or options.signal.segment_s) * rate_hz))
    if options.segment_s is None and (options.signal == PPG or isinstance(options.codec, LosslessCodec)):
        return min(length, BOARD_SAMPLES // rows)
    return length


def plan(recording: Recording, options: EncodeOptions) -> Plan:
    if options.segment_s is not None and not 0 < options.segment_s < 1e9:
        raise ParameterError(f"a segment cannot last {options.segment_s:g} s")
    pulses = options.signal == PPG
    if pulses and not options.all_channels:
        recording = optical_channels(recording)
    try:
        first = recording.select(options.lead_order).names if options.lead_order else ()
    except InputError as error:
        raise InputError(str(error).replace("--channels", "--lead-order")) from error
    codes = digitise(recording, replace(options.front_end, signal=options.signal))
    derive = options.derive and not pulses and not isinstance(options.codec, LosslessCodec)
    derived, notes = derivable(codes, options.front_end.codes) if derive else ((), ())
    derived = tuple(lead for lead in derived if lead not in first)
    rows = row_order([name for name in recording.names if name not in derived], first)
    if len(rows) > MAX_CHANNELS:
        raise InputError(
            f"a stream holds up to {MAX_CHANNELS} channels, not {len(rows)}; choose with --channels"
        )
    codes = codes.select(rows)
    lsb_nv, fields = describe(codes, derived, recording.names)
    header = Header(
        codec=options.codec.number,
        parameters=options.codec.to_bytes(),
        rate_hz=codes.analogue.rate_hz,
        segment_length=_segment_length(options, codes.analogue.rate_hz, len(rows)),
        leads=tuple(name if name in STANDARD else None for name in rows),
        derived=derived,
        bits=codes.adc.bits,
        lsb_nv=lsb_nv,
        band=options.band,
        notch_hz=options.notch_hz,
        fields=fields.to_bytes(),
    )
    if isinstance(options.codec, BeatCodec) and options.codec.max_error_uv and not header.lsb_nv:
        raise ParameterError("--max-error-uv needs channels with one scale in volts; leave it or --codes out")
    if isinstance(options.codec, KeypointsCodec) and not options.codec.paper:
        notes += small_pulse_notes(codes.analogue, header.bits, options.codec.max_error_codes(header))
    return Plan(header, codes, codes.analogue.notes + notes)


def _surveys(recording: Recording, options: EncodeOptions) -> int:
    """About how many passes `plan` makes: for the range, for a PPG's pulses, and for the derived leads."""
    if options.signal == PPG:
        return 2
    ranged = options.front_end.codes or any(each.unit not in NANOVOLTS for each in recording.channels)
    limbs = (
        options.derive
        and not isinstance(options.codec, LosslessCodec)
        and set(DERIVED) & set(recording.names)
    )
    return ranged + bool(limbs)


def _check_segments(count: int, remedy: str) -> None:
    if count > MAX_SEGMENTS:
        raise InputError(f"a stream holds up to {MAX_SEGMENTS:,} segments, and this needs more; {remedy}")


def encode(
    recording: Recording,
    path: Path | str,
    options: EncodeOptions | None = None,
    target: Target | None = None,
    progress: Callable[[float], None] | None = None,
) -> EncodeResult:
    """Write `recording` to `path`, a segment at a time. `progress` is told the share that is done."""
    options, tell = options or EncodeOptions(), progress or (lambda _: None)
    surveyed, surveying = 0.0, True

    def survey(share: float) -> None:
        nonlocal surveyed
        if surveying:
            tell(surveyed := share)

    planned = plan(followed(recording, [_SURVEY_SHARE] * _surveys(recording, options), survey), options)
    codes, length, surveying = planned.codes, planned.header.segment_length, False
    _check_segments(-(-codes.analogue.length // length), "give a longer --segment")
    clipped = np.zeros(len(planned.header.leads), dtype=np.int64)
    segment_count = sample_count = 0

    def segments() -> Iterator[Segment]:
        nonlocal segment_count, sample_count
        for span, samples in codes.segments(length, clipped):
            segment_count, sample_count = segment_count + 1, sample_count + samples.size
            _check_segments(segment_count, "each gap starts one, so leave out the channels that have many")
            yield span, samples
            tell(1 - (1 - surveyed) * (1 - (span.position + span.count) / codes.analogue.length))

    target = target or KernelTarget()
    write = partial(encode_on_host, target) if planned.header.codec == EnsembleCodec.number else target.encode
    with staged(Path(path), recording.files) as scratch, scratch.open("wb") as file:
        file.writelines(write(planned.header, segments()))
        size_bytes = file.tell()
    return EncodeResult(
        size_bytes=size_bytes,
        samples=sample_count,
        segments=segment_count,
        coded=codes.analogue.names,
        derived=planned.header.derived,
        clipped={
            name: count for name, count in zip(codes.analogue.names, clipped.tolist(), strict=True) if count
        },
        notes=planned.notes,
    )
