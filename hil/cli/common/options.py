"""The options that commands share, and the library's settings that they stand for."""

import math
import re
from contextlib import AbstractContextManager
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from fixedpoint.errors import ParameterError
from host.output import keep

if TYPE_CHECKING:
    from hil.firmware import BuildOptions
    from host.frontend import Codes, FrontEnd
    from host.recordings import ReadOptions
    from host.signals import Signal
    from host.targets import Target

DEFAULT_BAUD = 460_800  # as in host.link.port, which --help must not import

Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
TargetName = Annotated[
    str,
    Option(
        "--target",
        metavar="TARGET",
        help="model, c, emu, emu:CORE, emu:PATH.elf, qemu, usb:SERIAL, or a serial port or pyserial URL.",
    ),
]
FaultList = Annotated[
    str | None, Option(metavar="KIND=RATE,...", help="Damage the link on purpose, as in drop=1/2000,seed=1.")
]


def names(text: str | None) -> tuple[str, ...] | None:
    return None if text is None else tuple(name.strip() for name in text.split(","))


def hertz(text: str) -> int:
    """A clock such as 100MHz, 32.768kHz or 8e6."""
    found = re.fullmatch(r"(\d{1,10}(?:\.\d*)?(?:e\d)?) *([kmg]?)(?:hz)?", text.strip().lower())
    value = round(float(found[1]) * 1000 ** " kmg".index(found[2] or " ")) if found else 0
    if not 1000 <= value <= 10**10:
        raise ParameterError(f"--clock takes 1kHz to 10GHz, as in 100MHz, not {text!r}")
    return value


def finite(value: float, option: str) -> float:
    if not math.isfinite(value):
        raise ParameterError(f"{option} must be a number, not {value}")
    return value


@dataclass(frozen=True)
class Reading:
    channels: Annotated[str | None, Option(metavar="A,B", help="Read only these channels.")] = None
    rate: Annotated[str | None, Option(metavar="HZ", help="The file's own rate, where it states none.")] = (
        None
    )
    codes: Annotated[bool, Option("--codes", help="The values are ADC codes: no scaling, no resampling.")] = (
        False
    )
    unit: Annotated[str | None, Option(metavar="mV", help="The file's unit, where it states none.")] = None
    names: Annotated[str | None, Option(metavar="A,B", help="Name the file's channels, in its order.")] = None
    binary: Annotated[
        str | None, Option(metavar="s16le:8", help="A headerless dump's type and channels.")
    ] = None
    decimal: Annotated[Literal["point", "comma"] | None, Option(help="A text file's decimal mark.")] = None
    time_column: Annotated[
        str | None, Option(metavar="NAME", help="A text file's time column: its heading or number, or none.")
    ] = None

    def options(self) -> "ReadOptions":
        from host.recordings import ReadOptions

        try:
            if re.search(r"e[-+]?[\d_]{3}", self.rate or "", re.IGNORECASE):
                raise ValueError("working out such a power would not end")
            rate_hz = None if self.rate is None else Fraction(self.rate.lower().removesuffix("hz").strip())
        except (ValueError, ZeroDivisionError):
            raise ParameterError(f"--rate takes a number of hertz, not {self.rate!r}") from None
        return ReadOptions(
            channels=names(self.channels),
            rate_hz=rate_hz,
            unit=self.unit,
            names=names(self.names),
            binary=self.binary,
            decimal=self.decimal,
            time_column=self.time_column,
        )


