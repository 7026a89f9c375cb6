"""Have a device time its own stages. A board and an emulator go through the same code."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from fixedpoint.errors import ParameterError
from fixedpoint.stream.header import Header
from fixedpoint.stream.segment import closing_crc, read_segment
from host.errors import DeviceError
from host.link.connection import MAX_PAYLOAD
from host.recordings import Recording
from host.streams.writing import EncodeOptions, plan
from host.targets import DeviceTarget, Identity, Target
from host.targets.device import Readings

# A pull and its reply on the wire, less the stream's bytes; and the pause before a USB host asks again.
_PULL_OVERHEAD_BYTES = 32
_PULL_PAUSE_S = 0.001
_BITS_PER_BYTE = 10


@dataclass(frozen=True)
class StageCost:
    cycles: int
    calls: int
    cycles_per_sample: float
    cycles_per_call: float
    worst_call_cycles: int
    worst_segment_cycles: int


@dataclass(frozen=True)
class Cost:
    """The encoder's cost for one recording. A live run's stages include the interrupts that hit them."""

    target: Identity
    label: str  # "modelled" or "measured"
    live: bool
    clock_hz: int
    samples: int  # coded, over all channels
    seconds: float
    segments: int
    bytes: int
    cycles: int
    cycles_per_sample: float
    stages: dict[str, StageCost]
    worst_segment: int
    worst_segment_cycles: int
    other_cycles: int | None  # of a live run: sampling and the link
    load_percent: float
    lowest_clock_hz: int  # at which the worst segment takes no longer than it lasts
    lowest_clock_in_ram_hz: int | None  # at which the board's queue does not overflow meanwhile, if any
    stack_bytes: int | None
    encoder_bytes: int
    segment_bytes: int
    queue_bytes: int  # that fill while the worst segment is encoded and sent
    ram_bytes: int  # the sum of those four and the static data
    flash_bytes: int | None
    link_baud: int  # that carries the largest segment in the time that it lasts
    lost_samples: int
    overruns: int

    def mean_current_ma(self, run_ma: float, sleep_ma: float) -> float:
        load = min(self.load_percent / 100, 1)
        return run_ma * load + sleep_ma * (1 - load)


@dataclass(frozen=True)
class _Segment:
    samples: int
    size: int
    stages: dict[str, int]


def measure_cycles(
    target: Target,
    recording: Recording,
    options: EncodeOptions | None = None,
    *,
    clock_hz: int | None = None,
    live: bool = False,
    sink: Callable[[bytes], object] | None = None,
) -> Cost:
    """Send the recording to the device, or with `live` let it sample as much by itself, in real time.

    The load is worked out for `clock_hz`, by default the device's own. `sink` is given the stream, in parts.
    """
    if not isinstance(target, DeviceTarget):
        raise ParameterError(f"{target.identity.name} counts no cycles; use emu or a device as the target")
    if target.identity.counter == "absent":
        raise DeviceError(
            f"{target.identity.name} has no cycle counter that runs; use --target emu or a board"
        )
    planned = plan(recording, options or EncodeOptions())
    header, length = planned.header, planned.codes.analogue.length
    parts = target.acquire(header, length) if live else target.encode(header, planned.segments())
    header_size, segments = _collect(target, header, parts, sink or len)
    clock_hz = clock_hz or target.identity.clock_hz or 1
    return _work_out(target, header, length, header_size, segments, clock_hz, live)


def _collect(
    target: DeviceTarget, header: Header, parts: Iterator[bytes], sink: Callable[[bytes], object]
) -> tuple[int, list[_Segment]]:
    header_bytes = next(parts)
    sink(header_bytes)
    segments, before = [], target.readings()
    for part in parts:
        sink(part)
        span, _, _ = read_segment(header, closing_crc(header_bytes), part)
        now = target.readings()
        spent = {
            name: cycles - before.stages.get(name, (0, 0))[1] for name, (_, cycles, _) in now.stages.items()
        }
        segments.append(_Segment(span.count * len(span.channels), len(part), spent))
        before = now
    if not any(segment.samples for segment in segments):
        raise DeviceError(f"{target.identity.name} encoded no sample: all were missing or lost")
    return len(header_bytes), segments


def _stage_costs(readings: Readings, segments: list[_Segment], samples: int) -> dict[str, StageCost]:
    costs = {}
    for name, (calls, _, longest) in readings.stages.items():
        spent = [segment.stages.get(name, 0) for segment in segments]
        costs[name] = StageCost(
            sum(spent), calls, sum(spent) / samples, sum(spent) / calls, longest, max(spent)
        )
    return costs


def _work_out(
    target: DeviceTarget,
    header: Header,
    length: int,
    header_size: int,
    segments: list[_Segment],
    clock_hz: int,
    live: bool,
) -> Cost:
    identity, readings, rate_hz = target.identity, target.readings(), float(header.rate_hz)
    totals = [sum(segment.stages.values()) for segment in segments]
    samples, seconds = sum(segment.samples for segment in segments), length / rate_hz
    segment_s = min(header.segment_length, length) / rate_hz
    frame_bytes = 2 * len(header.leads)
    other = readings.other_cycles if live else 0
    worst = max(totals) + other * segment_s / seconds

    largest = max(segment.size for segment in segments)
    pulls = largest // (MAX_PAYLOAD - 1) + 2
    wire_bits = _BITS_PER_BYTE * (largest + pulls * _PULL_OVERHEAD_BYTES)
    sending_s = wire_bits / (identity.baud or target.connection.port.baud) + pulls * _PULL_PAUSE_S
    segment_bytes = header.segment_length * frame_bytes
    slack_s = min((target.room_bytes - segment_bytes) / frame_bytes / rate_hz, segment_s) - sending_s
    queue = readings.deepest_queue if live else math.ceil((worst / clock_hz + sending_s) * rate_hz)
    encoder_bytes = (identity.buffer_bytes or 0) - target.room_bytes
    fixed_bytes = (identity.static_bytes or 0) + readings.stack_bytes
    return Cost(
        target=identity,
        label="measured" if identity.counter == "real" else "modelled",
        live=live,
        clock_hz=clock_hz,
        samples=samples,
        seconds=seconds,
        segments=len(segments),
        bytes=header_size + sum(segment.size for segment in segments),
        cycles=sum(totals),
        cycles_per_sample=sum(totals) / samples,
        stages=_stage_costs(readings, segments, samples),
        worst_segment=totals.index(max(totals)),
        worst_segment_cycles=max(totals),
        other_cycles=other if live else None,
        load_percent=100 * (sum(totals) + other) / seconds / clock_hz,
        lowest_clock_hz=math.ceil(worst / segment_s),
        lowest_clock_in_ram_hz=math.ceil(worst / slack_s) if slack_s > 0 else None,
        stack_bytes=readings.stack_bytes or None,
        encoder_bytes=encoder_bytes,
        segment_bytes=segment_bytes,
        queue_bytes=queue * frame_bytes,
        ram_bytes=fixed_bytes + encoder_bytes + segment_bytes + queue * frame_bytes,
        flash_bytes=identity.flash_bytes,
        link_baud=math.ceil(wire_bits / segment_s),
        lost_samples=readings.lost_frames * len(header.leads),
        overruns=readings.overruns,
    )
