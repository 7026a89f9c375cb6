"""Wave boundaries against LUDB's: `python -m benchmarks.waves`. It needs CARDIORIG_RECORDS.

LUDB marks every wave in every lead. The reference for a representative beat is made in three steps:

1. Each mark is timed from the centre of its beat, for the beats that were averaged.
2. A lead's boundary is the median over those beats. A lead counts if it marks the wave in at least half of
   the beats that have QRS marks. A record with no such lead for P has no P wave.
3. The rule "outermost" takes the earliest onset and the latest end over the leads; "median", their median.

The error is the boundary found less the reference. No record is left out.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb

from benchmarks.support.records import record_paths
from benchmarks.support.running import run_script
from host.recordings import FloatArray, open_recording
from host.waves.beat import Beat, representative_beat
from host.waves.boundaries import BOUNDARIES, Waves, find_waves

RULES = ("outermost", "median")
TARGETS_MS = {"qrs_onset": 10, "qrs_end": 12, "t_end": 30}
THREE_LEADS = ("V6", "aVF", "V2")  # the nearest to X, Y and Z

_WAVES = {"p": "p", "N": "qrs", "t": "t"}
_QRS_REACH_S = 0.15

Marks = dict[str, list[float]]  # for each boundary, its column in each lead that marks it


@dataclass(frozen=True)
class Scored:
    beat: Beat
    waves: Waves
    marks: Marks

    def error_ms(self, boundary: str, rule: str) -> float | None:
        found, marks = getattr(self.waves, boundary), self.marks.get(boundary)
        if found is None or not marks:
            return None
        outermost = min(marks) if boundary.endswith("onset") else max(marks)
        reference = outermost if rule == "outermost" else np.median(marks)
        return float(1000 * (found - reference) / self.beat.rate_hz)


def ludb_headers() -> list[Path]:
    """In the order of their numbers."""
    return sorted(record_paths("ludb/*.hea"), key=lambda header: (len(header.stem), header.stem))


def lead_marks(header: Path, lead: str) -> Iterator[tuple[str, int, int]]:
    """Each boundary in one lead: its name, the sample of its wave's peak, and its own sample."""
    labels = wfdb.rdann(str(header.with_suffix("")), lead.lower())
    symbols, samples = ["", *labels.symbol, ""], [0, *labels.sample.tolist(), 0]
    for index, symbol in enumerate(symbols):
        for side, bracket, name in ((-1, "(", "onset"), (1, ")", "end")):
            if symbol in _WAVES and symbols[index + side] == bracket:
                yield f"{_WAVES[symbol]}_{name}", samples[index], samples[index + side]


def reference_marks(header: Path, beat: Beat) -> Marks:
    marks: Marks = defaultdict(list)
    reach = _QRS_REACH_S * beat.rate_hz
    for lead in beat.names:
        labels = list(lead_marks(header, lead))
        complexes = np.unique([peak for name, peak, _ in labels if name.startswith("qrs")])
        centres = {
            index: int(near[0])
            for index, peak in enumerate(complexes)
            if len(near := beat.samples[np.abs(beat.samples - peak) <= reach])
        }
        columns = defaultdict(list)
        for name, peak, sample in labels:
            # A P wave belongs to the QRS after it, and a T wave to the one before.
            owner = int(np.searchsorted(complexes, peak)) - name.startswith("t")
            if owner in centres and 0 <= (column := sample - centres[owner] + beat.centre) < 2 * beat.rate_hz:
                columns[name].append(column)
        for name, each in columns.items():
            if 2 * len(each) >= len(centres):
                marks[name].append(float(np.median(each)))
    return dict(marks)


def score(header: Path, leads: Sequence[str] | None = None) -> Scored:
    """The reference is that of all twelve leads, whichever are used."""
    beat = representative_beat(open_recording(header), leads)
    return Scored(beat, find_waves(beat, leads), reference_marks(header, beat))


def errors_ms(records: Sequence[Scored], boundary: str, rule: str) -> FloatArray:
    errors = (record.error_ms(boundary, rule) for record in records)
    return np.array([error for error in errors if error is not None])


def p_counts(records: Sequence[Scored]) -> Counter[tuple[bool, bool]]:
    """By whether a P wave is marked, and whether one is found."""
    return Counter(("p_onset" in each.marks, each.waves.p_onset is not None) for each in records)


def report(title: str, records: Sequence[Scored]) -> None:
    rules = " | ".join(f"{rule}: mean | SD" for rule in RULES)
    print(f"\n| {title}, ms | records | {rules} | target SD |\n{'|---' * 7}|")
    for boundary in BOUNDARIES:
        errors = [errors_ms(records, boundary, rule) for rule in RULES]
        cells = " | ".join(f"{each.mean():+.1f} | {each.std(ddof=1):.1f}" for each in errors)
        wave, side = boundary.split("_")
        print(f"| {wave.upper()} {side} | {len(errors[0])} | {cells} | {TARGETS_MS.get(boundary, '')} |")
    counts = p_counts(records)
    print(
        f"\nP marked: {counts[True, True]} found, {counts[True, False]} reported missing. "
        f"P not marked: {counts[False, False]} reported missing, {counts[False, True]} found."
    )


def main() -> None:
    records = [score(header) for header in ludb_headers()]
    report("all", records)
    report("development half", records[::2])
    report("held-out half", records[1::2])
    report(f"all, from {', '.join(THREE_LEADS)}", [score(header, THREE_LEADS) for header in ludb_headers()])


if __name__ == "__main__":
    run_script(main)