@dataclass(frozen=True)
class Converter:
    gain: Annotated[float, Option(help="The front end's gain: 1 gives 5 uV a code, 2 gives 2.5.")] = 1.0
    offset: Annotated[int, Option(metavar="CODES", help="The code that 0 V gives.")] = 0
    noise: Annotated[float, Option(metavar="UV", help="Add this much RMS noise before the ADC.")] = 0.0
    seed: Annotated[int, Option(min=0, help="The seed of all that is random.")] = 0
    invert: Annotated[
        bool, Option("--invert", help="Turn the signal over, as raw optical counts need; decode undoes it.")
    ] = False

    def front_end(self, reading: Reading, signal: "Signal") -> "FrontEnd":
        from fixedpoint.frontend.adc import Adc
        from host.frontend import FrontEnd
        from host.signals import PPG

        if signal == PPG and self.gain != 1:
            raise ParameterError("a PPG is fitted to the ADC's range, so leave out --gain")
        if reading.codes and (self.gain, self.offset, self.noise) != (1, 0, 0):
            raise ParameterError("--codes passes the ADC by, so leave out --gain, --offset and --noise")
        if not 0.001 <= self.gain <= 1000:
            raise ParameterError(f"--gain must be 0.001 to 1000, not {self.gain:g}")
        if not 0 <= self.noise <= 1e6:
            raise ParameterError(f"--noise must be 0 to 1000000 uV, not {self.noise:g}")
        adc = Adc(
            lsb_nv=round(Adc().lsb_nv / self.gain),
            offset_codes=self.offset,
            noise_rms_nv=round(1000 * self.noise),
            seed=self.seed,
        )
        return FrontEnd(reading.codes, adc, invert=self.invert, signal=signal)


@dataclass(frozen=True)
class Linking:
    firmware: Annotated[
        Path | None, Option(metavar="ELF", help="Emulate this firmware in place of ours.")
    ] = None
    baud: Annotated[int, Option(help="The serial port's rate.")] = DEFAULT_BAUD
    dtr: Annotated[
        Literal["on", "off", "pulse"] | None, Option(help="The port's DTR line; a pulse resets some boards.")
    ] = None
    rts: Annotated[Literal["on", "off", "pulse"] | None, Option(help="The port's RTS line.")] = None
    wire_log: Annotated[Path | None, Option(metavar="FILE", help="Log all bytes on the link.")] = None
    timeout: Annotated[float, Option(metavar="SECONDS", help="How long to wait for one reply.")] = 10.0
    faults: FaultList = None

    def files(self, target: str) -> list[Path]:
        """The firmware and the log, which no output may replace."""
        from hil.targets import split_firmware

        return [path for path in (split_firmware(target, self.firmware)[1], self.wire_log) if path]

    def open(
        self, target: str, signal: "Codes | None" = None, real_time: bool = False
    ) -> "AbstractContextManager[Target]":
        from hil.targets import open_target

        keep(*self.files(target))
        return open_target(
            target,
            firmware=self.firmware,
            baud=self.baud,
            dtr=self.dtr,
            rts=self.rts,
            wire_log=self.wire_log,
            timeout_s=self.timeout,
            faults=self.faults,
            signal=signal,
            real_time=real_time,
        )


@dataclass(frozen=True)
class Building:
    core: Annotated[Literal["m0plus", "m3", "m4"], Option(help="The Cortex-M core.")] = "m4"
    compiler: Annotated[Literal["clang", "gcc"], Option(help="The bundled clang, or arm-none-eabi-gcc.")] = (
        "clang"
    )
    flags: Annotated[str, Option(help="The compiler's flags.")] = "-O2"
    sources: Annotated[Path | None, Option(metavar="DIR", help="Build this copy of the csrc folder.")] = None
    clock: Annotated[str, Option(help="The core's clock.")] = "100MHz"
    baud: Annotated[int | None, Option(help="The port's rate; 460800, or less on a slow clock.")] = None
    ram: Annotated[int, Option(metavar="KB", help="Use only this much of the RAM.")] = 128

    def options(self) -> "BuildOptions":
        from hil.firmware import BuildOptions

        return BuildOptions(
            core=self.core,
            compiler=self.compiler,
            flags=tuple(self.flags.split()),
            sources=self.sources,
            clock_hz=hertz(self.clock),
            baud=self.baud,
            ram_bytes=1024 * self.ram,
        )
