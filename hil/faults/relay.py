"""Faults at the device's end: a second port in front of an emulated device, for any host program."""

import selectors
import socket
import threading
from contextlib import ExitStack, suppress
from urllib.parse import urlsplit

from hil.emulator.ports import open_port
from hil.faults.cable import Cable, Way

_CLOSING_POLL_S = 0.05


class Relay:
    """Serves as an EmulatedDevice does, at `url`, and passes all through `cable` to `device_url`."""

    def __init__(
        self, device_url: str, cable: Cable, listen: tuple[str, int] | None = None, pty: bool = False
    ) -> None:
        self._cable = cable
        self._closing = False
        with ExitStack() as resources:
            self._selector = resources.enter_context(selectors.DefaultSelector())
            self._port = open_port(self._selector, listen, pty)
            resources.callback(self._port.close)
            address = urlsplit(device_url)
            self._device = resources.enter_context(
                socket.create_connection((address.hostname, address.port or 0))
            )
            self._device.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
            self._selector.register(self._device, selectors.EVENT_READ)
            self._resources = resources.pop_all()
        self.url = self._port.url
        self._thread = threading.Thread(target=self._serve, name="cardiorig-relay", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing = True
        self._thread.join()

    def _serve(self) -> None:
        """Until it is closed, or the device goes."""
        cable, unsent = self._cable, b""
        with self._resources, suppress(ConnectionError):
            while not self._closing:
                ready = self._selector.select(min(cable.wait_s(), _CLOSING_POLL_S))
                cable.put(Way.TO_DEVICE, self._port.receive())
                if any(key.fileobj is self._device for key, _ in ready):
                    if not (data := self._device.recv(65536)):
                        return
                    cable.put(Way.TO_HOST, data)
                if cable.breaks():
                    self._port.hang_up()
                self._device.sendall(cable.take(Way.TO_DEVICE))
                if unsent := unsent + cable.take(Way.TO_HOST):
                    unsent = unsent[self._port.send(unsent) :]
