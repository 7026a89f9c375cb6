"""Write an image to a chip through a debug probe, with pyOCD."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from fixedpoint.errors import CardiorigError, ParameterError
from hil.firmware.formats import Contents, check_bootable
from host.errors import DeviceError, InputError

DEFAULT_CHIP = "stm32f411retx"


def flash(
    elf: Path | str,
    probe: str | None = None,
    *,
    chip: str = DEFAULT_CHIP,
    pack: Path | str | None = None,
    under_reset: bool = False,
    progress: Callable[[float], None] = lambda share: None,
) -> str:
    """Write `elf`, read it back and reset the chip. Return the probe's serial number.

    `probe` is a whole serial number, needed if there are several probes. `chip` is pyOCD's name for the
    target, and `pack` a CMSIS pack that describes it. Only the sectors that the image uses are erased.
    """
    elf, pack = Path(elf), Path(pack) if pack else None
    if chip == DEFAULT_CHIP:
        check_bootable(elf)
    contents = Contents.from_elf(elf)
    if pack and not pack.exists():
        raise InputError(f"there is no pack {pack}; give the path of a .pack file")
    try:
        from pyocd.core.exceptions import TargetSupportError
        from pyocd.core.helpers import ConnectHelper
        from pyocd.core.session import Session
        from pyocd.flash.file_programmer import FileProgrammer
    except ImportError as error:
        raise CardiorigError('flashing needs pyOCD; pip install ".[flash]" in the checkout') from error

    # To resume as it leaves, pyOCD also clears DEMCR, and that stops the cycle counter of running firmware.
    options: dict[str, object] = {"target_override": chip, "resume_on_disconnect": False}
    options |= {"pack": str(pack.absolute())} if pack else {}
    options |= {"connect_mode": "under-reset"} if under_reset else {}
    path = str(elf.absolute())  # a session may change the working folder
    try:
        chosen = _choose(ConnectHelper.get_all_connected_probes(blocking=False), probe)
        try:
            session = Session(chosen, options=options)
        except TargetSupportError as error:
            raise ParameterError(
                f"pyOCD does not know the chip {chip}; run `pyocd pack install {chip}`, or give --pack"
            ) from error
        with session:
            session.target.reset_and_halt()
            FileProgrammer(session, progress=progress, chip_erase="sector").program(path, file_format="elf")
            for address, content in contents.parts:
                if bytes(session.target.read_memory_block8(address, len(content))) != content:
                    raise DeviceError(
                        f"the {len(content)} bytes at 0x{address:08x} do not read back as written; "
                        "check --chip and the flash's write protection"
                    )
            session.target.reset()
    except CardiorigError:
        raise
    except Exception as error:  # each kind of probe brings a USB library with errors of its own
        raise DeviceError(
            f"cannot flash: {str(error) or type(error).__name__}; check the cable, the power and that no "
            "debugger has the probe, or try --under-reset"
        ) from error
    return str(chosen.unique_id)


def _choose(probes: list[Any], serial: str | None) -> Any:
    """pyOCD's own choice takes any part of a number, and asks at the terminal if several match."""
    if not probes:
        raise DeviceError("no debug probe was found; check the cable, and on Linux pyOCD's udev rules")
    matches = [each for each in probes if serial is None or each.unique_id.lower() == serial.lower()]
    if len(matches) == 1:
        return matches[0]
    present = ", ".join(each.unique_id for each in probes)
    if matches:
        raise ParameterError(f"there are several probes; give --probe one of {present}")
    raise DeviceError(f"no probe has the serial number {serial!r}; give --probe one of {present}")
