"""`cardiorig encode --target c` beside `bzip2 -9` on an hour of 8-lead ECG, as the tables of docs/speed.md.

It needs bzip2 and GNU time on the PATH. It exits with 1 if bzip2 is faster than ours on any input.
"""

import argparse
import os
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.support.markdown import table
from benchmarks.support.records import resting_set
from benchmarks.support.running import run_script
from fixedpoint.leads import PAPER_ORDER
from host.errors import InputError
from host.recordings import Recording, write_recording
from host.synth import synthesize_ecg

BZIP2 = "`bzip2 -9`"
BZIP2_BLOCK_BYTES = 900_000
TICK_S = 0.01  # GNU time shows anything shorter as 0


@dataclass(frozen=True)
class Cost:
    wall_s: float
    cpu_s: float
    peak_bytes: int
    output_bytes: int


def joined(records: Sequence[Recording], seconds: int) -> Recording:
    """The coded leads of the records one after another, repeated to fill the time."""
    leads = [record.select(PAPER_ORDER) for record in records]
    if len({(each.rate_hz, each.channels) for each in leads}) > 1:
        raise InputError("the records differ in rate or calibration, and so cannot be joined")
    once, length = np.hstack([each.read() for each in leads]), round(seconds * leads[0].rate_hz)
    if once.shape[1] < length and 2 * once.size <= BZIP2_BLOCK_BYTES:
        raise InputError("these records would repeat within one block of bzip2; give more of them")
    values = once[:, np.arange(length) % once.shape[1]]
    return Recording.from_array(values, leads[0].rate_hz, leads[0].channels)


def prepare(record: Recording, folder: Path) -> dict[str, list[str]]:
    """Write the record in each format. Return the commands, which all write to standard output or out.crg."""
    (folder / "ecg.raw").write_bytes(record.read().T.astype("<i2").tobytes())
    for name in ("ecg.hea", "ecg.npy", "ecg.csv"):
        write_recording(folder / name, record)
    described = ["--rate", str(record.rate_hz), "--names", ",".join(record.names)]
    inputs = {
        "WFDB": ["ecg.hea"],
        "WFDB, `--codes`": ["ecg.hea", "--codes"],
        "NPY": ["ecg.npy", *described, "--unit", record.channels[0].unit],
        "CSV": ["ecg.csv"],
    }
    encode = [_find("cardiorig"), "encode", "--target", "c"]
    return {BZIP2: [_find("bzip2"), "-9", "-c", "ecg.raw"]} | {
        name: [*encode, *words, "out.crg"] for name, words in inputs.items()
    }


def _find(name: str) -> str:
    path = shutil.which(name, path=Path(sys.executable).parent) or shutil.which(name)
    if not path:
        raise InputError(f"this benchmark needs {name} on the PATH")
    return path


def run(command: Sequence[str], folder: Path) -> Cost:
    """Through GNU time, since the peak memory of a child of this process would include this process's."""
    # An installed copy has its bytecode, whatever the shell says about writing it.
    environment = os.environ | {
        "PYTHONDONTWRITEBYTECODE": "",
        "PYTHONPYCACHEPREFIX": str(folder / "bytecode"),
    }
    timed = [_find("gtime" if shutil.which("gtime") else "time"), "-o", "cost", "-f", "%e %U %S %M", *command]
    done = subprocess.run(timed, cwd=folder, env=environment, capture_output=True)
    if done.returncode != 0:
        raise InputError(f"{' '.join(command)} failed: {done.stderr.decode(errors='replace').strip()}")
    wall_s, user_s, system_s, peak_kib = map(float, (folder / "cost").read_text(encoding="utf-8").split())
    size = (folder / "out.crg").stat().st_size if "out.crg" in command else len(done.stdout)
    return Cost(max(wall_s, TICK_S), user_s + system_s, round(peak_kib * 1024), size)


def race(record: Recording, repeats: int) -> dict[str, Cost]:
    """Median times. The commands take turns, after a round that fills the caches and is not counted."""
    with TemporaryDirectory() as scratch:
        commands = prepare(record, Path(scratch))
        rounds = [[run(each, Path(scratch)) for each in commands.values()] for _ in range(repeats + 1)]
    return {
        name: Cost(
            median(cost.wall_s for cost in costs),
            median(cost.cpu_s for cost in costs),
            max(cost.peak_bytes for cost in costs),
            costs[0].output_bytes,
        )
        for name, *costs in zip(commands, *rounds[1:], strict=True)
    }


def report(title: str, costs: Mapping[str, Cost]) -> str:
    rows = [
        [
            name if name == BZIP2 else f"ours from {name}",
            f"{cost.wall_s:.2f}",
            f"{cost.cpu_s:.2f}",
            f"{cost.peak_bytes / 1e6:.0f}",
            f"{cost.output_bytes / 1e6:.2f}",
            f"{costs[BZIP2].wall_s / cost.wall_s:.1f}",
        ]
        for name, cost in costs.items()
    ]
    return table(title, ["command", "wall, s", "CPU, s", "peak memory, MB", "output, MB", "speed"], rows)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.host_speed", description=__doc__)
    parser.add_argument("--seconds", type=int, default=3600, help="the length of the ECG")
    parser.add_argument("--repeats", type=int, default=3, help="the runs of each command that count")
    parser.add_argument("--synthetic", action="store_true", help="leave out the resting set")
    arguments = parser.parse_args()
    if min(arguments.seconds, arguments.repeats) < 1:
        parser.error("--seconds and --repeats must be at least 1")
    beaten = False
    sets = {} if arguments.synthetic else {"Real ECG": resting_set()}
    for title, records in (sets | {"Synthetic ECG": [synthesize_ecg(arguments.seconds)]}).items():
        costs = race(joined(records, arguments.seconds), arguments.repeats)
        print(report(title, costs), flush=True)
        beaten |= any(cost.wall_s > costs[BZIP2].wall_s for cost in costs.values())
    return int(beaten)


if __name__ == "__main__":
    run_script(main)
