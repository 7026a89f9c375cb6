"""What jobs find, as plain data, and its sum, which does not depend on the order in which they end."""

import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from hil.campaign.provenance import Provenance
from hil.verify import Mismatch, Verdict
from hil.verify.mismatch import STAGE_NAMES

_BEFORE, _AFTER = 24, 56  # values kept around a mismatch, for its plot

Status = Literal["equal", "differs", "skipped", "unread", "error"]


@dataclass(frozen=True)
class Finding:
    """A mismatch without its input."""

    stage: str
    case: str
    index: dict[str, int]
    place: str
    detail: str
    start: int  # of `model` and `target` in the flattened results
    first: int  # the element that differs, counted likewise
    model: list[int]
    target: list[int]

    def __str__(self) -> str:
        return f"{self.stage} differs: {self.place}: {self.detail}"


@dataclass
class Count:
    calls: int = 0
    values: int = 0
    failed: int = 0
    skipped: int = 0

    @property
    def status(self) -> Status:
        return "differs" if self.failed else "equal" if self.calls else "skipped"


@dataclass
class Outcome:
    """Of one job."""

    cases: int = 0
    counts: dict[str, Count] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)  # each stage's first, in pipeline order
    replay: bytes = b""  # the file that replays the first of them
    unread: str | None = None
    error: str | None = None  # of the device, the link or the worker
    fatal: bool = False  # the target cannot be opened, so no other job can run either
    note: str | None = None
    seconds: float = 0.0
    files: tuple[Path, ...] = ()
    files_hash: str = ""


def outcome_of(verdict: Verdict) -> Outcome:
    outcome = Outcome(verdict.cases)
    for name, tally in verdict.stages.items():
        if tally.calls or tally.skipped:
            outcome.counts[name] = Count(tally.calls, tally.values, tally.failed, tally.skipped)
        if tally.first:
            outcome.findings.append(_finding(tally.first))
    if verdict.mismatch:
        with tempfile.TemporaryDirectory() as folder:
            verdict.mismatch.save(path := Path(folder, "replay.npz"))
            outcome.replay = path.read_bytes()
    return outcome


def _finding(found: Mismatch) -> Finding:
    model, target = ([] if each is None else each.ravel().tolist() for each in (found.expected, found.actual))
    pairs = enumerate(zip(model, target, strict=False))
    first = next((at for at, (ours, theirs) in pairs if ours != theirs), min(len(model), len(target)))
    start = max(0, first - _BEFORE)
    shown = (values[start : first + _AFTER] for values in (model, target))
    return Finding(found.stage, found.case.name, found.index, found.place, found.detail, start, first, *shown)


@dataclass(frozen=True, slots=True)
class Row:
    """All that is kept of each job."""

    name: str
    is_record: bool
    status: Status
    message: str
    values: int
    seconds: float


@dataclass
class Results:
    provenance: Provenance | None = None  # None if the target never answered
    cases: int = 0
    stages: dict[str, Count] = field(default_factory=lambda: {name: Count() for name in STAGE_NAMES})
    failure: str | None = None  # what ended the run early
    resumed: int = 0  # jobs taken from the journal
    errors: list[str] = field(default_factory=list)  # of the device, the link or a worker; in no order
    notes: list[str] = field(default_factory=list)
    replay: bytes = b""
    _rows: dict[int, Row] = field(default_factory=dict)
    _findings: dict[str, tuple[int, Finding]] = field(default_factory=dict)

    def add(self, number: int, name: str, is_record: bool, outcome: Outcome) -> None:
        """`number` is the job's place in the plan. Of two findings, that of the lower number is kept."""
        self.cases += outcome.cases
        for stage, count in outcome.counts.items():
            total = self.stages[stage]
            total.calls += count.calls
            total.values += count.values
            total.failed += count.failed
            total.skipped += count.skipped
        for finding in outcome.findings:
            if finding.stage not in self._findings or number < self._findings[finding.stage][0]:
                self._findings[finding.stage] = number, finding
        if outcome.findings and self.mismatch is outcome.findings[0]:
            self.replay = outcome.replay
        self.errors += [f"{name}: {outcome.error}"] if outcome.error else []
        self.notes += [f"{name}: {outcome.note}"] if outcome.note else []
        values = sum(count.values for count in outcome.counts.values())
        self._rows[number] = Row(name, is_record, *_status(outcome), values, outcome.seconds)

    @property
    def rows(self) -> list[Row]:
        return [self._rows[number] for number in sorted(self._rows)]

    @property
    def findings(self) -> dict[str, Finding]:
        return {name: self._findings[name][1] for name in STAGE_NAMES if name in self._findings}

    @property
    def mismatch(self) -> Finding | None:
        """The first one in the earliest stage that has any."""
        return next(iter(self.findings.values()), None)

    @property
    def unread(self) -> list[str]:
        return [row.message for row in self.rows if row.status == "unread"]

    @property
    def checked(self) -> bool:
        return any(count.calls for count in self.stages.values())

    @property
    def skipped(self) -> int:
        return sum(count.skipped for count in self.stages.values())

    @property
    def values(self) -> int:
        return sum(count.values for count in self.stages.values())


def _status(outcome: Outcome) -> tuple[Status, str]:
    if outcome.findings:
        return "differs", str(outcome.findings[0]) + (f"; then {outcome.error}" if outcome.error else "")
    if outcome.error:
        return "error", outcome.error
    if outcome.unread:
        return "unread", outcome.unread
    if not any(count.calls for count in outcome.counts.values()):
        return "skipped", "the target lacks the memory or the stage"
    return "equal", ""
