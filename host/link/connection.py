"""Requests and replies over a port. A request is repeated until its reply comes, and takes effect once."""

import secrets
import struct
import time
import zlib
from enum import IntEnum

from host.errors import DeviceError, LinkError, LinkTimeoutError
from host.link.frames import MAX_BODY, FrameReader, frame
from host.link.line import Line, Wire

PROTOCOL_VERSION = 1
DEFAULT_TIMEOUT_S = 10.0

REQUEST = struct.Struct("<IHB")
_REPLY = struct.Struct("<IHBB")
MAX_PAYLOAD = MAX_BODY - _REPLY.size
REPLY_FLAG = 0x80
NOTICE_DAMAGED = 0xFF
_NOT_CONNECTED = 0x80


class Command(IntEnum):
    CONNECT = 1
    IDENTIFY = 2
    WRITE = 3
    READ = 4
    RUN_STAGE = 5
    OPEN = 6
    SEGMENT = 7
    PULL = 8
    CLOSE = 9
    MEASURE = 10
    ACQUIRE = 11
    STOP = 12
    STATUS = 13
    REWIND = 14
    AUDIT = 15


# The device computes before it answers these, so silence means less.
_SLOW = (Command.RUN_STAGE, Command.SEGMENT, Command.PULL, Command.REWIND)


def _fold(digest: int, body: bytes) -> int:
    return zlib.crc32(zlib.crc32(body).to_bytes(4, "little"), digest)


class Connection:
    """`timeout_s` bounds the wait for one reply, never a whole transfer."""

    def __init__(self, port: Wire, timeout_s: float = DEFAULT_TIMEOUT_S, identifier: int = 0) -> None:
        self.port = port
        self.retries = 0
        self.timeout_s = timeout_s
        self._reader = FrameReader()
        # Random unless given, so that a reply left over from an earlier run is never taken for ours.
        self._identifier = identifier or 1 + secrets.randbelow((1 << 32) - 1)
        self._sequence = 0
        self._damaged = 0  # frames, during the current request
        self._digest = 0  # of all requests and replies since CONNECT
        self._silent = False  # the last request timed out
        self._connect()

    def renew(self) -> None:
        """Connect again after a LinkError. Whether the request that failed took effect is unknown."""
        if isinstance(self.port, Line):
            self.port.mend(self._silent)
        self._identifier = self._identifier % 0xFFFF_FFFF + 1
        self._connect()

    def audit(self) -> None:
        """Check that both ends saw the same requests and replies.

        A frame's CRC cannot show damage that matches it by chance, or that a bridge did before framing anew.
        """
        before = self._digest
        _, digest = self.request(Command.AUDIT)
        if digest[:4] != _fold(before, self._request(Command.AUDIT)).to_bytes(4, "little"):
            raise self._altered()

    def _altered(self) -> LinkError:
        return LinkError(
            f"the link to {self.port.url} changed a frame and left its checksum right; check any bridge"
        )

    def _request(self, command: int, payload: bytes = b"") -> bytes:
        return REQUEST.pack(self._identifier, self._sequence, command) + payload

    def _connect(self) -> None:
        _, version = self.request(Command.CONNECT)
        if version[:1] != bytes([PROTOCOL_VERSION]):
            raise DeviceError(
                f"{self.port.url} speaks protocol {version[0] if version else 'unknown'}, and this release "
                f"speaks {PROTOCOL_VERSION}; flash the firmware of this release"
            )

    def request(self, command: int, payload: bytes = b"") -> tuple[int, bytes]:
        """Return the reply's status and payload."""
        self._sequence = (self._sequence + 1) % 0x10000
        body = self._request(command, payload)
        wire = frame(body)
        self._digest = _fold(0 if command == Command.CONNECT else self._digest, body)
        self._silent = False
        frames_s = 2 * 10 * (MAX_BODY + 9) / self.port.baud
        patience_s = frames_s + min(2.0 if command in _SLOW else 0.2, self.timeout_s / 5)
        deadline = time.monotonic() + self.timeout_s
        self._damaged = 0
        while True:
            self.port.write(wire)
            if reply := self._await(command, min(deadline, time.monotonic() + patience_s)):
                return reply
            if time.monotonic() >= deadline:
                self._silent = True
                hint = "only damaged frames came; check the baud rate" if self._damaged else "is it running?"
                raise LinkTimeoutError(
                    f"no reply from the firmware on {self.port.url} within {self.timeout_s:g} s: {hint}"
                )
            self.retries += 1

    def _await(self, command: int, until: float) -> tuple[int, bytes] | None:
        """The reply, or None once it is time to ask again."""
        expected = (self._identifier, self._sequence, command | REPLY_FLAG)
        while time.monotonic() < until:
            damaged = False
            for body in self._reader.feed(self.port.read()):
                if body is None or len(body) < _REPLY.size:
                    damaged = True
                    continue
                identifier, sequence, answered, status = _REPLY.unpack_from(body)
                if (identifier, sequence, answered) == expected:
                    if status == _NOT_CONNECTED:
                        raise LinkError(
                            f"the device on {self.port.url} was reset, or another host took it over"
                        )
                    self._digest = _fold(self._digest, body)
                    return status, body[_REPLY.size :]
                if (identifier, sequence) == expected[:2] and REPLY_FLAG <= answered < NOTICE_DAMAGED:
                    raise self._altered()
                damaged |= identifier == self._identifier and answered == NOTICE_DAMAGED
            if damaged:
                self._damaged += 1
                # Damage means a lost request or reply, so ask again at once; but do not answer endless noise.
                if self._damaged <= 16:
                    break
        return None
