"""A campaign's work, cut into jobs that are small to keep and can be sent to another process."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from pathlib import Path

from fixedpoint.codecs.keypoints import KeypointsCodec
from fixedpoint.errors import ParameterError
from hil.campaign.provenance import hash_files
from hil.verify import Case, built_in_cases, load_case, recording_case
from hil.verify.files import open_start, usable_case
from host.errors import InputError
from host.recordings import ReadOptions, Recording, find_recordings
from host.signals import ECG, PPG
from host.streams import EncodeOptions

_RANDOM_JOBS = 16


@dataclass(frozen=True)
class Load:
    """A job's cases, and the files that they came from as they were before their samples were read."""

    cases: Iterable[Case]
    files: tuple[Path, ...] = ()
    files_hash: str = hash_files(())


@dataclass(frozen=True)
class Job:
    name: str
    is_record: bool
    load: Callable[[], Load]


@dataclass(frozen=True)
class Inputs:
    """What to check: edge cases, random streams, and the recordings or else synthetic ones."""

    paths: tuple[Path | str, ...] = ()  # recordings, or folders of them
    options: EncodeOptions = field(default_factory=EncodeOptions)
    reading: ReadOptions = field(default_factory=ReadOptions)
    seconds: float | None = None
    seed: int = 0
    random: int = 20
    edges: bool = True
    replay: Path | str | None = None  # in place of all the rest

    @property
    def settings(self) -> str:
        """All that changes the result of a job with a given name and given files."""
        text = repr((self.options, self.reading, self.seconds, self.seed))
        return re.sub(r" at 0x[0-9a-fA-F]+>", ">", text)  # a function lies elsewhere in each process


@dataclass(frozen=True)
class Plan:
    inputs: Inputs
    jobs: list[Job]
    files: list[Path]
    example: Recording  # the first that is usable


def plan_jobs(inputs: Inputs) -> Plan:
    """A file that is named must be usable, and a folder must hold one that is."""
    if inputs.replay:
        if inputs.paths:
            raise ParameterError("--replay takes no recordings")
        replay = Path(inputs.replay)
        load_case(replay)
        job = Job(f"replay {replay}", False, partial(_replay, replay.absolute()))
        return Plan(inputs, [job], [replay], inputs.options.signal.example(inputs.seed))
    jobs = list(_built_in(inputs))
    if not inputs.paths:
        # The signal that the chosen codec is not for goes through its own usual codec.
        settings = {ECG: EncodeOptions(), PPG: EncodeOptions(KeypointsCodec())}
        for signal, options in (settings | {inputs.options.signal: inputs.options}).items():
            jobs.append(Job(f"synthetic {signal.name}", False, partial(_synthetic, options, inputs.seed)))
        return Plan(inputs, jobs, [], inputs.options.signal.example(inputs.seed))
    paths = [Path(path) for path in inputs.paths]
    found = [find_recordings(path) if path.is_dir() else [path] for path in paths]
    examples = [_first_usable(path, files, inputs) for path, files in zip(paths, found, strict=True)]
    files = list(dict.fromkeys(file for each in found for file in each))
    load = partial(_record, inputs.reading, inputs.options, inputs.seconds, Path.cwd())
    jobs += [Job(str(file), True, partial(load, file)) for file in files]
    return Plan(inputs, jobs, [*files, *examples[0].files], examples[0])


def _first_usable(named: Path, files: list[Path], inputs: Inputs) -> Recording:
    reasons: list[str] = []
    for file in files:
        try:
            recording = open_start(file, inputs.reading, inputs.seconds)
            usable_case(file, recording, inputs.options)
            return recording
        except InputError as error:
            if file == named:
                raise
            reasons = reasons or [str(error)]
    raise InputError("; ".join([f"there is no usable recording in {named}", *reasons]))


def _built_in(inputs: Inputs) -> Iterator[Job]:
    if inputs.edges:
        yield Job("edge cases", False, _edges)
    size = max(1, -(-inputs.random // _RANDOM_JOBS))
    for start in range(0, inputs.random, size):
        stop = min(start + size, inputs.random)
        name = f"random stream {start}" if stop == start + 1 else f"random streams {start} to {stop - 1}"
        yield Job(name, False, partial(_random, inputs.seed, start, stop))


def _edges() -> Load:
    return Load(built_in_cases(count=0))


def _random(seed: int, start: int, stop: int) -> Load:
    return Load(islice(built_in_cases(seed, stop, edges=False), start, None))


def _synthetic(options: EncodeOptions, seed: int) -> Load:
    return Load([recording_case(options.signal.example(seed), options)])


def _replay(path: Path) -> Load:
    return Load([load_case(path)], (path,), hash_files([path]))


def _record(
    reading: ReadOptions, options: EncodeOptions, seconds: float | None, folder: Path, path: Path
) -> Load:
    # A cluster's worker has another working folder. Its messages must still name the file as the user did.
    whole = path if folder == Path.cwd() else folder / path
    try:
        recording = open_start(whole, reading, seconds)
        files = tuple(dict.fromkeys(file.absolute() for file in (whole, *recording.files) if file.is_file()))
        files_hash = hash_files(files)
        return Load([usable_case(whole, recording, options)], files, files_hash)
    except InputError as error:
        raise InputError(str(error).replace(str(whole.with_suffix("")), str(path.with_suffix("")))) from error
