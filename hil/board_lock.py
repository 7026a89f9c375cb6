"""Take turns at one board, across processes. The system frees the lock of a process that dies."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hil.file_lock import lock_file
from hil.firmware.cache import cache_folder, digest
from host.output import make_folder


@contextmanager
def board_lock(target: str) -> Iterator[None]:
    """Wait until no other process holds `target`. Two links to one port share a lock."""
    name = target if "://" in target or not Path(target).exists() else str(Path(target).resolve())
    with (make_folder(cache_folder() / "locks") / digest(name)).open("ab") as file:
        lock_file(file.fileno())
        yield
