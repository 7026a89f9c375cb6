"""The firmware commands."""

import shutil
from pathlib import Path
from typing import Annotated

from typer import Option

from hil.cli.common.options import Building, Json
from hil.cli.common.printing import print_json, say


def build_firmware(
    building: Building,
    out: Annotated[Path | None, Option(metavar="DIR", help="Put the three files in this folder.")] = None,
    as_json: Json = False,
) -> None:
    """Cross-build the firmware as ELF, BIN and HEX, or find it in the cache."""
    from hil.firmware import build
    from hil.firmware.formats import Contents
    from host.output import make_folder, staged

    image = build(building.options())
    contents = Contents.from_elf(image.elf)
    elf = make_folder(out) / f"cardiorig-{building.core}.elf" if out else image.elf
    files = {kind: str(elf.with_suffix(f".{kind}")) for kind in ("elf", "bin", "hex")}
    with staged(elf) as scratch:
        scratch.with_suffix(".bin").write_bytes(contents.binary())
        scratch.with_suffix(".hex").write_bytes(contents.intel_hex())
        if out:
            shutil.copyfile(image.elf, scratch)
    if as_json:
        sizes = {"flash_bytes": image.flash_bytes, "ram_bytes": image.ram_bytes}
        print_json(files | {"build": image.build_id, "compiler": image.compiler} | sizes)
    else:
        say(
            *files.values(),
            f"build {image.build_id}, {image.compiler}",
            f"{image.flash_bytes} bytes of flash; {image.ram_bytes} bytes of RAM for statics and stack",
        )
