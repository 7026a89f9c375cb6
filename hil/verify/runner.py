"""Run cases through the model and a target, and compare.

Every stage is given the model's input, so a fault shows in its own stage and not in all that follow.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice

import numpy as np

from fixedpoint.arithmetic import Integers
from fixedpoint.beats import MAX_RATE_HZ, MIN_RATE_HZ
from fixedpoint.codecs import codec_of
from fixedpoint.errors import FormatError, ParameterError
from fixedpoint.stages import stage_named
from fixedpoint.stream.coder import Decoder, Encoder
from fixedpoint.stream.header import Header
from fixedpoint.vcg import LEADS, OWN, order_of
from hil.verify.cases import STAGE_OF_FUNCTION, Call, Case
from hil.verify.mismatch import STAGE_NAMES, STREAM, Mismatch, find_mismatch
from host.beats.detection import FLOOR_CODES
from host.errors import CapacityError
from host.signals import ECG, signal_of
from host.targets import Identity, Segment, Target

# A slice of this many elements, with its result and work memory, fits any device that we know.
_SLICE_ELEMENTS = 8192
# Of each of two leads: 10 s at 500 Hz, in no more bytes than a slice of 32-bit elements.
_BEATS_SAMPLES = 5000
# Of each of eight leads, likewise.
_VCG_SAMPLES = 1000


@dataclass
class Tally:
    """One stage's results."""

    calls: int = 0
    values: int = 0  # compared
    failed: int = 0  # calls
    skipped: int = 0  # calls for which the target lacks the memory or the stage
    first: Mismatch | None = None


@dataclass
class Verdict:
    identity: Identity
    cases: int = 0
    # In pipeline order, and last the whole stream.
    stages: dict[str, Tally] = field(default_factory=lambda: {name: Tally() for name in STAGE_NAMES})

    @property
    def mismatch(self) -> Mismatch | None:
        """The first one in the earliest stage that has any."""
        return next((tally.first for tally in self.stages.values() if tally.first), None)

    @property
    def skipped(self) -> int:
        return sum(tally.skipped for tally in self.stages.values())


def verify(target: Target, cases: Iterable[Case], progress: Callable[[float], None] | None = None) -> Verdict:
    """`progress` is told the share that is done."""
    verdict = Verdict(target.identity)
    cases = list(cases)
    total, done = sum(map(_effort, cases)), 0
    for case in cases:
        check_case(target, verdict, case)
        done += _effort(case)
        if progress:
            progress(done / total)
    if verdict.skipped and not any(tally.calls for tally in verdict.stages.values()):
        raise CapacityError(f"nothing was checked: {target.identity.name} lacks the memory or the stage")
    return verdict


def check_case(target: Target, verdict: Verdict, case: Case) -> None:
    """Add one case to the verdict. If the link breaks, what was found until then stays there."""
    for call in case.calls:
        _check_call(target, verdict, case.name, call)
    if case.header is not None:
        _check_stream(target, verdict, case, case.header)
    verdict.cases += 1


def _effort(case: Case) -> int:
    """Roughly, in samples: a stream passes through all the stages."""
    return 100 + (len(case.header.leads) * case.header.segment_length if case.header else 0)


def _unless_refused(compute: Callable[[], Integers]) -> Integers | None:
    try:
        return compute()
    except (ParameterError, FormatError):
        return None


def _count(tally: Tally, expected: Integers | None, mismatch: Mismatch | None) -> None:
    tally.calls += 1
    tally.values += 0 if expected is None else expected.size
    tally.failed += mismatch is not None
    tally.first = tally.first or mismatch


