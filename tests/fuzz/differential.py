"""Replay the fuzzers' corpora, and mutations of them, through the checks of agreement.py."""

import resource
import signal
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from random import Random
from types import FrameType

from fixedpoint.codecs.ensemble import EnsembleCodec
from fixedpoint.stream.header import read_header
from tests.fuzz.agreement import check_fields, check_stage, check_stream
from tests.fuzz.files import body_of, mutate_bytes, mutate_file
from tests.fuzz.forged import forged_streams
from tests.fuzz.libfuzzer import save
from tests.fuzz.scripts import mutate_call, stage_calls, stage_steps
from tests.fuzz.seeds import FIXTURES

MAX_CPU_S = 120
MAX_MEMORY_KB = 1 << 20


@dataclass
class Tally:
    accepted: int = 0
    refused: int = 0
    findings: int = 0
    slowest_s: float = 0.0


@dataclass(frozen=True)
class Trial:
    name: str
    check: Callable[[bytes], bool]
    inputs: Iterable[bytes]


def _check_step(data: bytes) -> bool:
    """A script of `stage_steps` holds one call at most."""
    return any(map(check_stage, stage_calls(data)))


def _mutations(
    mutate: Callable[[Random, bytes], bytes], originals: Sequence[bytes], seed: int, number: int
) -> Iterator[bytes]:
    chance = Random(seed)
    for _ in range(number):
        data = chance.choice(originals)
        for _ in range(chance.choice((1, 1, 2, 3))):
            data = mutate(chance, data)
        yield data


def trials(streams: Sequence[bytes], scripts: Sequence[bytes], seed: int, number: int) -> list[Trial]:
    """`number` is that of the mutations of each kind."""
    forged = list(forged_streams(seed, number // 5))
    ensembles = [data for data in [*streams, *forged] if body_of(data)[:1] == bytes([EnsembleCodec.number])]
    calls = list(dict.fromkeys(step for data in scripts for step in stage_steps(data)))
    fields = [read_header(path.read_bytes())[0].fields for path in sorted(FIXTURES.glob("*.crg"))]
    return [
        Trial("stream corpus", check_stream, streams),
        Trial("forged streams", check_stream, forged),
        Trial("mutated streams", check_stream, _mutations(mutate_file, [*streams, *forged], seed, number)),
        Trial("mutated ensembles", check_stream, _mutations(mutate_file, ensembles, seed, number)),
        Trial("stage corpus", _check_step, calls),
        Trial("mutated stage calls", _check_step, _mutations(mutate_call, calls, seed, number)),
        Trial(
            "mutated fields",
            check_fields,
            _mutations(mutate_bytes, [*filter(None, fields)], seed, 10 * number),
        ),
    ]


def _time_out(number: int, frame: FrameType | None) -> None:
    raise TimeoutError(f"it takes over {MAX_CPU_S} s")


def _peak_kb() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def run(trial: Trial, folder: Path) -> Tally:
    """Print each finding, and keep its input in `folder`."""
    tally = Tally()
    signal.signal(signal.SIGPROF, _time_out)
    for data in trial.inputs:
        began_s, limit_kb = time.process_time(), max(_peak_kb(), MAX_MEMORY_KB)
        signal.setitimer(signal.ITIMER_PROF, MAX_CPU_S)
        try:
            accepted = trial.check(data)
            if _peak_kb() > limit_kb:
                raise MemoryError(f"it takes {_peak_kb() >> 10} MB")
            tally.accepted += accepted
            tally.refused += not accepted
        except Exception as error:
            tally.findings += 1
            print(f"{save([data], folder)[0]}: {error!r}", flush=True)
        signal.setitimer(signal.ITIMER_PROF, 0)
        tally.slowest_s = max(tally.slowest_s, time.process_time() - began_s)
    return tally
