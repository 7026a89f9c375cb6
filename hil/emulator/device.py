"""A machine behind a serial port, served by a thread of its own."""

import queue
import selectors
import socket
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Self

from hil.emulator.errors import FirmwareFault
from hil.emulator.machine import Machine, Stop
from hil.emulator.ports import open_port
from host.errors import DeviceError

if TYPE_CHECKING:
    from host.frontend import Codes

# About 10 ms on the PC: the longest that busy firmware keeps the port and close() waiting.
_SLICE_CYCLES = 1_000_000
# Beyond this, input is left in the port, and the oldest output that no client has fetched is lost.
_BACKLOG_BYTES = 1 << 20
# Windows delivers Ctrl-C only between waits.
_WAIT_STEP_S = 0.25
# While the ADC is on. A host is taken to answer within one USB frame, and to be gone after two seconds.
HOST_LATENCY_S = 0.001
_HOST_PATIENCE_S = 2.0
_REAL_TIME_STEP_S = 0.01


class EmulatedDevice:
    """Firmware that runs from now until `close`, or until it faults. Open `url` with pyserial.

    It listens on `listen`, a loopback (host, port), or on a free port; or with `pty` on a
    pseudo-terminal. Clients may come and go. `wait_states` overrides the flash latency that is timed.

    The ADC samples `signal`, over and over. While it is on, modelled time keeps to the wall clock if
    `real_time` is set or no host answers. Otherwise it runs as fast as it can, and waits for the host.
    """

    def __init__(
        self,
        elf: Path | str,
        core: str = "m4",
        listen: tuple[str, int] | None = None,
        pty: bool = False,
        *,
        wait_states: int | None = None,
        signal: "Codes | None" = None,
        real_time: bool = False,
    ) -> None:
        self.fault: FirmwareFault | None = None
        """Set before the port closes, so a client that finds the link broken can read the cause here."""
        self._failure: Exception | None = None
        self._closing = False
        self._real_time = real_time
        self._ahead_s = self._paced_at = 0.0
        self._ended = threading.Event()
        self._resets: queue.SimpleQueue[None] = queue.SimpleQueue()

        with ExitStack() as resources:
            self._machine = resources.enter_context(Machine(Path(elf), core, wait_states=wait_states))
            self._machine.power_on()
            if signal is not None:
                from hil.emulator.signal import Signal

                self._machine.connect(Signal(signal))
            self._selector = resources.enter_context(selectors.DefaultSelector())
            # Writing to one end of the pair, or closing it, wakes the thread.
            self._alarm, self._bell = map(resources.enter_context, socket.socketpair())
            self._selector.register(self._bell, selectors.EVENT_READ)
            self._port = open_port(self._selector, listen, pty)
            resources.callback(self._port.close)
            self._resources = resources.pop_all()
        self.url = self._port.url
        threading.Thread(target=self._serve, name="cardiorig-emulator", daemon=True).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def wait(self) -> None:
        """Block until the firmware faults, and raise that; or until another thread closes the device."""
        while not self._ended.wait(_WAIT_STEP_S):
            pass
        if self.fault is not None:
            raise self.fault
        if self._failure is not None:
            raise DeviceError(f"the emulator stopped: {self._failure}") from self._failure

    def reset(self) -> None:
        """Pull the reset pin, from any thread. The port stays open."""
        self._resets.put(None)
        with suppress(OSError):  # it has ended
            self._alarm.send(b"!")

    def close(self) -> None:
        self._closing = True
        self._alarm.close()
        self._ended.wait()

    def _serve(self) -> None:
        try:
            with self._resources:
                try:
                    self._exchange()
                except FirmwareFault as fault:
                    self.fault = fault
                    self._port.send(self._machine.serial_read())
        except Exception as error:
            self._failure = error
        finally:
            self._ended.set()

    def _exchange(self) -> None:
        machine, port = self._machine, self._port
        incoming, outgoing = bytearray(), bytearray()
        stop = Stop.LIMIT
        hosts_turn = False  # a reply is out, and no request has followed
        last_two = b""  # bytes sent; two zeros end a reply
        while not self._closing:
            while not self._resets.empty():
                self._resets.get()
                self._bell.recv(1)
                machine.reset()
                incoming.clear()
                stop, hosts_turn = Stop.LIMIT, False
            if len(incoming) < _BACKLOG_BYTES:
                incoming += port.receive()
            fed = machine.serial_write(incoming)
            hosts_turn &= not fed
            del incoming[:fed]

            if machine.sampling and (self._real_time or hosts_turn):
                stop = self._run_in_real_time()
            elif stop != Stop.IDLE or fed:
                stop = machine.run(_SLICE_CYCLES, idle_at_tick=True)
            else:
                incoming.clear()  # anything left is for a receiver that is off
                # Idle firmware gets its SysTick at the pace of the wall clock, not as fast as can be.
                tick = machine.cycles_to_tick
                if not self._selector.select(tick / machine.clock_hz if tick else None) and tick:
                    stop = machine.run(tick)

            outgoing += (sent := machine.serial_read())
            if outgoing:
                del outgoing[: max(port.send(outgoing), len(outgoing) - _BACKLOG_BYTES)]
            last_two = (last_two + sent)[-2:]
            if last_two == b"\0\0" and machine.sampling and not self._real_time:
                hosts_turn, last_two = True, b""
                stop = machine.run(int(HOST_LATENCY_S * machine.clock_hz))
                self._selector.select(_HOST_PATIENCE_S)
            elif not machine.sampling:
                last_two = b""

    def _run_in_real_time(self) -> Stop:
        """Wait until the wall clock has caught up, or the host speaks; then run one step."""
        machine, now = self._machine, time.monotonic()
        # An emulator that falls behind makes up a moment at most.
        self._ahead_s = max(self._ahead_s - (now - self._paced_at), -0.5)
        self._paced_at = now
        if self._ahead_s > 0 and self._selector.select(self._ahead_s):
            return Stop.LIMIT
        before = machine.cycles
        stop = machine.run(int(_REAL_TIME_STEP_S * machine.clock_hz))
        self._ahead_s += (machine.cycles - before) / machine.clock_hz
        return stop
