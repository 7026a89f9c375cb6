"""Memory and CPU time of the real commands on long 8-lead ECGs, as the table of docs/limits.md.

It needs bzip2 and GNU time on the PATH, and 7 GB in TMPDIR for 24 hours. It exits with 1 if a command of ours
takes 300 MB, or its time grows half as fast again as the length.
"""

import argparse
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.host_speed import Cost, joined, run
from benchmarks.support.markdown import table
from benchmarks.support.records import resting_set
from benchmarks.support.running import run_script
from host.recordings import Recording, write_recording
from host.synth import synthesize_ecg

CODECS = ("dct", "beat", "lossless", "ensemble")
INPUTS = ("edf", "npy", "csv", "dump")
MOST_BYTES = 300e6
MOST_GROWTH = 1.5
_LOOP_S = 600
_CARDIORIG = [sys.executable, "-m", "hil.cli"]


def looped(record: Recording, seconds: float) -> Recording:
    """Repeated to fill the time, and never whole in memory."""
    once = record.read()
    return replace(
        record,
        length=round(seconds * record.rate_hz),
        reader=lambda start, stop: once[:, np.arange(start, stop) % record.length],
    )


def measure(
    record: Recording, folder: Path, codecs: Sequence[str], inputs: Sequence[str], peer: bool
) -> Iterator[tuple[str, Cost]]:
    """What `dct` decodes is the input in the other formats. A large file goes as soon as it has served."""

    def cost(*command: str, made: str = "") -> Cost:
        spent = run(command, folder)
        return replace(spent, output_bytes=(folder / made).stat().st_size) if made else spent

    def encode(source: str, out: str, *options: str) -> Cost:
        return cost(*_CARDIORIG, "encode", source, out, *options, made=out)

    def decode(source: str, out: str, *options: str) -> Cost:
        return cost(*_CARDIORIG, "decode", source, out, *options, made=out.replace(".hea", ".dat"))

    write_recording(folder / "ecg.hea", record)
    described = ["--rate", str(record.rate_hz), "--names", ",".join(record.names), "--unit"]
    middle_s = float(record.length // 2 // record.rate_hz) + 5
    if peer:
        yield "`bzip2 -9` of the WFDB data", cost("bzip2", "-9kf", "ecg.dat", made="ecg.dat.bz2")
        yield "`bzip2 -d`", cost("bzip2", "-df", "ecg.dat.bz2", made="ecg.dat")
    for codec in codecs:
        yield f"`{codec}`: encode from WFDB", encode("ecg.hea", "ecg.crg", "--codec", codec)
        yield f"`{codec}`: decode to WFDB", decode("ecg.crg", "back.hea")
        times = ["--start", str(middle_s), "--end", str(middle_s + 10)]
        yield f"`{codec}`: decode 10 s to CSV", decode("ecg.crg", "part.csv", *times)
        if codec != "dct":
            continue
        for kind, options in (("edf", []), ("npy", [*described, "mV"]), ("csv", [])):
            yield f"`dct`: decode to {kind.upper()}", decode("ecg.crg", f"back.{kind}")
            if kind in inputs:
                yield f"`dct`: encode from {kind.upper()}", encode(f"back.{kind}", "again.crg", *options)
            (folder / f"back.{kind}").unlink()
        if "dump" in inputs:
            dump = ["--binary", f"s16le:{len(record.names)}", "--codes", *described[:-1]]
            yield "`dct`: encode from a dump, `--codes`", encode("back.dat", "again.crg", *dump)
    yield "`--help`", cost(*_CARDIORIG, "--help")


def report(costs: Mapping[float, Mapping[str, Cost]]) -> str:
    def cells(cost: Cost | None) -> list[str]:
        return [f"{cost.cpu_s:.1f}", f"{cost.peak_bytes / 1e6:.0f}"] if cost else ["", ""]

    names = dict.fromkeys(name for each in costs.values() for name in each)
    heading = [f"{hours:g} h: {what}" for hours in costs for what in ("CPU, s", "peak, MB")]
    rows = [[name, *(cell for each in costs.values() for cell in cells(each.get(name)))] for name in names]
    return table("Long recordings", ["command", *heading], rows)


def misses(costs: Mapping[float, Mapping[str, Cost]]) -> Iterator[str]:
    shortest = min(costs)
    for hours, each in costs.items():
        for name, cost in each.items():
            growth = cost.cpu_s / costs[shortest][name].cpu_s
            if "bzip2" not in name and cost.peak_bytes >= MOST_BYTES:
                yield f"{name} takes {cost.peak_bytes / 1e6:.0f} MB at {hours:g} h"
            if "bzip2" not in name and growth > MOST_GROWTH * hours / shortest:
                yield f"{name} takes {growth:.1f} times as long at {hours:g} h"


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.long", description=__doc__)
    parser.add_argument("--hours", type=float, nargs="+", default=[2.4, 24], help="the lengths")
    parser.add_argument("--codecs", nargs="+", choices=CODECS, default=CODECS)
    parser.add_argument(
        "--inputs",
        nargs="*",
        choices=INPUTS,
        default=["csv"],
        help="beside WFDB; the shortest length takes all, and bzip2",
    )
    parser.add_argument("--synthetic", action="store_true", help="in place of the resting set")
    arguments = parser.parse_args()
    lengths = sorted(set(arguments.hours))
    if not all(0.01 <= hours <= 1000 for hours in lengths):
        parser.error("--hours must be 0.01 to 1000")
    loop = joined([synthesize_ecg(_LOOP_S)] if arguments.synthetic else resting_set(), _LOOP_S)
    costs: dict[float, dict[str, Cost]] = {}
    with TemporaryDirectory() as scratch:
        list(measure(looped(loop, 30), Path(scratch), arguments.codecs, ["csv"], False))  # compiles bytecode
        for hours in lengths:
            inputs, costs[hours] = INPUTS if hours == lengths[0] else arguments.inputs, {}
            record = looped(loop, 3600 * hours)
            for name, cost in measure(record, Path(scratch), arguments.codecs, inputs, hours == lengths[0]):
                costs[hours][name] = cost
                print(
                    f"{hours:g} h, {name}: {cost.cpu_s:.2f} s of CPU, {cost.wall_s:.2f} s by the clock, "
                    f"{cost.peak_bytes / 1e6:.0f} MB at the peak, {cost.output_bytes / 1e6:.1f} MB written",
                    file=sys.stderr,
                )
    print(report(costs))
    missed = list(misses(costs))
    print(*missed, sep="\n", file=sys.stderr)
    return int(bool(missed))


if __name__ == "__main__":
    run_script(main)
