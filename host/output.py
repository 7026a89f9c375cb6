"""Output: files that appear whole or not at all, and users' text made safe to show."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from host.errors import InputError

_kept: ContextVar[list[Path] | None] = ContextVar("kept", default=None)


@contextmanager
def keeping_inputs() -> Iterator[None]:
    """Within this, no output replaces a file that was given to `keep`, whichever code writes it."""
    token = _kept.set([])
    try:
        yield
    finally:
        _kept.reset(token)


def keep(*paths: Path | None) -> None:
    if (kept := _kept.get()) is not None:
        kept.extend(path for path in paths if path)


@contextmanager
def staged(path: Path, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield a scratch path with the name of `path`. On success, move it and its siblings into place.

    `inputs` are files that must survive: the output is refused if it would replace one of them.
    """
    protected = [*inputs, *(_kept.get() or ())]
    _check_replaceable(path, protected)
    try:
        scratch = Path(tempfile.mkdtemp(prefix=".cardiorig-", dir=path.parent))
        try:
            yield scratch / path.name
            # The named file goes last, so that a header never points at data that is not there yet.
            made = sorted(scratch.iterdir(), key=lambda file: file.name == path.name)
            for file in made:
                _check_replaceable(path.parent / file.name, protected)
            for file in made:
                with file.open("rb+") as written:
                    os.fsync(written.fileno())
                file.replace(path.parent / file.name)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error


def check_outputs(*paths: Path | None) -> None:
    """Refuse before long work what could not be written after it."""
    named = [path for path in paths if path]
    if len({os.path.realpath(path) for path in named}) < len(named):
        raise InputError("two outputs have the same name, and they need a file each; choose another name")
    for path in named:
        with staged(path):
            pass


def plain(text: str) -> str:
    """On one line, and with nothing that a terminal would obey or an SVG file cannot hold."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def make_folder(path: Path) -> Path:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {path}: {error.strerror}") from error
    return path


def check_apart(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse an output that is one of these files under any name, or will be once they are made."""
    for source in inputs:
        both = path.exists() and source.exists()
        if path.samefile(source) if both else os.path.realpath(path) == os.path.realpath(source):
            raise InputError(f"the output would replace its own input {path}; choose another name")


def _check_replaceable(path: Path, inputs: list[Path]) -> None:
    if not path.exists():
        return
    if not path.is_file():
        raise InputError(f"{path} is not a regular file; give the name of a file to write")
    check_apart(path, (source for source in inputs if source.exists()))
