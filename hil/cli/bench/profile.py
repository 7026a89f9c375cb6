"""The command that profiles a user's own program."""

import ctypes
import re
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from fixedpoint.errors import ParameterError
from hil.cli.common.options import Json
from hil.cli.common.printing import print_json, print_table, say, warn
from host.errors import InputError
from host.output import check_outputs

if TYPE_CHECKING:
    from hil.profile import Profile, Profiler

_MAX_BUFFER_BYTES = 256 << 20
_SHOWN_REGISTERS = 6
_ARGUMENT_FORMS = "5, 0x10, 1.5, f64:1.5, i64:5, file:PATH, zeros:BYTES or addr:SYMBOL"
_ENDINGS = {
    "return": "it returned",
    "mark": "the mark",
    "breakpoint": "a BKPT",
    "loop": "an empty endless loop",
    "sleep": "a sleep with no interrupt due",
}


def _text(name: str, metavar: str, help: str) -> Any:
    return Option(name, metavar=metavar, help=help, show_default=False)


@dataclass(frozen=True)
class Span:
    """What is counted. A PLACE is a symbol, a symbol plus an offset, or an address."""

    call: Annotated[str | None, _text("--call", "PLACE", "Call this function: a symbol or an address.")] = (
        None
    )
    args: Annotated[list[str] | None, _text("--arg", "VALUE", f"The next argument: {_ARGUMENT_FORMS}.")] = (
        None
    )
    returns: Annotated[
        str | None, _text("--returns", "TYPE", "i32 (the default), u32, i64, u64, f32, f64 or void.")
    ] = None
    start: Annotated[str | None, _text("--from", "PLACE", "Boot, and count from just before here.")] = None
    stop: Annotated[
        str | None, _text("--to", "PLACE", "Count to just before here, or to the 'return' from --from.")
    ] = None
    from_hit: Annotated[int, Option(metavar="N", min=1, help="Start the Nth time --from is reached.")] = 1
    to_hit: Annotated[int, Option(metavar="N", min=1, help="Stop the Nth time --to is reached after.")] = 1
    enter: Annotated[str | None, _text("--enter", "PLACE", "Start here, not at the reset vector.")] = None
    boot_to: Annotated[
        str | None, _text("--boot-to", "PLACE", "Before --call or --enter, run from reset to here.")
    ] = None

    def check(self) -> None:
        if self.call is not None and any(place is not None for place in (self.start, self.stop, self.enter)):
            raise ParameterError("--call counts a whole call; for --from and --to within it, use --enter")
        if self.call is None and self.returns is not None:
            raise ParameterError("--returns needs --call")
        if (self.from_hit > 1 and self.start is None) or (self.to_hit > 1 and self.stop in (None, "return")):
            raise ParameterError("--from-hit needs --from, and --to-hit needs an address in --to")


@dataclass(frozen=True)
class Chip:
    core: Annotated[
        str | None, _text("--core", "m0plus|m3|m4", "By default what the ELF was built for, or else m4.")
    ] = None
    wait_states: Annotated[
        int | None, _text("--wait-states", "N", "Of the flash. By default 3, as an STM32F411 at 100 MHz.")
    ] = None
    base: Annotated[str | None, _text("--base", "ADDRESS", "Where a raw flash image is loaded.")] = None
    ram: Annotated[list[str] | None, _text("--ram", "BASE:SIZE", "A region of RAM: 0x10000000:64K.")] = None
    stack: Annotated[str | None, _text("--stack", "PLACE", "The initial stack pointer.")] = None
    vectors: Annotated[str | None, _text("--vectors", "PLACE", "The vector table.")] = None
    register: Annotated[
        list[str] | None, _text("--register", "ADDRESS=VALUE", "What a peripheral's register reads.")
    ] = None
    float_abi: Annotated[
        str | None, _text("--float-abi", "hard|soft", "By default the ELF's, or else soft.")
    ] = None
    max_cycles: Annotated[str, Option(metavar="N", help="Give up after this many, start-up included.")] = (
        "1e9"
    )

    def open(self, image: Path) -> "Profiler":
        from hil.profile import Profiler
        from hil.timing import STM32F411

        if self.float_abi not in (None, "hard", "soft", "softfp"):
            raise ParameterError(f"--float-abi is hard or soft, not {self.float_abi!r}")
        return Profiler(
            image,
            self.core,
            wait_states=STM32F411.wait_states if self.wait_states is None else self.wait_states,
            base=None if self.base is None else _number(self.base, "--base"),
            ram=[_pair(text, ":", "--ram", "0x20000000:64K") for text in self.ram or ()],
            stack=self.stack,
            vectors=self.vectors,
            registers=dict(_pair(text, "=", "--register", "0x40021000=0x2") for text in self.register or ()),
            hard_float=None if self.float_abi is None else self.float_abi == "hard",
            max_cycles=_number(self.max_cycles, "--max-cycles"),
        )


