"""The one way in: telling a file's format, and finding recordings in a folder."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from host.errors import InputError
from host.recordings import dump, npy
from host.recordings.edf.reader import open_edf
from host.recordings.options import ReadOptions
from host.recordings.recording import Recording
from host.recordings.text.reader import open_text
from host.recordings.text.source import COMPRESSED_SUFFIXES, holds_numbers
from host.recordings.wfdb.header import read_header
from host.recordings.wfdb.reader import open_wfdb

Opener = Callable[[Path, ReadOptions], Recording]

_BY_SUFFIX: dict[str, Opener] = {".hea": open_wfdb, ".edf": open_edf, ".bdf": open_edf, ".npy": npy.open_npy}
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_NO_OPTIONS = ReadOptions()


def open_recording(path: Path | str, options: ReadOptions = _NO_OPTIONS) -> Recording:
    """Open a recording in any format that we read. Every failure is an InputError."""
    try:
        file, opener = _identify(Path(path), options)
        recording = opener(file, options)
        if recording.length == 0:
            raise InputError("the file holds no samples")
        return options.choose(recording)
    except OSError as error:
        raise InputError(f"cannot read {error.filename or path}: {error.strerror or error}") from error
    except InputError as error:
        raise InputError(" ".join(f"{path}: {error}".splitlines())) from error


def _identify(path: Path, options: ReadOptions) -> tuple[Path, Opener]:
    if not path.is_file():
        if path.name and (header := _header_named(path.parent, path.name)):
            return header, open_wfdb
        if path.is_dir():
            raise InputError("this is a folder; name a recording in it")
        raise InputError("not a regular file; save the data to one" if path.exists() else "no such file")
    if path.stat().st_size == 0:
        raise InputError("the file is empty")
    with path.open("rb") as file:
        magic = file.read(256)
    opener = _BY_SUFFIX.get(path.suffix.lower())
    if magic.startswith(npy.MAGIC):
        opener = npy.open_npy
    elif magic.startswith((b"0       ", b"\xffBIOSEMI")) and magic[170:174:3] == b".." and b"\n" not in magic:
        opener = open_edf
    if options.binary is not None:
        if opener:
            raise InputError("this file has a header of its own; leave out --binary")
        return path, dump.open_dump
    if opener:
        return path, opener
    if path.suffix.lower() not in _TEXT_SUFFIXES and (header := _header_of(path)):
        return header, open_wfdb
    return path, open_text


def _header_named(folder: Path, record: str) -> Path | None:
    return next((path for end in (".hea", ".HEA") if (path := folder / (record + end)).is_file()), None)


def _header_of(data: Path) -> Path | None:
    """The WFDB header that describes this data file."""
    namesake = _header_named(data.parent, data.stem)
    if namesake and data in read_header(namesake).files:
        return namesake
    for header in sorted(data.parent.glob("*.hea")):
        with suppress(InputError, OSError):
            if data in read_header(header).files:
                return header
    return None


def files_of(path: Path) -> list[Path]:
    """All files of a recording, as far as they can be told without reading its samples."""
    files = [path]
    with suppress(InputError, OSError):
        file, opener = _identify(path, _NO_OPTIONS)
        if opener is open_wfdb:
            header = read_header(file)
            files += [file, *header.files]
            for segment in header.files if header.segments else ():
                files += read_header(segment).files
    return files


def find_recordings(folder: Path | str) -> list[Path]:
    """The recordings under a folder, sorted, one path a record.

    Left out are hidden files, text without samples (such as a licence), the parts of a WFDB record, and
    headerless dumps.
    """

    def refuse(error: OSError) -> None:
        raise InputError(f"cannot list {error.filename}: {error.strerror}") from error

    found: set[Path] = set()
    parts: set[Path] = set()
    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = [name for name in folders if not name.startswith(".")]
        for path in (Path(parent, name) for name in names if not name.startswith(".")):
            suffix = path.suffix.lower()
            inner = Path(path.stem).suffix.lower() if suffix in COMPRESSED_SUFFIXES else suffix
            if not path.is_file():
                continue
            if suffix in _BY_SUFFIX or (inner in _TEXT_SUFFIXES and (inner != ".txt" or holds_numbers(path))):
                found.add(path)
            if suffix == ".hea":
                # A damaged header stays in the list, and is reported when it is opened.
                with suppress(InputError, OSError):
                    parts.update(read_header(path).files)
    return sorted(found - parts)
