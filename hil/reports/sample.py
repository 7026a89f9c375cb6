"""One recording through a target's encoder, once: its stream, its cycles and its plot."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from fixedpoint.arithmetic import Integers
from fixedpoint.errors import FormatError
from fixedpoint.stages import Stage
from fixedpoint.stream.header import Header
from hil.cycles import Cost, check_budget, measure_cycles
from hil.cycles.budget import figure_of
from host.comparison import Comparison, compare
from host.errors import InputError
from host.recordings import Recording
from host.recordings.excerpt import at_most
from host.streams import EncodeOptions, EncodeResult, StreamFile, encode
from host.streams.writing import plan
from host.targets import DeviceTarget, Segment, Target

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Limit:
    name: str
    limit: float
    value: float | None = None  # None where nothing was counted
    exceeded: bool = False


@dataclass(frozen=True)
class Budget:
    """A cost, or the reason why there is none; and the user's limits."""

    cost: Cost | None = None
    omitted: str | None = None
    record: str | None = None
    limits: list[Limit] = field(default_factory=list)
    failed: bool = False  # the reason is a failure of the device, and not a want of a counter

    @property
    def breaches(self) -> list[Limit]:
        return [limit for limit in self.limits if limit.exceeded]


def no_budget(reason: str, limits: Mapping[str, float], failed: bool = False) -> Budget:
    return Budget(
        omitted=reason, failed=failed, limits=[Limit(name, limit) for name, limit in limits.items()]
    )


class _Encoded:
    """The target, with the stream that it has already sent in place of a second transfer."""

    def __init__(self, target: Target, parts: list[bytes]) -> None:
        self.identity = target.identity
        self._target, self._parts = target, parts

    def run_stage(self, stage: Stage, values: Integers, *parameters: int) -> Integers:
        return self._target.run_stage(stage, values, *parameters)

    def encode(self, header: Header, segments: Iterable[Segment]) -> Iterator[bytes]:
        yield self._parts[0]
        for _, part in zip(segments, self._parts[1:], strict=True):
            yield part


@dataclass(frozen=True)
class Sample:
    name: str
    budget: Budget
    encoded: EncodeResult
    target: Target  # for this recording only: it repeats the stream, and runs stages afresh
    # None, with the reason, where a faulty target wrote a stream that cannot be read.
    stream: StreamFile | None = None
    comparison: Comparison | None = None
    unreadable: str | None = None

    def figure(self, outcome: str = "") -> "Figure | None":
        from host.plots import comparison_figure
        from host.pulse.plot import pulse_figure

        if self.comparison is None:
            return None
        pulses = self.comparison.pulses
        ratio = f"K {self.encoded.k:.1f}" if pulses else f"CR {self.encoded.cr:.1f}"
        figures = ", ".join(filter(None, (outcome, ratio, f"PRD {self.comparison.prd:.2f}")))
        title = f"{self.name} through {self.target.identity.name}: {figures}"
        if pulses:
            return pulse_figure(self.comparison, title, self.stream)
        return comparison_figure(self.comparison, title)


def start_of(recording: Recording, options: EncodeOptions) -> Recording:
    """As much as one segment usually holds."""
    return at_most(recording, max(options.signal.segment_s, options.segment_s or 0))


def take_sample(
    target: Target, recording: Recording, options: EncodeOptions, path: Path, limits: Mapping[str, float]
) -> Sample:
    """Write the stream to `path`."""
    budget, parts = _count(target, recording, options, limits)
    if not parts:
        planned = plan(recording, options)
        parts = list(target.encode(planned.header, planned.segments()))
    repeating = _Encoded(target, parts)
    sample = Sample(recording.name, budget, encode(recording, path, options, repeating), repeating)
    try:
        written = StreamFile(path)
        return replace(sample, stream=written, comparison=compare(recording, written, options.front_end))
    except InputError as error:
        return replace(sample, unreadable=str(error))


def _count(
    target: Target, recording: Recording, options: EncodeOptions, limits: Mapping[str, float]
) -> tuple[Budget, list[bytes]]:
    name = target.identity.name
    if not isinstance(target, DeviceTarget) or target.identity.counter == "absent":
        return no_budget(f"{name} has no cycle counter", limits), []
    parts: list[bytes] = []
    try:
        cost = measure_cycles(target, recording, options, sink=parts.append)
    except FormatError as error:
        return no_budget(f"{name} wrote a stream that cannot be read: {error}", limits), []
    exceeded = {breach.name for breach in check_budget(cost, limits)}
    checked = [Limit(key, limit, figure_of(cost, key), key in exceeded) for key, limit in limits.items()]
    return Budget(cost, record=recording.name, limits=checked), parts
