"""The C as a library that stands alone, for a team's own build."""

from collections.abc import Mapping
from fnmatch import fnmatch
from pathlib import Path

from hil.generated import Written, read_tree, write_generated
from hil.installation import CSRC, own_version
from host.errors import InputError

# With boards and sizing, an export is also a tree that `BuildOptions.sources` takes.
_FOLDERS = ("include", "kernels", "firmware", "boards", "sizing")
# A source belongs to the first part that matches it.
_PARTS = {
    "KERNEL": ("kernels/*.c",),
    "STAGE": ("firmware/stages.c", "firmware/adapters_*.c", "firmware/codecs.c"),
    "MAIN": ("firmware/main.c",),
    "PROTOCOL": ("firmware/*.c",),
}


def export_library(folder: Path | str, *, force: bool = False) -> Written:
    """Write the sources, their CMake and Zephyr files, and an example. Only `force` overwrites an edit."""
    if Path(folder).resolve().is_relative_to(CSRC):
        raise InputError(f"{folder} is inside cardiorig's own sources; choose another folder")
    files = read_tree(CSRC / "export")
    for name in _FOLDERS:
        files |= read_tree(CSRC, f"{name}/**/*")
    files["sources.cmake"] = _source_lists(files).encode()
    return write_generated(Path(folder), files, ".cardiorig-export.json", force=force, keep_edits=True)


def _source_lists(files: Mapping[str, bytes]) -> str:
    lines = ["# Written by `cardiorig firmware export`.", f'set(CARDIORIG_VERSION "{own_version()}")']
    left = sorted(files)
    for part, patterns in _PARTS.items():
        sources = [name for name in left if any(fnmatch(name, pattern) for pattern in patterns)]
        left = [name for name in left if name not in sources]
        paths = (f'    "${{CMAKE_CURRENT_LIST_DIR}}/{name}"' for name in sources)
        lines += ["", f"set(CARDIORIG_{part}_SOURCES", *paths, ")"]
    return "\n".join(lines) + "\n"
