"""Fuzz the stream's decoder and the firmware, then hold the model to the C: `python -m tests.fuzz`."""

import argparse
import re
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from tests.fuzz import differential, kept
from tests.fuzz.libfuzzer import FIRMWARE, STREAM, FindingError, Harness, build, coverage, fuzz, load, save


def _fuzz(options: argparse.Namespace, harness: Harness) -> bool:
    folder = options.out / harness.name
    corpus = folder / "corpus"
    save([*harness.seeds(), *kept.read(harness.name)], corpus)
    try:
        effort = fuzz(build(harness, folder), corpus, options.seed, options.seconds, options.runs)
        lines = coverage(harness, corpus, folder)
    except FindingError as error:
        print(
            f"{error}\n{harness.name}: a finding; give the input above to {folder / 'fuzzer'} to see it again"
        )
        return False
    own = {name: counts for name, counts in lines.items() if re.fullmatch(harness.subject, name)}
    report = [f"{harness.name}: {effort.executions} executions in {effort.cpu_s:.0f} s of CPU time"]
    report += [f"  {name}: {hit} of {count} lines" for name, (hit, count) in own.items() if count]
    for name, files in (("these together", own), ("all that is linked", lines)):
        reached, total = map(sum, zip(*files.values(), strict=True))
        report.append(f"  {name}: {reached} of {total} lines")
    print(*report, sep="\n", flush=True)
    return True


def _compare(options: argparse.Namespace) -> bool:
    warnings.simplefilter("error", RuntimeWarning)  # NumPy's overflows and divisions by zero
    streams, scripts = (load(options.out / harness.name / "corpus") for harness in (STREAM, FIRMWARE))
    findings = 0
    for trial in differential.trials(streams, scripts, options.seed, options.mutations):
        tally = differential.run(trial, options.out / "disagreements")
        findings += tally.findings
        print(
            f"{trial.name}: {tally.accepted} accepted, {tally.refused} refused, {tally.findings} findings; "
            f"the slowest took {tally.slowest_s:.1f} s",
            flush=True,
        )
    return findings == 0


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz", description=__doc__)
    parser.add_argument("--seconds", type=float, default=600, help="of CPU time for each fuzzer")
    parser.add_argument("--runs", type=int, help="executions of each fuzzer, in place of --seconds")
    parser.add_argument("--mutations", type=int, default=10_000, help="of each kind, for the comparison")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path("build/fuzz"), help="a later run resumes from it")
    parser.add_argument("--keep", action="store_true", help="only renew tests/fuzz/corpus from the last run")
    options = parser.parse_args()
    if options.keep:
        for harness in (STREAM, FIRMWARE):
            kept.renew(harness, options.out / harness.name)
        return 0
    with ThreadPoolExecutor() as pool:
        passed = all(list(pool.map(partial(_fuzz, options), (STREAM, FIRMWARE))))
    return 0 if passed and _compare(options) else 1


sys.exit(main())
