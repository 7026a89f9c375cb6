"""The firmware export command."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from hil.cli.common.options import Json
from hil.cli.common.printing import print_json, say, warn

Force = Annotated[bool, Option("--force", help="Overwrite files that you have edited.")]


def export(
    folder: Annotated[Path, Argument(metavar="DIR", help="The library's folder.")],
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write the kernels and the protocol as a C library, for CMake or Zephyr."""
    from hil.firmware.export import export_library

    written = export_library(folder, force=force)
    warn(f"kept your edited {folder / name}" for name in written.kept)
    warn(f"removed {folder / name}, which is no longer part of the library" for name in written.removed)
    if as_json:
        print_json({"folder": str(folder)} | asdict(written))
    else:
        say(f"{len(written.files)} files in {folder}; start with {folder / 'README.md'}")
