"""From the text after --target to a running target."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from fixedpoint.errors import ParameterError
from hil.faults import with_faults
from hil.qemu import QemuDevice
from host.errors import LinkError
from host.link.connection import DEFAULT_TIMEOUT_S, Connection
from host.link.line import Line
from host.link.port import DEFAULT_BAUD, Level, Port
from host.targets import DeviceTarget, KernelTarget, ModelTarget, Target

if TYPE_CHECKING:
    from hil.emulator import EmulatedDevice
    from host.frontend import Codes

    _Emulator = EmulatedDevice | QemuDevice

_EMULATORS = ("emu", "qemu")


def is_one_device(name: str) -> bool:
    """Whether all who open this target meet the same board. Of any other, each gets their own."""
    return name.partition(":")[0] not in ("model", "c", *_EMULATORS)


def split_firmware(name: str, firmware: Path | None) -> tuple[str, Path | None]:
    """emu:PATH.elf is short for emu with that firmware, and so is qemu:PATH.elf."""
    kind, _, rest = name.partition(":")
    if kind not in _EMULATORS or not any(mark in rest for mark in "./\\"):
        return name, firmware
    if firmware:
        raise ParameterError(f"{name} names its firmware, so leave out --firmware")
    return kind, Path(rest).expanduser()


@contextmanager
def open_target(
    name: str = "c",
    *,
    firmware: Path | str | None = None,
    baud: int = DEFAULT_BAUD,
    timeout_s: float = DEFAULT_TIMEOUT_S,
    wait_states: int | None = None,
    signal: "Codes | None" = None,
    dtr: Level | None = None,
    rts: Level | None = None,
    wire_log: Path | str | None = None,
    real_time: bool = False,
    faults: str | None = None,
) -> Iterator[Target]:
    """`name` is model, c, emu, emu:CORE, emu:PATH.elf, qemu, usb:SERIAL, or a port or pyserial URL.

    An emulated target runs the ELF file `firmware`, or else ours, which is built on first use. Its flash is
    timed with `wait_states` in place of the firmware's own, and its ADC samples `signal`, by the wall clock
    with `real_time`. `dtr` and `rts` set a real port's lines, all bytes on the link are added to the file
    `wire_log`, and `faults` are injected into the link, as in "drop=1/2000,seed=1".
    """
    chosen, firmware = split_firmware(name, Path(firmware) if firmware else None)
    kind, _, core = chosen.partition(":")
    if firmware and kind not in _EMULATORS:
        raise ParameterError(f"--firmware needs an emulated target, not {name}")
    if not (baud > 0 and timeout_s > 0):
        raise ParameterError("--baud and --timeout must be above 0")
    if (dtr or rts) and not is_one_device(name):
        raise ParameterError(f"{name} has no DTR or RTS line; leave out --dtr and --rts")
    if name in ("model", "c"):
        if wire_log:
            raise ParameterError(f"{name} has no wire to log; use --target emu or a port")
        if faults is not None:
            raise ParameterError(f"--faults needs a target with a serial link, such as emu, not {name}")
        yield ModelTarget() if name == "model" else KernelTarget()
        return
    with ExitStack() as stack:
        device: _Emulator | None = None
        log = reset = None
        if firmware:
            from hil.firmware.formats import check_bootable

            check_bootable(firmware)
        if kind == "emu":
            from hil.emulator import EmulatedDevice
            from hil.firmware import BuildOptions, build

            options = BuildOptions(core=core or "m4")
            elf = firmware or build(options).elf
            device = stack.enter_context(
                EmulatedDevice(elf, options.core, wait_states=wait_states, signal=signal, real_time=real_time)
            )
            reset = device.reset
        elif kind == "qemu":
            from hil.firmware import build

            if core or wait_states is not None or signal is not None:
                raise ParameterError("qemu has one core, an m4, and no flash timing or ADC signal; use emu")
            device = stack.enter_context(QemuDevice(firmware or build().elf))
        elif not name or (name.isalpha() and not Path(name).exists()):
            raise ParameterError(
                f"there is no target {name!r}; use model, c, emu, emu:CORE, qemu, usb:SERIAL, a port or a URL"
            )
        if wire_log:
            from host.link.wirelog import WireLog

            log = stack.enter_context(closing(WireLog(Path(wire_log), name)))

        def open_port() -> Port:
            nonlocal dtr, rts
            if device and (fault := device.fault):
                raise fault
            port = Port(device.url if device else name, baud, dtr=dtr, rts=rts, log=log)
            # A pulse resets some boards, so a reconnection does not repeat it.
            dtr, rts = ("off" if level == "pulse" else level for level in (dtr, rts))
            return port

        try:
            port = stack.enter_context(closing(Line(with_faults(open_port, faults, reset))))
            # A fresh emulator has no stale replies. There a fixed identifier makes the bytes on the wire, and
            # with them the state of the flash's caches, the same in every run.
            yield DeviceTarget(Connection(port, timeout_s, identifier=1 if device else 0), name)
        except LinkError:
            # To the host a crash is a dead link. The emulator knows better.
            if device and (fault := device.fault):
                raise fault from None
            raise
