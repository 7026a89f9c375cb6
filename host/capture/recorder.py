"""Move segments from a device to a file, through resets and broken links."""

import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Literal

from fixedpoint.errors import FormatError, ParameterError
from fixedpoint.stream.fields import read_fields
from fixedpoint.stream.header import Header
from fixedpoint.stream.segment import Span, closing_crc, read_segment, write_segment
from host.capture.file import GrowingFile, check_output
from host.errors import DeviceError, InputError, LinkError
from host.link.recovery import REOPEN_PAUSE_S, cause_of
from host.targets import DeviceTarget, Target
from host.targets.kernels import KernelDecoder

_STOPPING_PATIENCE_S = 2.0


@dataclass(frozen=True)
class Gap:
    start_s: float
    stop_s: float
    cause: str
    timed_by: Literal["device", "pc"]

    def __str__(self) -> str:
        clock = "the device's count" if self.timed_by == "device" else "the PC's clock"
        return f"lost {self.start_s:g} s to {self.stop_s:g} s, timed by {clock}: {self.cause}"


@dataclass
class CaptureResult:
    """Also the state of a capture that is under way."""

    seconds: float = 0.0  # in the file, with the gaps
    sampled_s: float = 0.0  # how far the device has got
    samples: int = 0  # over all coded channels
    segments: int = 0  # that hold samples
    size_bytes: int = 0
    gaps: tuple[Gap, ...] = ()
    reconnects: int = 0
    restarts: int = 0  # of the sampling, after the device lost its stream
    interrupted: bool = False


def capture(
    target: Target,
    path: Path | str,
    header: Header,
    seconds: float | None = None,
    *,
    overwrite: bool = False,
    reconnect_s: float = 30.0,
    stop: Callable[[], bool] = lambda: False,
    progress: Callable[[CaptureResult], None] = lambda _: None,
    notify: Callable[[str], None] = lambda _: None,
) -> CaptureResult:
    """Record for `seconds`, or until `stop` returns True. `notify` is told of gaps and link failures.

    A link that stays down for `reconnect_s` raises a LinkError, and the file decodes as one cut short.
    """
    if not isinstance(target, DeviceTarget):
        raise ParameterError(f"{target.identity.name} has no ADC; give a serial port, a URL or emu")
    if seconds is not None and not 0.5 < seconds * header.rate_hz < (1 << 31) - 2:
        raise ParameterError(
            f"--seconds must give 1 to 2^31 - 2 samples, and {seconds:g} does not; leave it out for no end"
        )
    if not reconnect_s >= 0:
        raise ParameterError(f"--reconnect must be 0 seconds or more, not {reconnect_s:g}")
    check_output(Path(path), overwrite)
    length = 0 if seconds is None else round(seconds * header.rate_hz)
    return _Recorder(target, Path(path), overwrite, header, length, stop, progress, notify).run(reconnect_s)


def _now() -> float:
    """Time runs on for the patient while the PC sleeps."""
    return time.clock_gettime(time.CLOCK_BOOTTIME) if sys.platform == "linux" else time.time()


