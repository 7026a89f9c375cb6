"""All that the three formats say of a run, and the first of them: JSON."""

from collections import Counter
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from hil.campaign.results import Results
from hil.installation import own_version
from hil.reports.sample import Budget


@dataclass(frozen=True)
class Report:
    results: Results
    target: str  # as it was asked for
    seed: int = 0
    budget: Budget = field(default_factory=lambda: Budget(omitted="cycles were not asked for"))
    replay: Path | None = None
    replay_command: str | None = None
    ended: datetime = field(default_factory=lambda: datetime.now(UTC))

    @property
    def verdict(self) -> str:
        """A finding outranks a run that broke off, since a second run would not undo it."""
        results = self.results
        if results.mismatch or self.budget.breaches:
            return "fail"
        if results.failure or results.errors:
            return "error"
        return "incomplete" if results.unread else "pass"

    @property
    def exit_status(self) -> int:
        return {"pass": 0, "fail": 1, "error": 3, "incomplete": 4}[self.verdict]

    @property
    def records(self) -> Counter[str]:
        return Counter(row.status for row in self.results.rows if row.is_record)

    @property
    def properties(self) -> dict[str, str | int | None]:
        """What it takes to repeat the run. None stands for what the target does not say."""
        found = self.results.provenance
        return {
            "target": self.target,
            "firmware_hash": found.firmware_hash if found else None,
            "firmware_sha256": found.firmware_sha256 if found else None,
            "compiler": found.identity.compiler if found else None,
            "board": found.identity.board if found else None,
            "core": found.identity.core if found else None,
            "clock_hz": found.identity.clock_hz if found else None,
            "seed": self.seed,
            "version": own_version(),
        }

    def to_json(self) -> dict[str, object]:
        results, found, cost = self.results, self.results.mismatch, self.budget.cost
        return {
            "verdict": self.verdict,
            "bit_exact": found is None and results.checked,
            **self.properties,
            "target": results.provenance and asdict(results.provenance.identity),
            "cases": results.cases,
            "stages": {name: asdict(count) for name, count in results.stages.items()},
            "mismatch": found
            and {
                "stage": found.stage,
                "case": found.case,
                "index": found.index,
                "detail": found.detail,
                "replay": self.replay and str(self.replay),
            },
            "records": self.records.total() - self.records["unread"],
            "results": [
                {"record": row.name, "status": row.status, "message": row.message}
                for row in results.rows
                if row.is_record
            ],
            "unread": results.unread,
            "errors": sorted(results.errors),
            "resumed": results.resumed,
            "cycles": cost and asdict(cost),
            "cycles_omitted": self.budget.omitted,
            "limits": [asdict(limit) for limit in self.budget.limits],
        }
