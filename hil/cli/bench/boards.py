"""The commands for a real board: ports, and firmware flash."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from fixedpoint.errors import ParameterError
from hil.cli.common.options import Building, Json
from hil.cli.common.printing import print_json, print_table, progress_bar, say, warn


def ports(as_json: Json = False) -> None:
    """List the serial ports, and what to give --target for each. None is opened."""
    from host.link.discovery import find_ports

    found = find_ports()
    serials = [each.serial for each in found]
    targets = [
        f"usb:{each.serial}" if each.serial and serials.count(each.serial) == 1 else each.port
        for each in found
    ]
    rows = list(zip(targets, found, strict=True))
    if as_json:
        print_json({"ports": [{"target": target} | asdict(each) for target, each in rows]})
    elif found:
        print_table(
            ("target", "port", "USB id", "description"),
            [(target, each.port, each.usb_id or "", each.description) for target, each in rows],
        )
    else:
        warn(["no serial port was found; check the cable, or use --target emu"])


def flash_firmware(
    building: Building,
    image: Annotated[Path | None, Argument(metavar="[ELF]", help="An image, in place of ours.")] = None,
    probe: Annotated[str | None, Option(metavar="SERIAL", help="The probe, if there are several.")] = None,
    chip: Annotated[str, Option(help="pyOCD's name for the chip.")] = "stm32f411retx",
    pack: Annotated[Path | None, Option(metavar="FILE", help="A CMSIS pack that has the chip.")] = None,
    under_reset: Annotated[
        bool, Option("--under-reset", help="Hold the reset pin while connecting.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Write the firmware to a board with pyOCD, read it back, and start it."""
    from hil.firmware import build
    from hil.firmware.flashing import flash

    if image and building != Building():
        raise ParameterError(f"{image} is built already, so leave out the options of a build")
    elf = image or build(building.options()).elf
    with progress_bar("flashing") as progress:
        used = flash(elf, probe, chip=chip, pack=pack, under_reset=under_reset, progress=progress)
    if as_json:
        print_json({"elf": str(elf), "chip": chip, "probe": used})
    else:
        say(f"wrote {elf} to the {chip} on probe {used}, read it back and reset the chip")
