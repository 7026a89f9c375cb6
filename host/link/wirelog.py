"""A log of all bytes on a link, in both directions: a line a frame, with its time and its meaning."""

import time
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from host.errors import InputError
from host.link.connection import NOTICE_DAMAGED, REPLY_FLAG, REQUEST, Command
from host.link.frames import FrameReader

_TITLE = "# cardiorig wire log"
_LONGEST_LINE_BYTES = 512  # longer than any frame, so only noise is cut


class WireLog:
    """Adds to `path`, if that is a wire log already. Each line is written at once, and so survives a kill."""

    def __init__(self, path: Path, url: str) -> None:
        self._path = path
        self._pending = {">": b"", "<": b""}
        self._last_request = b""
        self._start = time.monotonic()
        try:
            if path.is_file():
                with path.open("rb") as old:
                    if old.read(len(_TITLE)) not in (b"", _TITLE.encode()):
                        raise InputError(f"{path} exists and is no wire log; give --wire-log another name")
            self._file = path.open("ab", buffering=0)
        except OSError as error:
            raise self._unwritable(error) from error
        began = datetime.now().astimezone().isoformat(timespec="milliseconds")
        try:
            self._write(f"{_TITLE} of {url!a}, from {began}; > is to the device, < is from it")
        except InputError:
            self._file.close()
            raise

    def sent(self, data: bytes) -> None:
        self._feed(">", data)

    def received(self, data: bytes) -> None:
        self._feed("<", data)

    def event(self, text: str) -> None:
        self._line("!", ascii(text)[1:-1])

    def close(self) -> None:
        with self._file, suppress(InputError):
            for arrow, rest in self._pending.items():
                if rest.strip(b"\0"):
                    self._line(arrow, f"unfinished {_as_text(rest)} | {rest.hex()}")

    def _feed(self, arrow: str, data: bytes) -> None:
        """A line ends with the zero after its frame. Further zeros start the next line."""
        pending = self._pending[arrow] + data
        while True:
            end = pending.find(b"\0", len(pending) - len(pending.lstrip(b"\0"))) + 1
            if not end and len(pending) < _LONGEST_LINE_BYTES:
                break
            end = min(end or _LONGEST_LINE_BYTES, _LONGEST_LINE_BYTES)
            wire, pending = pending[:end], pending[end:]
            self._line(arrow, f"{self._meaning(arrow, wire)} | {wire.hex()}")
        self._pending[arrow] = pending

    def _meaning(self, arrow: str, wire: bytes) -> str:
        body = next(iter(FrameReader().feed(wire)), None)
        if body is None or len(body) < REQUEST.size:
            return f"noise {_as_text(wire)}"
        connection, sequence, code = REQUEST.unpack_from(body)
        payload, number = body[REQUEST.size :], code & ~REPLY_FLAG
        name = next((each.name for each in Command if each == number), f"command {number}")
        if code == NOTICE_DAMAGED:
            name, payload = "the device got a damaged frame", b""
        elif code & REPLY_FLAG and payload:
            name, payload = f"{name} {f'status {payload[0]}' if payload[0] else 'ok'}", payload[1:]
        elif arrow == ">":
            name += " again" * (body == self._last_request)
            self._last_request = body
        return f"{connection:08x} #{sequence} {name}" + f" [{len(payload)}] {payload.hex()}" * bool(payload)

    def _line(self, arrow: str, text: str) -> None:
        self._write(f"{time.monotonic() - self._start:11.6f} {arrow} {text}")

    def _write(self, line: str) -> None:
        try:
            self._file.write(f"{line}\n".encode())
        except OSError as error:
            raise self._unwritable(error) from error

    def _unwritable(self, error: OSError) -> InputError:
        return InputError(f"cannot write {self._path}: {error.strerror}; give --wire-log another place")


def _as_text(wire: bytes) -> str:
    """Such as a boot loader's greeting, with a dot for all that is not plain ASCII."""
    return '"' + "".join(chr(byte) if 32 <= byte < 127 else "." for byte in wire.strip(b"\0")) + '"'