@dataclass
class _Recorder:
    """Positions count samples from the start of the file."""

    target: DeviceTarget
    path: Path
    overwrite: bool
    header: Header
    length: int  # 0 for no end
    stop: Callable[[], bool]
    progress: Callable[[CaptureResult], None]
    notify: Callable[[str], None]

    def __post_init__(self) -> None:
        self._result = CaptureResult()
        self._file: GrowingFile | None = None
        self._position = 0  # the end of the file
        self._origin: int | None = None  # the device's first period, once it is known to have started well
        self._seen = (0, _now())  # the latest position that the device reported, and when
        self._failed_at: float | None = None
        self._finished = False

    def run(self, reconnect_s: float) -> CaptureResult:
        try:
            self._persist(reconnect_s)
        except KeyboardInterrupt:
            self._result.interrupted = True
            self._end_alone("the capture was ended before the device had sent all")
        except InputError:
            self._release()
            raise
        finally:
            if self._file:
                self._file.close()
        return self._result

    def _persist(self, reconnect_s: float) -> None:
        while not self._finished:
            try:
                if self._failed_at is not None:
                    self.target.connection.renew()
                self._join()
                self._receive()
            except LinkError as error:
                if self._failed_at is None:
                    self._failed_at = _now()
                    if reconnect_s:
                        self.notify(f"{cause_of(error)}; reconnecting for up to {reconnect_s:g} s")
                down_s = _now() - self._failed_at
                if self._stopping() and down_s >= min(reconnect_s, _STOPPING_PATIENCE_S):
                    self._end_alone("the link was down when the capture ended")
                    return
                if down_s >= reconnect_s:
                    kept = f"; {self.path} holds the first {self._result.seconds:g} s" if self._file else ""
                    raise LinkError(f"{error}{kept}") from error
                time.sleep(REOPEN_PAUSE_S)
        self._release()

    def _release(self) -> None:
        with suppress(DeviceError):
            self.target.close_stream()

    def _stopping(self) -> bool:
        self._result.interrupted |= bool(self.stop())
        return self._result.interrupted

    def _join(self) -> None:
        """Start the device, or take up its stream where the file ends."""
        if self._file is None:
            # The start time also gives this stream a CRC that tells it from any other.
            fields = replace(read_fields(self.header.fields), start=datetime.now())
            self.header = replace(self.header, fields=fields.to_bytes())
            header_bytes = self._start(0)
            self._crc = closing_crc(header_bytes)
            self._decoder = KernelDecoder(header_bytes)
            self._file = GrowingFile(self.path, self.overwrite)
            self._append(header_bytes)
            return
        sampling = self.target.sampling()
        if sampling and sampling[0] != self._crc:
            raise DeviceError(
                f"another host is recording from {self.target.identity.name}; end one of the two. "
                f"{self.path} holds the first {self._result.seconds:g} s"
            )
        if sampling and self._origin is not None:
            self.target.rewind()
            return
        self._origin, cause = None, "the device was reset"
        if self._stopping() or 0 < self.length <= self._estimate():
            self._end_alone(cause)
            return
        origin = self._estimate()
        self._start(origin)
        self._result.restarts += 1
        self._mark_gap(origin, cause, "pc")

    def _start(self, origin: int) -> bytes:
        header_bytes = self.target.start_sampling(self.header, self.length and max(self.length - origin, 1))
        if header_bytes != self.header.to_bytes():
            raise DeviceError(f"{self.target.identity.name} changed the stream's header; run verify on it")
        self._origin, self._seen = origin, (origin, _now())
        return header_bytes

    def _receive(self) -> None:
        stopped = False
        while not self._finished and self._origin is not None:
            if self._stopping() and not stopped:
                self.target.stop_sampling()
                stopped = True
            part = self.target.next_segment(self.header)
            if part is None:
                raise DeviceError(f"{self.target.identity.name} ended its stream without a last segment")
            if self._failed_at is not None:
                self._failed_at = None
                self._result.reconnects += 1
                self.notify("reconnected")
            if isinstance(part, int):
                self._see(self._origin, part)
            else:
                self._store(part, self._origin)
                if not self._finished and (sampling := self.target.sampling()):
                    self._see(self._origin, sampling[1])
            self.progress(self._result)

    def _see(self, origin: int, periods: int) -> None:
        position = self._seen[0] + (origin + periods - self._seen[0]) % (1 << 32)
        self._seen = (position, _now())
        self._result.sampled_s = self._seconds(position)

    def _estimate(self) -> int:
        """The position of this moment, by the PC's clock."""
        position, when = self._seen
        return max(position + round((_now() - when) * self.header.rate_hz), self._position + 1)

    def _store(self, segment: bytes, origin: int) -> None:
        try:
            span, pieces, _ = read_segment(self.header, self._crc, segment)
            self._decoder.decode(segment)
        except FormatError as error:
            raise DeviceError(
                f"{self.target.identity.name} wrote a segment that does not decode ({error}); run verify"
            ) from error
        span = replace(span, position=origin + span.position)
        if span.position < self._position:
            return  # it came again because its acknowledgement was lost
        if span.position > self._position:
            self._mark_gap(span.position, "the device passed over a segment", "device")
        if span.present:
            self._write(span, pieces)
        else:
            self._mark_gap(
                span.position + span.count,
                "the device's queue overflowed, or it missed periods",
                "device",
                span.last,
            )

    def _end_alone(self, cause: str) -> None:
        """Write the last segment in the device's place."""
        if self._file and self._file.size_bytes and not self._finished:
            self._mark_gap(min(self._estimate(), self.length or sys.maxsize), cause, "pc", last=True)
        self._finished = True

    def _mark_gap(self, stop: int, cause: str, timed_by: Literal["device", "pc"], last: bool = False) -> None:
        start = self._position
        self._write(Span(start, stop - start, 0, last), [])
        if stop > start:
            gap = Gap(self._seconds(start), self._seconds(stop), cause, timed_by)
            self._result.gaps += (gap,)
            self.notify(str(gap))

    def _write(self, span: Span, pieces: list[bytes]) -> None:
        self._append(write_segment(self.header, self._crc, span, pieces))
        self._position, self._finished = span.position + span.count, span.last
        result = self._result
        result.seconds = self._seconds(self._position)
        result.sampled_s = max(result.sampled_s, result.seconds)
        result.samples += span.count * span.present.bit_count()
        result.segments += bool(span.present)

    def _append(self, part: bytes) -> None:
        assert self._file
        self._file.append(part)
        self._result.size_bytes = self._file.size_bytes

    def _seconds(self, position: int) -> float:
        return float(position / self.header.rate_hz)
