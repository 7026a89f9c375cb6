"""The tables of docs/ensemble.md: the split of labelled beats, and time and memory at Holter scale.

`split` needs CARDIORIG_RECORDS. `scale` needs GNU time, and 1 GB of scratch space for 12 leads.
"""

import argparse
import os
import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import signal

from benchmarks.host_speed import run
from benchmarks.support.markdown import table
from benchmarks.support.records import record_paths
from benchmarks.support.running import run_script
from fixedpoint.leads import PAPER_ORDER
from host.beats.annotations import read_reference
from host.beats.detection import find_beats
from host.ensemble import analyse_ensemble, cross_table
from host.ensemble.results import components_for
from host.recordings import Channel, Recording, open_recording, write_recording
from host.synth import synthesize_ecg

NORMAL, VENTRICULAR = "NLRej", "VE"  # the classes N and V of ANSI/AAMI EC57
_LOOP_S = 600
_PEER_HOURS = 2.4


def landed(labels: Mapping[str, Mapping[str, int]], symbols: str, group: str) -> tuple[int, int]:
    """The beats of these labels in the group, and all of them, found or not."""
    rows = [labels[symbol] for symbol in symbols if symbol in labels]
    return sum(row[group] for row in rows), sum(sum(row.values()) for row in rows)


def split_table() -> str:
    rows, totals = [], np.zeros((2, 2), dtype=np.int64)
    for header in record_paths("mitdb/*.hea"):
        if (reference := read_reference(header)) is None:
            continue
        result = analyse_ensemble(open_recording(header))
        labels = cross_table(result, reference)
        counts = landed(labels, NORMAL, "core"), landed(labels, VENTRICULAR, "periphery")
        totals += counts
        own, fourier = result.core.shares[0], result.core.fourier_shares[0]
        needs = [f"{components_for(own, error)} / {components_for(fourier, error)}" for error in (10, 1)]
        threshold = f"{result.threshold:.2f} {result.threshold_source}"
        rows.append([header.stem, threshold, *(_share(*count) for count in counts), *needs])
    rows.append(["all", "", *(_share(*count) for count in totals), "", ""])
    heading = ["record", "threshold", "normal in core", "ventricular in periphery", "10% error", "1% error"]
    return table("Split", heading, rows)


def _share(right: int, total: int) -> str:
    return f"{100 * right / total:.1f}% of {total:,}" if total else "none"


def holter(hours: float, leads: int) -> Recording:
    """Ten synthetic minutes over and over. In the last of them the leads are in reverse order."""
    ecg = synthesize_ecg(_LOOP_S)
    ecg = ecg.select(PAPER_ORDER) if leads == len(PAPER_ORDER) else ecg
    loop, last = ecg.read(), ecg.length * 9 // 10
    loop[:, last:] = loop[::-1, last:].copy()
    return replace(
        ecg,
        channels=tuple(Channel(each.name, each.unit, each.scale, bits=16) for each in ecg.channels),
        length=round(3600 * hours * ecg.rate_hz),
        reader=lambda start, stop: loop.take(np.arange(start, stop), axis=1, mode="wrap"),
    )


def plain_svd(path: Path) -> None:
    """The peer: all in memory, with the same detector, no alignment, one group and no plot."""
    recording = open_recording(path)
    beats, rate_hz = find_beats(recording), float(recording.rate_hz)
    values = signal.sosfiltfilt(signal.butter(2, 0.6, "highpass", fs=rate_hz, output="sos"), recording.read())
    windows = beats[1:-1, None] + np.arange(-round(0.25 * rate_hz), round(0.45 * rate_hz))
    for lead in values:
        print(np.linalg.svd(lead[windows], full_matrices=False).S[:4])


def scale_table(hours: list[float], leads: int) -> str:
    os.environ["PYTHONPATH"] = str(Path(__file__).parents[1])
    ours = ["hil.cli", "ensemble", "day.hea", "--out", "beats.csv", "--plot", "day.png"]
    peer = ["benchmarks.ensemble", "svd", "--record", "day.hea"]
    rows = []
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for index, each in enumerate([0.01, *hours]):  # the first fills the caches and is not counted
            write_recording(folder / "day.hea", holter(each, leads))
            for name, words in {"ours": ours, **({"NumPy SVD": peer} if each <= _PEER_HOURS else {})}.items():
                cost = run([sys.executable, "-m", *words], folder)
                beats = (folder / "beats.csv").read_bytes().count(b"\n") - 1
                figures = (f"{value:.0f}" for value in (cost.cpu_s, cost.wall_s, cost.peak_bytes / 1e6))
                rows += [[name, f"{each:g}", f"{beats:,}", *figures]] if index else []
    heading = ["program", "hours", "beats", "CPU, s", "wall, s", "peak memory, MB"]
    return table(f"{leads} leads at 500 Hz", heading, rows)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.ensemble", description=__doc__)
    parser.add_argument("what", choices=("split", "scale", "svd"))
    parser.add_argument("--hours", type=float, nargs="+", default=[2.4, 24], help="the lengths for scale")
    parser.add_argument("--leads", type=int, choices=(8, 12), default=12)
    parser.add_argument("--record", type=Path, help="the recording for svd, which runs the peer alone")
    arguments = parser.parse_args()
    if not all(0.01 <= each <= 168 for each in arguments.hours):
        parser.error("--hours must be 0.01 to 168")
    if arguments.what == "svd" and arguments.record is None:
        parser.error("svd needs --record")
    if arguments.what == "svd":
        plain_svd(arguments.record)
    else:
        print(split_table() if arguments.what == "split" else scale_table(arguments.hours, arguments.leads))


if __name__ == "__main__":
    run_script(main)