def _check_call(target: Target, verdict: Verdict, name: str, whole: Call) -> None:
    stage, tally = whole.stage, verdict.stages[whole.stage.name]
    items = len(whole.values)
    stride = max(1, _SLICE_ELEMENTS * items // whole.values.size) if stage.divisible else items
    for start in range(0, items, stride):
        call = replace(whole, values=whole.values[start : start + stride])
        expected = _unless_refused(partial(stage.function, call.values, *call.parameters))
        try:
            actual = _unless_refused(partial(target.run_stage, stage, call.values, *call.parameters))
        except CapacityError:
            tally.skipped += 1
            continue
        # Where each item gives one item, an index can count from the start of the whole input.
        in_step = (
            expected is not None and expected.shape == call.values.shape and stage.axes == stage.result_axes
        )
        where = name if in_step or not start else f"{name}, input from {stage.axes[0]} {start} on"
        mismatch = find_mismatch(stage.name, Case(where, [call]), stage.result_axes, expected, actual)
        if mismatch and in_step and stage.axes[0] in mismatch.index:
            mismatch.index[stage.axes[0]] += start
        _count(tally, expected, mismatch)


def _check_stream(target: Target, verdict: Verdict, case: Case, header: Header) -> None:
    calls: list[Call] = []

    def note(function: Callable[..., Integers], values: Integers, /, *parameters: int) -> Integers:
        calls.append(Call(STAGE_OF_FUNCTION[function], values, tuple(map(int, parameters))))
        return function(values, *parameters)

    encoder = Encoder(header, note)
    decoder = Decoder(encoder.header_bytes, note)
    expected = [encoder.header_bytes]
    for number, (span, samples) in enumerate(case.segments()):
        expected.append(encoder.encode(span, samples))
        _, decoded = decoder.decode(expected[-1])
        calls += _calls_around_codec(header, (span, samples), decoded)
        seen = [call.stage for call in calls]
        for index, call in enumerate(calls):
            turn = f", call {seen[:index].count(call.stage)}" if seen.count(call.stage) > 1 else ""
            _check_call(target, verdict, f"{case.name}, segment {number}{turn}", call)
        calls.clear()
    _check_bytes(target, verdict.stages[STREAM], case, header, expected)


def _calls_around_codec(header: Header, segment: Segment, decoded: Integers) -> Iterator[Call]:
    span, samples = segment
    if header.band or header.notch_hz:
        for row in samples:
            yield Call(stage_named("filter"), row, (int(header.rate_hz), int(header.band), header.notch_hz))
    leads = [header.leads[channel] for channel in span.channels]
    if header.derived and "I" in leads and "II" in leads:
        yield Call(stage_named("derive"), decoded[[leads.index("I"), leads.index("II")]])
    rate_hz = round(header.rate_hz)
    if len(samples) and signal_of(codec_of(header)) == ECG and MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        yield Call(stage_named("beats"), samples[:2, :_BEATS_SAMPLES], (rate_hz, FLOOR_CODES))
    held = {lead: row for row, lead in enumerate(leads) if lead is not None and lead in LEADS}
    if len(held) == len(LEADS):
        rows = samples[list(held.values()), :_VCG_SAMPLES]
        matrix = span.position // header.segment_length % OWN  # each built-in one in turn
        yield Call(stage_named("vcg"), rows, (matrix, 0, order_of(list(held))))


def _check_bytes(target: Target, tally: Tally, case: Case, header: Header, expected: list[bytes]) -> None:
    produced = target.encode(header, case.segments())
    for number, part in enumerate(expected):
        try:
            actual = _unless_refused(lambda: _as_integers(next(produced)))
        except CapacityError:
            tally.skipped += 1
            return
        so_far = Case(
            f"{case.name}, segment {number - 1}" if number else f"{case.name}, header",
            header=header,
            segments=partial(_first_segments, case, number),
        )
        wanted = _as_integers(part)
        _count(tally, wanted, find_mismatch(STREAM, so_far, ("byte",), wanted, actual))
        if actual is None:
            return


def _first_segments(case: Case, count: int) -> Iterable[Segment]:
    return islice(case.segments(), count)


def _as_integers(data: bytes) -> Integers:
    return np.frombuffer(data, np.uint8).astype(np.int64)