def profile(
    image: Annotated[Path, Argument(metavar="IMAGE", help="A Cortex-M ELF, or with --base a raw image.")],
    span: Span,
    chip: Chip,
    save: Annotated[
        list[str] | None,
        _text("--save", "WHAT=FILE", "Save a buffer by its argument's number from 1, or PLACE:BYTES."),
    ] = None,
    callgrind: Annotated[Path | None, Option(metavar="FILE", help="Write this for KCachegrind.")] = None,
    speedscope: Annotated[Path | None, Option(metavar="FILE", help="Write this flame graph.")] = None,
    top: Annotated[int, Option(metavar="N", min=0, help="List this many functions; 0 for all.")] = 25,
    as_json: Json = False,
) -> None:
    """List modelled cycles, calls and stack for each function of your own Cortex-M program.

    Either --call one function, or run from reset and count between --from and --to. With none of these the
    whole program counts, up to a BKPT or an empty endless loop.
    """
    from contextlib import ExitStack

    from hil.profile import viewers
    from host.output import staged

    span.check()
    profiler = chip.open(image)
    texts = span.args or []
    arguments = [_argument(text, profiler) for text in texts]
    saves = [_saving(text, arguments, profiler) for text in save or ()]
    views = [
        (path, form)
        for path, form in ((callgrind, viewers.callgrind), (speedscope, viewers.speedscope))
        if path
    ]
    outputs = [path for path, _ in (*saves, *views)]
    check_outputs(*outputs)
    inputs = [image, *(Path(text.removeprefix("file:")) for text in texts if text.startswith("file:"))]

    with ExitStack() as files:
        scratch = {path: files.enter_context(staged(path, inputs)) for path in outputs}
        if span.call is not None:
            found = profiler.call(span.call, *arguments, returns=span.returns or "i32", boot_to=span.boot_to)
        else:
            found = profiler.run(
                span.start,
                span.stop,
                start_hit=span.from_hit,
                stop_hit=span.to_hit,
                enter=span.enter,
                arguments=arguments,
                boot_to=span.boot_to,
            )
        for path, source in saves:
            scratch[path].write_bytes(source if isinstance(source, bytearray) else profiler.read(*source))
        for path, form in views:
            scratch[path].write_bytes(form(found).encode())

    warn([*found.notes, *_register_notes(found)])
    if as_json:
        print_json(_report(found))
    else:
        _show(found, top, chip.wait_states is None)


def _number(text: str, option: str) -> int:
    try:
        if match := re.fullmatch(r"(\d+)([KkM])", text):
            return int(match[1]) << (20 if match[2] == "M" else 10)
        return int(float(text)) if re.fullmatch(r"[\d.]+e\d\d?", text) else int(text, 0)
    except ValueError:
        raise ParameterError(f"{option} takes a number such as 4096, 0x1000 or 4K, not {text!r}") from None


def _pair(text: str, separator: str, option: str, example: str) -> tuple[int, int]:
    first, found, second = text.partition(separator)
    if not found:
        raise ParameterError(f"{option} takes two numbers, as in {example}, not {text!r}")
    return _number(first, option), _number(second, option)


