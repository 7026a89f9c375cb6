"""Write a folder of generated files again and again, and never lose an edit made in between."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from host.errors import InputError
from host.output import make_folder, staged


@dataclass(frozen=True)
class Written:
    """Paths within the folder."""

    files: tuple[str, ...]
    kept: tuple[str, ...]  # edited by the user, and left as they are
    removed: tuple[str, ...]  # written by an earlier run, and no longer needed


def c_literal(text: str) -> str:
    """Octal escapes stand for all that could end the literal or start a trigraph."""
    plain = set(range(0x20, 0x7F)) - set(b'"\\?')
    return '"' + "".join(chr(byte) if byte in plain else f"\\{byte:03o}" for byte in text.encode()) + '"'


def read_tree(root: Path, pattern: str = "**/*") -> dict[str, bytes]:
    paths = (path for path in sorted(root.glob(pattern)) if path.is_file() and path.name[0] != ".")
    return {path.relative_to(root).as_posix(): path.read_bytes() for path in paths}


def write_generated(
    folder: Path, files: Mapping[str, bytes], ledger_name: str, *, force: bool, keep_edits: bool
) -> Written:
    """The ledger holds the hash of each file as it was generated, which tells an edit from an old version.

    A file that would lose an edit stops the run before anything is written, unless `force` is set. With
    `keep_edits`, an edited file simply stays for as long as the generated one does not change.
    """
    ledger = make_folder(folder) / ledger_name
    before = _read_ledger(ledger, force)
    wanted = {name: _fingerprint(content) for name, content in files.items()}
    found = {name: _fingerprint_of(folder / name) for name in sorted({*before, *wanted})}
    edited = [name for name, now in found.items() if now not in (None, before.get(name), wanted.get(name))]
    kept = [
        name
        for name in edited
        if name not in wanted or (keep_edits and not force and before.get(name) == wanted[name])
    ]
    if not force and (lost := [name for name in edited if name not in kept]):
        listed = ", ".join(lost[:5]) + f" and {len(lost) - 5} more" * (len(lost) > 5)
        raise InputError(
            f"this would overwrite your own {listed} in {folder}; use another folder and merge, or --force"
        )
    for name, content in files.items():
        if name not in kept and found[name] != wanted[name]:
            _write(folder / name, content)
    removed = [name for name in before if name not in wanted and found[name] == before[name]]
    for name in removed:
        (folder / name).unlink()
    _write(ledger, json.dumps(wanted, indent=1, sort_keys=True).encode() + b"\n")
    return Written(tuple(sorted(files)), tuple(kept), tuple(removed))


def _fingerprint(content: bytes) -> str:
    """A checkout that changes the line ends is no edit."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def _fingerprint_of(path: Path) -> str | None:
    try:
        return _fingerprint(path.read_bytes())
    except FileNotFoundError:
        return None
    except OSError as error:
        raise InputError(f"cannot replace {path}: {error.strerror}; move it or use another folder") from error


def _read_ledger(path: Path, force: bool) -> dict[str, str]:
    try:
        ledger = dict(json.loads(path.read_bytes()))
        if any(Path(name).anchor or ".." in Path(name).parts for name in ledger):
            raise ValueError("a path leads out of the folder")
    except FileNotFoundError:
        return {}
    except (OSError, ValueError, TypeError) as error:
        if force:
            return {}
        raise InputError(f"{path} is damaged or unreadable; restore it, or use --force") from error
    return ledger


def _write(path: Path, content: bytes) -> None:
    make_folder(path.parent)
    with staged(path) as scratch:
        scratch.write_bytes(content)
