"""Build a harness, run it for an amount of CPU time, and measure the lines that its corpus reaches."""

import hashlib
import json
import os
import re
import subprocess
import tempfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from tests.fuzz.seeds import firmware_seeds, stream_seeds

HERE = Path(__file__).parent
CSRC = HERE.parents[1] / "csrc"
SANITIZERS = ("-fsanitize=address,undefined", "-fno-sanitize-recover=all")
_COMMON = ("-std=c99", "-D_GNU_SOURCE", "-g1", f"-I{CSRC}/include", f"-I{CSRC}/firmware")
_LIMITS = ("-timeout=30", "-rss_limit_mb=1024", "-max_len=4200")
_ROUND_S = 300
_READERS = r"kernels/(\w*decoder|header|beat_syntax|idct|unflanks|flank_curve)\.c"
_PARSERS = ("header", "decoder", "encoder", "dct_decoder", "keypoints_codec", "unflanks")


class FindingError(Exception):
    """A fuzzer stopped on an input. The message is the end of its log."""


@dataclass(frozen=True)
class Harness:
    name: str
    own: tuple[str, ...]  # its files here
    firmware: str  # a pattern for those that it needs of csrc/firmware
    seeds: Callable[[], Iterable[bytes]]
    subject: str  # matches the files that it should cover nearly whole

    def sources(self) -> list[Path]:
        firmware = [path for path in CSRC.glob(f"firmware/{self.firmware}") if path.name != "main.c"]
        return sorted([*CSRC.glob("kernels/*.c"), *firmware, *(HERE / name for name in self.own)])


STREAM = Harness("stream", ("stream.c", "stream_mutator.c", "decode.c"), "codecs.c", stream_seeds, _READERS)
FIRMWARE = Harness("firmware", ("firmware.c", "bench.c", "decode.c"), "*.c", firmware_seeds, r"firmware/.*")


@dataclass
class Effort:
    executions: int = 0
    cpu_s: float = 0.0


def compile_c(compiler: str, flags: Sequence[str], sources: Iterable[Path], program: Path) -> Path:
    subprocess.run([compiler, *_COMMON, *flags, *sources, "-o", program], check=True)
    return program


def save(inputs: Iterable[bytes], folder: Path) -> list[Path]:
    """Under the names that libFuzzer would give them."""
    folder.mkdir(parents=True, exist_ok=True)
    files = {folder / hashlib.sha1(data, usedforsecurity=False).hexdigest(): data for data in inputs}
    for path, data in files.items():
        path.write_bytes(data)
    return list(files)


def load(folder: Path) -> list[bytes]:
    return [path.read_bytes() for path in sorted(folder.iterdir())]


def build(harness: Harness, folder: Path) -> Path:
    flags = ("-O2", "-fsanitize=fuzzer", *SANITIZERS, f"-fsanitize-coverage-ignorelist={HERE}/unguided.txt")
    # Tracing comparisons helps to get through a parser, but makes arithmetic several times slower.
    kernels = [path for path in CSRC.glob("kernels/*.c") if path.stem not in _PARSERS]
    with tempfile.TemporaryDirectory() as scratch:
        line = ["clang", *_COMMON, *flags, "-fno-sanitize-coverage=trace-cmp", "-c"]
        subprocess.run([*line, *kernels], cwd=scratch, check=True)
        others = [path for path in harness.sources() if path not in kernels]
        return compile_c("clang", flags, [*others, *sorted(Path(scratch).iterdir())], folder / "fuzzer")


def fuzz(program: Path, corpus: Path, seed: int, seconds: float, runs: int | None) -> Effort:
    """Make `runs` executions, or else go on until the fuzzer itself has had `seconds` of CPU time."""
    effort = Effort()
    while not effort.executions or (runs is None and effort.cpu_s < seconds):
        # libFuzzer counts wall time, which on a busy machine is more than it gets.
        wall_s = min(int(seconds - effort.cpu_s) + 30, int(seconds) + 1, _ROUND_S)
        timed = [f"-max_total_time={wall_s}", "-entropic_scale_per_exec_time=1"]
        # The values that it takes from comparisons include addresses, which differ from run to run.
        repeatable = [f"-runs={runs}", "-reload=0", "-use_cmp=0"]
        options = [f"-seed={seed}", *(timed if runs is None else repeatable)]
        log, cpu_s = _run(program, [*options, "-print_final_stats=1", str(corpus)])
        effort.executions += int(re.findall(r"number_of_executed_units: (\d+)", log)[-1])
        effort.cpu_s += cpu_s
        seed += 1
    return effort


def minimise(program: Path, corpus: Path, into: Path) -> None:
    """Copy few and short inputs that between them take every branch that the corpus takes."""
    _run(program, ["-merge=1", "-use_counters=0", str(into), str(corpus)])


def _run(program: Path, arguments: Sequence[str]) -> tuple[str, float]:
    log = program.with_suffix(".log")
    with log.open("wb") as output:
        line = [str(program), *_LIMITS, f"-artifact_prefix={program.parent}/", *arguments]
        # The default of 256 MB, in blocks this large, spends most of the time on page faults.
        environment = {"ASAN_OPTIONS": "quarantine_size_mb=16", "UBSAN_OPTIONS": "print_stacktrace=1"}
        with subprocess.Popen(line, stdout=output, stderr=output, env=environment | os.environ) as process:
            _, status, usage = os.wait4(process.pid, 0)
    text = log.read_text(errors="replace")
    if status:
        raise FindingError("\n".join(text.splitlines()[-70:]))
    return text, usage.ru_utime + usage.ru_stime


def coverage(harness: Harness, corpus: Path, folder: Path) -> dict[str, tuple[int, int]]:
    """For each file of csrc, the lines reached and all its lines. Leaves them marked in coverage.txt."""
    flags = ("-O1", "-fsanitize=fuzzer", "-fno-sanitize-coverage=trace-cmp")
    flags += ("-fprofile-instr-generate=" + str(folder / "counts.raw"), "-fcoverage-mapping")
    program = compile_c("clang", flags, harness.sources(), folder / "counter")
    _run(program, ["-runs=0", str(corpus)])
    _llvm("llvm-profdata", "merge", folder / "counts.raw", "-o", folder / "counts")
    subject = (program, f"-instr-profile={folder / 'counts'}", CSRC)
    (folder / "coverage.txt").write_text(_llvm("llvm-cov", "show", *subject))
    files = json.loads(_llvm("llvm-cov", "export", "-summary-only", *subject))["data"][0]["files"]
    lines = {Path(each["filename"]).resolve().relative_to(CSRC): each["summary"]["lines"] for each in files}
    return {path.as_posix(): (each["covered"], each["count"]) for path, each in lines.items()}


def _llvm(tool: str, *arguments: str | Path) -> str:
    """The tool of clang's own release, which Debian keeps off the path."""
    path = subprocess.check_output(["clang", f"-print-prog-name={tool}"], text=True).strip()
    return subprocess.check_output([path, *arguments], text=True)
