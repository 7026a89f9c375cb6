"""Build products, kept under the hash of all that went into them."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hil.file_lock import lock_file


def cache_folder() -> Path:
    """$CARDIORIG_CACHE, or else the platform's per-user cache."""
    if chosen := os.environ.get("CARDIORIG_CACHE"):
        return Path(chosen).expanduser().absolute()
    if sys.platform == "win32":
        base = os.environ.get("LOCALAPPDATA") or "~/AppData/Local"
    elif sys.platform == "darwin":
        base = "~/Library/Caches"
    else:
        base = os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    return Path(base).expanduser().absolute() / "cardiorig"


def digest(*parts: str | bytes) -> str:
    """16 hex digits that depend on the parts and on where each one ends."""
    state = hashlib.sha256()
    for part in parts:
        content = os.fsencode(part)
        state.update(len(content).to_bytes(8, "little") + content)
    return state.hexdigest()[:16]


def cached(name: str, make: Callable[[Path], None]) -> Path:
    """The cache's file `name`. If it is missing, `make` writes it to the scratch path that it is given.

    Builds that run at once wait for the first. A file appears by a rename, so the lock only saves work.
    """
    path = cache_folder() / name
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        with _turn_at(path):
            if not path.exists():
                with tempfile.TemporaryDirectory(prefix=".partial-", dir=path.parent) as scratch:
                    partial = Path(scratch, path.name)
                    make(partial)
                    partial.replace(path)
    return path


@contextmanager
def _turn_at(path: Path) -> Iterator[None]:
    lock = path.with_name(f".partial-{path.name}.lock")
    try:
        with lock.open("ab") as file:
            with suppress(OSError):  # some network file systems have no locks
                lock_file(file.fileno())
            yield
    finally:
        with suppress(OSError):  # another build has removed it, or on Windows has it open
            lock.unlink()