def _argument(text: str, profiler: "Profiler") -> object:
    kind, _, rest = text.partition(":")
    if kind == "addr":
        return profiler.address_of(rest)
    if kind == "file":
        try:
            with Path(rest).open("rb") as file:
                return bytearray(file.read(_MAX_BUFFER_BYTES + 1))
        except OSError as error:
            raise InputError(f"cannot read {rest}: {error.strerror}") from error
    if kind == "zeros":
        if not 0 <= (size := _number(rest, "zeros:")) <= _MAX_BUFFER_BYTES:
            raise ParameterError(f"a buffer must have 0 bytes to 256M, not {rest}")
        return bytearray(size)
    try:
        if kind in ("i64", "u64") and -(1 << 63) <= int(rest, 0) < 1 << 64:
            return ctypes.c_uint64(int(rest, 0))
        if kind in ("f32", "f64"):
            return ctypes.c_double(float(rest)) if kind == "f64" else float(rest)
        return float(text) if "." in text else int(text, 0)
    except ValueError:
        raise ParameterError(f"--arg takes {_ARGUMENT_FORMS}, not {text!r}") from None


def _saving(
    text: str, arguments: list[object], profiler: "Profiler"
) -> tuple[Path, bytearray | tuple[int, int]]:
    what, _, name = text.partition("=")
    place, _, size = what.rpartition(":")
    if name and place:
        return Path(name), (profiler.address_of(place), _number(size, "--save"))
    buffers = {str(number): item for number, item in enumerate(arguments, 1) if isinstance(item, bytearray)}
    if not name or what not in buffers:
        raise ParameterError(
            f"--save takes a buffer's number among the arguments, as in 2=out.bin, or SYMBOL:BYTES=out.bin, "
            f"not {text!r}"
        )
    return Path(name), buffers[what]


def _register_notes(found: "Profile") -> list[str]:
    def listed(addresses: list[int]) -> str:
        more = len(addresses) - _SHOWN_REGISTERS
        shown = ", ".join(f"0x{address:08x}" for address in addresses[:_SHOWN_REGISTERS])
        return shown + (f" and {more} more (see --json)" if more > 0 else "")

    held = [register.address for register in found.registers if not register.fixed]
    guessed = [register.address for register in found.registers if register.guessed]
    notes = [f"registers that are not modelled held what was written, or 0: {listed(held)}"] if held else []
    if guessed:
        notes.append(f"polls of {listed(guessed)} were ended by guessing; --register sets what one reads")
    return notes


def _report(found: "Profile") -> dict[str, object]:
    fields = ("cycles", "instructions", "stack_bytes", "core", "wait_states", "ended", "ended_at", "result")
    return {name: getattr(found, name) for name in fields} | {
        "counter": "modelled",
        "functions": [asdict(function) for function in found.functions],
        "registers": [asdict(register) for register in found.registers],
        "memory": {"flash": asdict(found.board.flash), "ram": [asdict(region) for region in found.board.ram]},
        "notes": found.notes,
    }


def _show(found: "Profile", top: int, default_wait_states: bool) -> None:
    default = " (the default; --wait-states changes it)" if default_wait_states else ""
    place = "" if found.ended_at is None else f" at 0x{found.ended_at:08x}"
    result = "" if found.result is None else f" {found.result!r}"
    if isinstance(found.result, int) and found.result > 9:
        result += f" ({found.result:#x})"
    say(
        f"{found.cycles:,} modelled cycles on {found.core} at {found.wait_states} flash wait states{default}",
        f"{found.instructions:,} instructions, {found.stack_bytes:,} bytes of stack; "
        f"ended: {_ENDINGS[found.ended]}{place}{result}",
        "",
    )
    shown = found.functions[: top or None]
    print_table(
        ("function", "self", "%", "total", "calls", "frame", "stack"),
        [
            (
                cost.name,
                f"{cost.self_cycles:,}",
                f"{100 * cost.self_cycles / max(found.cycles, 1):.1f}",
                *(f"{n:,}" for n in (cost.total_cycles, cost.calls, cost.frame_bytes, cost.stack_bytes)),
            )
            for cost in shown
        ],
    )
    if rest := found.functions[len(shown) :]:
        say(f"and {len(rest)} more with {sum(cost.self_cycles for cost in rest):,} cycles; --top 0 lists all")
