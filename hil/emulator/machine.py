"""The emulated chip: memory, a core that counts its cycles, and peripherals. It knows nothing of ports."""

import operator
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

from fixedpoint.errors import ParameterError
from hil.emulator.errors import CycleLimitError, FirmwareFault
from hil.emulator.program import Program
from hil.timing import STM32F411, Board, Core, find_core
from host.errors import DeviceError, InputError

_MAX_WAIT_STATES = 15
_ARGUMENT_REGISTERS = 4
_MIN_STACK_BYTES = 1024
_SERIAL_CHUNK_BYTES = 4096
# Some tens of milliseconds on the PC. Python sees Ctrl-C only between two runs of the C code.
SLICE_CYCLES = 4_000_000

if TYPE_CHECKING:
    from hil.emulator.signal import Signal


class Stop(Enum):
    """Why `Machine.run` came back."""

    LIMIT = auto()
    IDLE = auto()  # asleep, and nothing is due
    SENT = auto()  # there is serial output to fetch
    RETURNED = auto()  # only within `Machine.call`


@dataclass(frozen=True)
class Call:
    """Modelled cycles run from a function's first instruction to the end of its return branch."""

    r0: int
    r1: int
    cycles: int
    instructions: int


class Machine:
    """A program loaded into a chip. Either `call` its functions, or `power_on` and `run` it.

    As loaded, the chip is as start-up code would leave it: data initialised, the FPU on, and the flash
    with the board's wait states, caches and prefetch. After a reset the program's FLASH_ACR decides.
    `wait_states` overrides the number of wait states in both cases.

    `probe_everything` hooks every instruction instead of only those whose cost depends on data. It is
    slower and must give the same counts. A machine belongs to one thread at a time.
    """

    _SWITCHES: ClassVar[dict[str, bool]] = {}  # fields of cr_config, for a subclass to set

    def __init__(
        self,
        program: Path | Program,
        core: str | Core = "m4",
        *,
        wait_states: int | None = None,
        board: Board = STM32F411,
        probe_everything: bool = False,
    ) -> None:
        from hil.emulator import binding

        if wait_states is not None and not 0 <= wait_states <= _MAX_WAIT_STATES:
            raise ParameterError(f"wait states must be 0 to {_MAX_WAIT_STATES}, not {wait_states}")
        self.core = find_core(core) if isinstance(core, str) else core
        self.board = board
        self.program = program if isinstance(program, Program) else Program.from_elf(program)
        self._ffi, self._lib = binding.ffi, binding.lib
        self._open: Any = binding.create_machine(
            self.core, board, wait_states, probe_everything, **self._SWITCHES
        )
        self._stops = {getattr(self._lib, f"CR_STOP_{stop.name}"): stop for stop in Stop}
        self._chunk = self._ffi.new("uint8_t[]", _SERIAL_CHUNK_BYTES)
        self._load()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        if self._open is not None:
            self._ffi.release(self._open)
            self._open = None

    @property
    def cycles(self) -> int:
        """Modelled time since the machine was made."""
        return int(self._status.cycles)

    @property
    def sleep_cycles(self) -> int:
        return int(self._status.sleep_cycles)

    @property
    def instructions(self) -> int:
        """Those that IT skipped count too."""
        return int(self._status.instructions)

    @property
    def clock_hz(self) -> int:
        """The core clock that the program has set up."""
        return int(self._status.clock_hz)

    @property
    def cycles_to_tick(self) -> int | None:
        """The time until SysTick interrupts, if it will."""
        return int(self._lib.cr_machine_cycles_to_tick(self._handle)) or None

    def read(self, address: int, count: int) -> bytes:
        content = bytearray(count)
        if not self._lib.cr_machine_read(self._handle, address, self._ffi.from_buffer(content), count):
            raise ParameterError(
                f"{count} bytes at 0x{address:08x} are not in the memory of {self.board.name}"
            )
        return bytes(content)

    def write(self, address: int, content: bytes) -> None:
        """Write to RAM."""
        if address in self.board.flash or not self._store(address, content):
            raise ParameterError(
                f"{len(content)} bytes at 0x{address:08x} are not in the RAM of {self.board.name}"
            )

    def power_on(self) -> None:
        """Start from the vector table, with junk in RAM so that a missing initialisation shows."""
        for region in self.board.ram:
            self._store(region.base, b"\xa5" * region.size_bytes)
        self.reset()

    def reset(self) -> None:
        """As the reset pin does: RAM keeps its contents."""
        self._lib.cr_machine_reset(self._handle)

    def run(self, cycles: int, *, idle_at_tick: bool = False) -> Stop:
        """Run for up to `cycles` and on to the end of a block, or raise a `FirmwareFault`.

        Sleep is skipped over. With `idle_at_tick`, a sleep that only SysTick would end counts as idle.
        """
        stop = self._lib.cr_machine_run(self._handle, cycles, idle_at_tick)
        if stop == self._lib.CR_STOP_FAULT:
            address = self._status.fault_address
            cause = self._ffi.string(self._status.fault).decode()
            raise FirmwareFault(cause, address, self.program.function_at(address))
        return self._stops[stop]

    @property
    def sampling(self) -> bool:
        """Whether the ADC is on."""
        return bool(self._status.sampling)

    def connect(self, signal: "Signal") -> None:
        """Put a signal on the ADC's pins."""
        self._signal = signal  # the C points into it
        self._lib.cr_machine_connect(self._handle, signal.window)

    def serial_write(self, content: bytes | bytearray) -> int:
        """Queue bytes for USART2 to receive, and return how many there was room for."""
        chunk = bytes(content[:_SERIAL_CHUNK_BYTES])
        return int(self._lib.cr_machine_serial_write(self._handle, chunk, len(chunk)))

    def serial_read(self) -> bytes:
        """What USART2 has sent since the last call. Fetch it after each `run`."""
        count = self._lib.cr_machine_serial_read(self._handle, self._chunk, _SERIAL_CHUNK_BYTES)
        return bytes(self._ffi.buffer(self._chunk, count))

    def call(self, function: str | int, *arguments: Any, max_cycles: int = 1_000_000_000) -> Call:
        """Call a function, given by name or address, with cold flash caches.

        An integer is passed as one 32-bit word. Bytes or a contiguous array are copied to free RAM and
        passed as a pointer; if writable, they get the function's changes back.
        """
        if max_cycles < 1:
            raise ParameterError(f"max_cycles must be at least 1, not {max_cycles}")
        address = self.program.address_of(function) if isinstance(function, str) else function
        words, buffers, stack = self._place(arguments)
        self._lib.cr_machine_prepare_call(self._handle, address, stack)
        for number, word in enumerate(words[:_ARGUMENT_REGISTERS]):
            self._lib.cr_machine_set_register(self._handle, number, word)

        start_cycles, start_instructions = self.cycles, self.instructions
        name = function if isinstance(function, str) else f"the function at 0x{function:08x}"
        while (stop := self.run(min(SLICE_CYCLES, start_cycles + max_cycles - self.cycles))) != Stop.RETURNED:
            if stop == Stop.IDLE:
                raise CycleLimitError(f"{name} sleeps, and no interrupt is due that would wake it")
            if self.cycles - start_cycles >= max_cycles:
                raise CycleLimitError(f"{name} has not returned after {max_cycles:,} modelled cycles")

        for place, buffer in buffers:
            if not buffer.readonly:
                buffer[:] = self.read(place, len(buffer))
        r0, r1 = (self._lib.cr_machine_register(self._handle, number) for number in (0, 1))
        return Call(r0, r1, self.cycles - start_cycles, self.instructions - start_instructions)

    @property
    def _handle(self) -> Any:
        if self._open is None:
            raise DeviceError("the emulated machine is closed")
        return self._open

    @property
    def _status(self) -> Any:
        return self._lib.cr_machine_status(self._handle)

    def _store(self, address: int, content: bytes) -> bool:
        return not content or bool(self._lib.cr_machine_write(self._handle, address, content, len(content)))

    def _load(self) -> None:
        for segment in self.program.segments:
            for address in {segment.load_address, segment.address}:
                if not self._store(address, segment.content):
                    raise InputError(
                        f"{self.program.name} puts {len(segment.content)} bytes at 0x{address:08x}, "
                        f"outside the memory of {self.board.name}"
                    )

    def _place(self, arguments: Sequence[Any]) -> tuple[list[int], list[tuple[int, memoryview]], int]:
        """Copy buffers above the program's own data, and the words that overflow to a stack at the top."""
        ram = self.board.ram[0]
        taken = [part.address + part.size_bytes for part in self.program.segments if part.address in ram]
        free = max(taken, default=ram.base)
        words, buffers = [], []
        for argument in arguments:
            if (word := _as_word(argument)) is None:
                buffer = as_bytes(argument)
                word = free + -free % 8
                free = word + len(buffer)
                buffers.append((word, buffer))
            words.append(word)

        overflow = words[_ARGUMENT_REGISTERS:]
        stack = (ram.end - 4 * len(overflow)) & ~7
        if buffers and free + _MIN_STACK_BYTES > stack:
            raise ParameterError(f"the arguments leave no room for a stack in the RAM of {self.board.name}")
        for place, buffer in buffers:
            self._store(place, bytes(buffer))
        self._store(stack, struct.pack(f"<{len(overflow)}I", *overflow))
        return words, buffers, stack


def _as_word(argument: Any) -> int | None:
    try:
        value = operator.index(argument)
    except TypeError:
        return None
    if not -(1 << 31) <= value < 1 << 32:
        raise ParameterError(f"the argument {value} does not fit in 32 bits")
    return value & 0xFFFF_FFFF


def as_bytes(argument: Any, scalars: str = "an integer") -> memoryview:
    try:
        view = memoryview(argument)
        if view.ndim == 0:
            raise TypeError
        return view.cast("B") if view.nbytes else memoryview(b"")
    except TypeError:
        raise ParameterError(
            f"an argument must be {scalars}, bytes or a contiguous array, not this {type(argument).__name__}"
        ) from None
