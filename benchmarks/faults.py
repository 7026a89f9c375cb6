"""Seeded runs over all kinds of link fault. Each must end in the right result, or in exit status 3.

python -m benchmarks.faults [--runs 1000] [--first 0] [--jobs 4]
"""

import argparse
import logging
import multiprocessing
import random
import tempfile
from collections import Counter
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.support.running import run_script
from fixedpoint.codecs.dct import DctCodec
from fixedpoint.errors import CardiorigError
from fixedpoint.frontend.filter import Band
from fixedpoint.stages import stage_named
from hil.faults import KINDS
from hil.firmware import build
from hil.targets import open_target
from hil.verify import verify
from hil.verify.cases import Call, Case
from host.capture import capture
from host.streams import EncodeOptions, StreamFile
from host.streams.writing import Plan, plan
from host.synth import synthesize_ecg
from host.targets import DeviceTarget, ModelTarget, Target

TASKS = ("encode", "verify", "capture")
RIGHT, FAILED, WRONG, HUNG = OUTCOMES = ("right", "status 3", "wrong", "hung")
_TIMEOUT_S = 0.5
_HUNG_AFTER_S = 120
_GRAVE = ("forge", "reset", "hang", "disconnect")


def task_of(seed: int) -> str:
    return TASKS[seed % len(TASKS)]


def faults_of(seed: int) -> str:
    """One kind in turn, and up to two others. A run moves 1,000 to 3,000 bytes."""
    chance = random.Random(seed)
    kinds = dict.fromkeys([KINDS[seed % len(KINDS)], *chance.sample(KINDS, chance.randrange(3))])
    rates = [
        f"{kind}=@{chance.randrange(1000)}"
        if kind in _GRAVE and chance.random() < 0.7
        else f"{kind}=1/{chance.choice((500, 2000) if kind in _GRAVE else (150, 500))}"
        for kind in kinds
    ]
    return ",".join([*rates, "lag=0.02", f"outage={chance.choice((0, 0.05, 0.05, 'inf'))}", f"seed={seed}"])


@cache
def _plan(filtered: bool) -> Plan:
    options = EncodeOptions(DctCodec(0), segment_s=0.1, band=Band.MONITOR if filtered else Band.NONE)
    return plan(synthesize_ecg(0.4).select(["I", "II"]), options)


@cache
def _firmware() -> Path:
    return build().elf


def _encodes(target: Target, planned: Plan) -> bool:
    ours, theirs = (list(each.encode(planned.header, planned.segments())) for each in (ModelTarget(), target))
    return ours == theirs


def _verifies(target: Target, seed: int) -> bool:
    values = np.random.default_rng(seed).integers(-2048, 2048, (2, 60))
    calls = [Call(stage_named("derive"), values), Call(stage_named("filter"), values[0], (500, 2, 50))]
    verdict = verify(target, [Case("noise", calls)])
    return verdict.mismatch is None and not verdict.skipped


def _captures(target: DeviceTarget, planned: Plan) -> bool:
    """Every sample is the ADC's, and only a reset loses any. The emulated signal starts over after one."""
    source = np.hstack([samples for _, samples in planned.segments()])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "run.crg")
        result = capture(target, path, planned.header, 0.4, reconnect_s=_TIMEOUT_S)
        stream = StreamFile(path)
        taken = stream.recording.read()
    expected = source.astype(float)
    for gap in result.gaps:
        start, stop = round(500 * gap.start_s), round(500 * gap.stop_s)
        expected[:, start:stop], expected[:, stop:] = np.nan, source[:, : source.shape[1] - stop]
    resets_only = all(gap.timed_by == "pc" for gap in result.gaps)
    return resets_only and not stream.losses and np.array_equal(taken, expected, equal_nan=True)


def run(seed: int) -> str:
    task = task_of(seed)
    planned = _plan(filtered=task == "encode" and seed % 2 == 0)
    try:
        with open_target(
            "emu", firmware=_firmware(), timeout_s=_TIMEOUT_S, signal=planned.codes, faults=faults_of(seed)
        ) as target:
            assert isinstance(target, DeviceTarget)
            if task == "capture":
                right = _captures(target, planned)
            else:
                right = _encodes(target, planned) if task == "encode" else _verifies(target, seed)
    except CardiorigError as error:
        return FAILED if error.exit_status == 3 else WRONG
    return RIGHT if right else WRONG


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--jobs", type=int, default=4)
    arguments = parser.parse_args()
    _firmware()
    counts: Counter[tuple[str, str]] = Counter()
    seeds = range(arguments.first, arguments.first + arguments.runs)
    with multiprocessing.Pool(arguments.jobs, logging.disable, (logging.WARNING,)) as pool:
        for seed, pending in [(seed, pool.apply_async(run, (seed,))) for seed in seeds]:
            try:
                outcome = pending.get(_HUNG_AFTER_S)
            except multiprocessing.TimeoutError:
                outcome = HUNG
            counts[task_of(seed), outcome] += 1
            if outcome in (WRONG, HUNG):
                print(f"{outcome}: {task_of(seed)} with --faults {faults_of(seed)}", flush=True)
    print(f"| task | {' | '.join(OUTCOMES)} |\n{'|---' * (len(OUTCOMES) + 1)}|")
    for task in TASKS:
        print(f"| `{task}` | {' | '.join(str(counts[task, outcome]) for outcome in OUTCOMES)} |")
    return any(outcome in (WRONG, HUNG) for _, outcome in counts)


if __name__ == "__main__":
    run_script(main)
