"""The capture command."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from fixedpoint.errors import ParameterError
from hil.cli.common.coding import Coding
from hil.cli.common.inputs import DATA_LOST
from hil.cli.common.options import Converter, Json, Linking, Reading, names
from hil.cli.common.printing import print_json, say, warn
from host.output import check_apart

if TYPE_CHECKING:
    from host.capture import CaptureResult
    from host.frontend import Codes
    from host.streams import EncodeOptions

_INTERRUPTED = 130
_SYNTHETIC_S = 60
_LOG_EVERY_S = 10


def capture(
    port: Annotated[str, Argument(metavar="PORT", help="A serial port, a pyserial URL, or emu.")],
    out: Annotated[Path, Argument(metavar="OUT.crg")],
    coding: Coding,
    linking: Linking,
    seconds: Annotated[float | None, Option(help="The length; otherwise until Ctrl-C.")] = None,
    channels: Annotated[
        str | None, Option(metavar="A,B", help="Name what the device samples; the 12 leads, or a PPG.")
    ] = None,
    rate: Annotated[
        str | None, Option(metavar="HZ", help="The sampling rate; 500, or 200 for a PPG.")
    ] = None,
    gain: Annotated[float, Option(help="The front end's gain: 1 gives 5 uV a code, 2 gives 2.5.")] = 1.0,
    reconnect: Annotated[float, Option(metavar="SECONDS", help="How long a link may stay down.")] = 30.0,
    force: Annotated[bool, Option("--force", help="Replace OUT.crg if it exists.")] = False,
    as_json: Json = False,
) -> None:
    """Record what a device samples. Each segment is on the disk before the device lets go of it."""
    import host.capture
    from host.capture.file import check_output
    from host.streams.channels import read_layout
    from host.streams.opening import has_stream_name
    from host.targets import DeviceTarget

    if not has_stream_name(out):
        raise ParameterError(f"end the output's name in .crg, not {out.name}")
    if port.partition(":")[0] == "qemu":
        raise ParameterError("qemu cannot sample a signal; give a serial port, a URL or emu")
    check_output(out, force)
    check_apart(out, linking.files(port))
    reading = Reading(rate=rate)
    options = coding.options(Converter(gain=gain), reading)
    options = replace(options, front_end=replace(options.front_end, rate_hz=reading.options().rate_hz))
    header = host.capture.capture_header(options, names(channels))
    coded = [channel.name for channel in read_layout(header).channels[: len(header.leads)]]
    source = _synthetic(options, coded) if port.partition(":")[0] == "emu" else None
    with linking.open(port, source, real_time=seconds is None) as target:
        if not isinstance(target, DeviceTarget):
            raise ParameterError(f"{port} has no ADC; give a serial port, a URL or emu")
        warn([f"the device's inputs are taken as {', '.join(coded)}, at {float(header.rate_hz):g} Hz"])
        with _interruption() as stop, _live(seconds) as progress:
            result = host.capture.capture(
                target,
                out,
                header,
                seconds,
                overwrite=force,
                reconnect_s=reconnect,
                stop=stop,
                progress=progress,
                notify=lambda event: warn([event], "warning"),
            )
    if as_json:
        report = asdict(result)
        del report["sampled_s"]
        print_json(
            {"file": str(out), "bytes": report.pop("size_bytes"), "coded": coded, "derived": header.derived}
            | report
        )
    else:
        say(f"{out}: {_in_words(result)}")
    if result.interrupted or result.gaps:
        raise Exit(_INTERRUPTED if result.interrupted else DATA_LOST)


def _synthetic(options: "EncodeOptions", coded: list[str]) -> "Codes":
    """What the emulated pins carry: each named lead, if the example has them all."""
    from host.frontend import digitise
    from host.streams.channels import row_order

    example = options.signal.example(seconds=_SYNTHETIC_S)
    rows = coded if set(coded) <= set(example.names) else row_order(example.names, ())
    return digitise(example.select(rows), options.front_end)


def _in_words(result: "CaptureResult") -> str:
    lost_s = sum(gap.stop_s - gap.start_s for gap in result.gaps)
    lost = f"{lost_s:g} s lost" if lost_s else "nothing lost"
    return f"{result.seconds:g} s in {result.size_bytes} bytes, {lost}"


@contextmanager
def _interruption() -> Iterator[Callable[[], bool]]:
    """Yield a function that tells whether Ctrl-C or SIGTERM has come. A second one interrupts at once."""
    count = 0

    def handle(*_: object) -> None:
        nonlocal count
        count += 1
        if count == 2:
            raise KeyboardInterrupt

    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    previous = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield lambda: count > 0
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


@contextmanager
def _live(seconds: float | None) -> Iterator[Callable[["CaptureResult"], None]]:
    """A bar on a terminal; elsewhere a line for every ten seconds that are saved."""
    if not sys.stderr.isatty():
        logged = 0.0

        def log(state: "CaptureResult") -> None:
            nonlocal logged
            if state.seconds >= logged + _LOG_EVERY_S:
                logged = state.seconds
                warn([f"saved {_in_words(state)}"])

        yield log
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress

    columns = (BarColumn(20), "{task.completed:.1f} s sampled; {task.description}")
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("starting", total=seconds)
        yield lambda state: bar.update(
            task, completed=state.sampled_s, description=f"saved {_in_words(state)}"
        )
