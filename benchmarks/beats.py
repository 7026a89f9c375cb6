"""The R detector beside XQRS and sleepecg, under one scorer: `python -m benchmarks.beats [PART ...]`.

The parts are peers, conditions, ludb and cycles. All but the last need CARDIORIG_RECORDS.
"""

import sys
import time
from collections.abc import Callable, Iterable
from fractions import Fraction
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from benchmarks.support.markdown import print_heading, print_row
from benchmarks.support.records import in_memory, record_paths
from benchmarks.support.running import run_parts, run_script
from fixedpoint.arithmetic import Integers
from hil.emulator import Machine
from hil.firmware import BuildOptions, build_program
from hil.installation import CSRC
from host.beats.annotations import read_annotations
from host.beats.detection import find_beats
from host.beats.scoring import WINDOW_MS, Score, pooled, score_beats
from host.errors import InputError
from host.frontend import FrontEnd
from host.recordings import Channel, Recording, open_recording
from host.synth import synthesize_ecg

Detector = Callable[[Recording], Integers]
Labelled = tuple[Recording, Integers]

_PROGRAMS = Path(__file__).with_name("programs")
_COLUMNS = ("matched", "missed", "false", "sensitivity", "precision", "F1")


def labelled_set(folder: str, suffix: str) -> list[Labelled]:
    """Records in memory, each with its reference beats."""
    headers = record_paths(f"{folder}/*.hea")
    records = map(open_recording, headers)
    return [
        (
            in_memory(each),
            read_annotations(header.with_suffix(suffix), each.rate_hz).samples,
        )
        for header, each in zip(headers, records, strict=True)
    ]


def first_leads(records: Iterable[Labelled]) -> list[Labelled]:
    return [(record.select(record.names[:1]), labels) for record, labels in records]


def drifting(record: Recording, millivolts: float, hertz: float) -> Recording:
    """With a sine wave of this amplitude added."""
    drift = millivolts * np.sin(2 * np.pi * hertz * np.arange(record.length) / float(record.rate_hz))
    channels = [Channel(name, "mV") for name in record.names]
    return Recording.from_array(record.physical() + drift, record.rate_hz, channels, record.name)


def scores(detector: Detector, records: Iterable[Labelled]) -> list[Score]:
    return [score_beats(detector(record), labels, record.rate_hz) for record, labels in records]


def _detectors() -> dict[str, Detector]:
    if not find_spec("sleepecg"):
        raise InputError("sleepecg is not installed; run pip install '.[benchmark]'")
    from sleepecg import detect_heartbeats
    from wfdb.processing import xqrs_detect

    return {
        "cardiorig": find_beats,
        "sleepecg": lambda record: np.asarray(detect_heartbeats(record.physical()[0], float(record.rate_hz))),
        "XQRS": lambda record: np.asarray(
            xqrs_detect(record.physical()[0], float(record.rate_hz), verbose=False)
        ),
    }


def _row(title: str, each: Iterable[Score], *more: str) -> None:
    score = pooled(each)
    counts = (f"{count:,}" for count in (score.matched, score.missed, score.false))
    measures = (f"{value or 0:.2f}" for value in (score.sensitivity, score.precision, score.f1))
    print_row(title, *counts, *measures, *more)


def peers() -> None:
    records = first_leads(labelled_set("mitdb", ".atr"))
    print_heading("mitdb, first lead", *_COLUMNS, "worst record", "CPU seconds")
    for name, detector in _detectors().items():
        started = time.process_time()
        each = scores(detector, records)
        spent_s = time.process_time() - started
        f1, worst = min(
            (score.f1 or 0, record.name) for score, (record, _) in zip(each, records, strict=True)
        )
        _row(name, each, f"{worst}: {f1:.2f}", f"{spent_s:.1f}")


def conditions() -> None:
    both = labelled_set("mitdb", ".atr")
    first = first_leads(both)
    print_heading("mitdb", *_COLUMNS)
    _row("both leads, the default", scores(find_beats, both))
    _row("second lead", scores(lambda record: find_beats(record.select(record.names[1:])), both))
    for rate_hz in (125, 250, 500, 1000):
        front_end = FrontEnd(rate_hz=Fraction(rate_hz))
        each = (
            score_beats(find_beats(record, front_end), labels, record.rate_hz) for record, labels in first
        )
        _row(f"first lead at {rate_hz} Hz", each)
    for millivolts, hertz in ((5, 0.05), (2, 0.3), (5, 0.5), (1, 1)):
        moved = ((drifting(record, millivolts, hertz), labels) for record, labels in first)
        _row(f"first lead, drift of ±{millivolts} mV at {hertz} Hz", scores(find_beats, moved))


def ludb() -> None:
    """The first and last beats of these records have no labels, so only the labelled stretch is scored."""

    def inner(detector: Detector, record: Recording, labels: Integers) -> Score:
        found, reach = detector(record), WINDOW_MS * float(record.rate_hz) / 1000
        inside = (labels[0] - reach <= found) & (found <= labels[-1] + reach)
        return score_beats(found[inside], labels, record.rate_hz)

    records = labelled_set("ludb", ".ii")
    print_heading("LUDB", *_COLUMNS)
    for name, detector in _detectors().items():
        _row(f"{name}, lead II", (inner(detector, each.select(["II"]), labels) for each, labels in records))
    _row("cardiorig, 12 leads", (inner(find_beats, *each) for each in records))


def cycles() -> None:
    sources = [_PROGRAMS / "beats_calls.c", CSRC / "kernels/beats.c"]
    print_heading(
        "core", "rate, Hz", "modelled cycles a sample, one a call", "in blocks of 64", "state, bytes"
    )
    for core in ("m4", "m0plus"):
        with Machine(build_program(sources, BuildOptions(core)).elf, core) as machine:
            for rate_hz in (125, 360, 500, 1000):
                lead = synthesize_ecg(rate_hz=rate_hz).select(["II"]).physical()[0]
                row, size = np.rint(200 * lead).astype(np.int16), np.zeros(1, np.uint32)
                single, blocks = (
                    machine.call("detect", row, len(row), rate_hz, chunk, size).cycles / len(row)
                    for chunk in (1, 64)
                )
                print(f"| {core} | {rate_hz} | {single:.0f} | {blocks:.0f} | {size[0]:,} |", flush=True)


def main() -> None:
    run_parts((peers, conditions, ludb, cycles), sys.argv[1:])


if __name__ == "__main__":
    run_script(main)
