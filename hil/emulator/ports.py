"""The host's end of the emulated serial line: a loopback socket or a pseudo-terminal. Nothing here blocks."""

import ipaddress
import os
import selectors
import socket
import sys
from abc import ABC, abstractmethod

from fixedpoint.errors import ParameterError
from host.errors import LinkError

_READ_BYTES = 65536


class Port(ABC):
    """A port keeps its own descriptors registered with the selector that the device waits on."""

    url: str
    """What pyserial opens."""

    def __init__(self, selector: selectors.BaseSelector) -> None:
        self._selector = selector

    @abstractmethod
    def receive(self) -> bytes:
        """What has arrived, if anything."""

    @abstractmethod
    def send(self, content: bytes | bytearray) -> int:
        """Return how many bytes are dealt with. The selector wakes when the rest can be tried again."""

    @abstractmethod
    def close(self) -> None: ...

    def hang_up(self) -> None:  # noqa: B027
        """Break the client's link, where the kind of port lets it come back under the same name."""

    def _wake_when_writable(self, descriptor: int | socket.socket, wanted: bool) -> None:
        self._selector.modify(descriptor, selectors.EVENT_READ | (selectors.EVENT_WRITE if wanted else 0))


class SocketPort(Port):
    """One client at a time. Without one, output is lost, as on a line with no cable."""

    def __init__(self, selector: selectors.BaseSelector, host: str, port: int) -> None:
        super().__init__(selector)
        address = _loopback_address(host)
        if not 0 <= port <= 0xFFFF:
            raise ParameterError(f"a port number must be 0 to 65535, not {port}")
        family = socket.AF_INET6 if address.version == 6 else socket.AF_INET
        try:
            self._listener = socket.create_server((str(address), port), family=family)
        except OSError as error:
            reason = os.strerror(error.errno) if error.errno else error
            raise LinkError(f"cannot listen on {host}:{port}: {reason}; choose another port") from error
        self._listener.setblocking(False)
        self._client: socket.socket | None = None
        selector.register(self._listener, selectors.EVENT_READ)
        name = f"[{address}]" if address.version == 6 else address
        self.url = f"socket://{name}:{self._listener.getsockname()[1]}"

    def receive(self) -> bytes:
        if self._client is not None:
            try:
                if content := self._client.recv(_READ_BYTES):
                    if sys.platform == "linux":
                        # A relay that sends a frame in parts may hold each until the last is acknowledged.
                        self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, True)
                    return content
                self._drop_client()
            except BlockingIOError:
                pass
            except OSError:
                self._drop_client()
        self._accept()
        return b""

    def send(self, content: bytes | bytearray) -> int:
        if self._client is None:
            return len(content)
        try:
            sent = self._client.send(content)
        except BlockingIOError:
            sent = 0
        except OSError:
            self._drop_client()
            return len(content)
        self._wake_when_writable(self._client, sent < len(content))
        return sent

    def hang_up(self) -> None:
        self._drop_client()

    def close(self) -> None:
        self._drop_client()
        self._listener.close()

    def _accept(self) -> None:
        if self._client is not None and not self._is_ready_alone(self._listener):
            return
        try:
            client, _ = self._listener.accept()
        except (BlockingIOError, ConnectionAbortedError):
            return
        if self._client is not None:
            client.close()
            return
        client.setblocking(False)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        self._selector.register(client, selectors.EVENT_READ)
        self._client = client

    def _is_ready_alone(self, listener: socket.socket) -> bool:
        """Whether a newcomer waits while the client is still there. One that has just left reads as ready."""
        readable = [key.fileobj for key, events in self._selector.select(0) if events & selectors.EVENT_READ]
        return listener in readable and self._client not in readable

    def _drop_client(self) -> None:
        if self._client is not None:
            self._selector.unregister(self._client)
            self._client.close()
            self._client = None


class TerminalPort(Port):
    def __init__(self, selector: selectors.BaseSelector) -> None:
        super().__init__(selector)
        if sys.platform == "win32":
            raise ParameterError("Windows has no pseudo-terminals; listen on a socket instead")
        import tty

        try:
            # Holding the client's end open too keeps the terminal alive between clients.
            self._ours, self._theirs = os.openpty()
        except OSError as error:
            raise LinkError(f"cannot open a pseudo-terminal: {error.strerror}") from error
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        selector.register(self._ours, selectors.EVENT_READ)
        self.url = os.ttyname(self._theirs)

    def receive(self) -> bytes:
        try:
            return os.read(self._ours, _READ_BYTES)
        except BlockingIOError:
            return b""

    def send(self, content: bytes | bytearray) -> int:
        try:
            sent = os.write(self._ours, content)
        except BlockingIOError:
            sent = 0
        self._wake_when_writable(self._ours, sent < len(content))
        return sent

    def close(self) -> None:
        os.close(self._ours)
        os.close(self._theirs)


def open_port(selector: selectors.BaseSelector, listen: tuple[str, int] | None, pty: bool) -> Port:
    """A pseudo-terminal, or a socket at `listen` or else on a free loopback port."""
    if pty and listen is not None:
        raise ParameterError("serve either on a socket or on a pseudo-terminal, not both")
    return TerminalPort(selector) if pty else SocketPort(selector, *listen or ("127.0.0.1", 0))


def _loopback_address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address:
    """No name is looked up, so the answer cannot depend on a resolver."""
    try:
        address = ipaddress.ip_address("127.0.0.1" if host == "localhost" else host.strip("[]"))
    except ValueError:
        address = None
    if address is None or not address.is_loopback:
        raise ParameterError(
            f"cannot listen on {host!r}: the emulator has no authentication, "
            "so it serves only a loopback address such as 127.0.0.1"
        )
    return address
