"""The ensemble codec beside `dct` and beside the dissertation's count, and its cost on a Holter recording.

python -m benchmarks.ensemble_codec [ratios] [count] [holter]
"""

import os
import subprocess
import sys
from itertools import cycle, islice
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import signal

from benchmarks.support.markdown import print_row
from benchmarks.support.records import in_memory, record_paths
from benchmarks.support.running import run_parts, run_script
from fixedpoint.codecs.base import Codec
from fixedpoint.codecs.dct import DctCodec
from fixedpoint.codecs.ensemble import EnsembleCodec
from fixedpoint.ensemble.prediction import rr_classes
from host.comparison import compare
from host.eigencoder import usual_segment_length
from host.eigencoder.layout import lay_out
from host.errors import InputError
from host.frontend import FrontEnd
from host.recordings import Recording, open_recording
from host.streams import EncodeOptions, StreamFile, encode
from host.targets.kernels import in_kernels

PRDS = (2, 5, 9)
MOST_VECTORS = 4
CODES = FrontEnd(codes=True)


def headers(folder: str) -> list[Path]:
    return record_paths(f"{folder}/**/*.hea")


def load(path: Path) -> Recording:
    return in_memory(open_recording(path))


def true_cr(record: Recording, codec: Codec, prd: int, segment_s: float | None = None) -> float:
    """Of a whole file, which is decoded to check the bound."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "record.crg")
        result = encode(record, path, EncodeOptions(codec, CODES, segment_s))
        if (worst := compare(record, StreamFile(path), CODES).worst_segment_prd) > prd:
            raise SystemExit(f"{record.name}: {codec} gave a segment with PRD {worst}")
    return result.cr


def row(*cells: object) -> None:
    print_row(*(f"{cell:.1f}" if isinstance(cell, float) else cell for cell in cells))


def ratios() -> None:
    """All the leads of each record, as its own codes."""
    titles = [f"{name}, {prd}" for prd in PRDS for name in ("dct", "ensemble")]
    row("record", *titles, "dct, long segments, 5", "no vectors, 5", "four, 5")
    for folder in ("ptb", "mitdb"):
        table = []
        for record in map(load, headers(folder)):
            cells = [
                true_cr(record, make(100 * prd), prd) for prd in PRDS for make in (DctCodec, EnsembleCodec)
            ]
            long_s = usual_segment_length(record.rate_hz, len(record.names)) / record.rate_hz
            cells.append(true_cr(record, DctCodec(), 5, float(long_s)))
            cells += [true_cr(record, c, 5) for c in (EnsembleCodec(vectors=0), EnsembleCodec(ensembles=4))]
            table.append(cells)
            row(record.name, *cells)
        row(f"{folder}, mean", *np.mean(table, axis=0))


def counted(lead: Recording, classes: int) -> tuple[int, float, float]:
    """The dissertation's method: its number of vectors, its ratio of numbers, and the RMS error in percent.

    A window is the mean RR interval with R in the middle, after a 0.5 Hz high-pass. It takes the fewest
    vectors that hold 99% of the energy, and at most four. The error is that within the windows alone.
    """
    codes, rate_hz = lead.read().astype(np.int64), float(lead.rate_hz)
    layout = lay_out(codes, rate_hz, classes, in_kernels)
    if layout is None:
        raise InputError(f"{lead.name} has no beats")
    values = signal.sosfiltfilt(signal.butter(2, 0.5, "highpass", fs=rate_hz, output="sos"), codes[0])
    width = round(np.diff(layout.positions).mean())
    starts = layout.positions - width // 2
    whole = (starts >= 0) & (starts + width <= len(values))
    beats, kinds = (
        values[starts[whole, None] + np.arange(width)],
        rr_classes(layout.positions, classes)[whole],
    )
    energies = sum(
        np.linalg.eigvalsh(beats[kinds == kind].T @ beats[kinds == kind])[::-1] for kind in range(classes)
    )
    left = 1 - np.cumsum(energies) / np.sum(energies)
    vectors = min(int((left > 0.01).sum()) + 1, MOST_VECTORS)
    stored = (vectors + 1) * (classes * width + len(beats)) + (classes > 1)
    return vectors, beats.size / stored, 100 * float(np.sqrt(left[vectors - 1]))


def count() -> None:
    """Lead II of ptb, and the first lead of mitdb. The files have the count's number of vectors, at PRD 9."""
    titles = [f"{name}, {n}" for n in (1, 4) for name in ("K", "count", "error %", "true CR")]
    row("record", *titles, "true CR, K chosen", "dct")
    for folder in ("ptb", "mitdb"):
        table = []
        for record in map(load, headers(folder)):
            lead = record.select(["II"] if folder == "ptb" else record.names[:1])
            cells: list[float] = []
            for classes in (1, 4):
                vectors, ratio, error = counted(lead, classes)
                cells += [vectors, ratio, error, true_cr(lead, EnsembleCodec(900, classes, vectors), 9)]
            cells += [true_cr(lead, make(900), 9) for make in (EnsembleCodec, DctCodec)]
            table.append(cells)
            row(record.name, *cells)
        row(f"{folder}, mean", *np.mean(table, axis=0))


def cost(*arguments: object) -> tuple[float, int]:
    """A command's processor seconds, and its peak memory in MB."""
    process = subprocess.Popen(
        [sys.executable, "-m", "hil.cli", *map(str, arguments)], stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"cardiorig {arguments[0]} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 // 10**6


def holter() -> None:
    """The mitdb records end to end, over and over: two leads, resampled to 500 Hz by the ADC model."""
    row("hours", "encode, s", "encode, MB", "decode, s", "decode, MB", "file, MB", "CR")
    for hours in (2.4, 24):
        with TemporaryDirectory() as folder:
            source, stream = Path(folder, "day.hea"), Path(folder, "day.crg")
            with source.with_suffix(".dat").open("wb") as file:
                for path in islice(cycle(headers("mitdb")), int(2 * hours) + 1):
                    file.write(path.with_suffix(".dat").read_bytes())
            leads = "".join(f"day.dat 212 200 11 1024 0 0 0 {name}\n" for name in ("II", "V1"))
            source.write_text(f"day 2 360 {round(hours * 3600 * 360)}\n{leads}")
            encoding = cost("encode", source, stream, "--codec", "ensemble")
            decoding = cost("decode", stream, Path(folder, "back.hea"))
            row(hours, *encoding, *decoding, stream.stat().st_size / 1e6, StreamFile(stream).cr)


def main() -> None:
    run_parts((ratios, count, holter), sys.argv[1:])


if __name__ == "__main__":
    run_script(main)
