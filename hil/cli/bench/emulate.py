"""The emulate command."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from fixedpoint.errors import ParameterError
from hil.cli.common.inputs import Inputs
from hil.cli.common.options import Building, FaultList, Json, Reading
from hil.cli.common.printing import say, warn

_SYNTHETIC_S = 60


def emulate(
    building: Building,
    reading: Reading,
    inputs: Inputs,
    source: Annotated[
        Path | None,
        Option("--input", metavar="RECORD", help="What the ADC samples; a synthetic signal otherwise."),
    ] = None,
    kind: Annotated[
        Literal["ecg", "ppg"] | None,
        Option("--signal", help="An ECG at 500 Hz or a PPG at 200 Hz; ppg if all channels are named as one."),
    ] = None,
    invert: Annotated[bool, Option("--invert", help="Turn the signal over.")] = False,
    real_time: Annotated[
        bool, Option("--real-time/--fast", help="While it samples, keep to the wall clock or outrun it.")
    ] = True,
    listen: Annotated[
        str | None,
        Option(metavar="127.0.0.1:PORT", help="Serve on a loopback socket, not a pseudo-terminal."),
    ] = None,
    firmware: Annotated[
        Path | None, Option(metavar="ELF", help="Emulate this firmware in place of ours.")
    ] = None,
    faults: FaultList = None,
    as_json: Json = False,
) -> None:
    """Serve an emulated device until Ctrl-C. The first line of output is what to give --target."""
    import json
    from contextlib import ExitStack, closing

    from fixedpoint.codecs.dct import DctCodec
    from fixedpoint.codecs.keypoints import KeypointsCodec
    from hil.emulator import EmulatedDevice
    from hil.faults import Cable, Faults
    from hil.faults.relay import Relay
    from hil.firmware import build
    from host.frontend import FrontEnd
    from host.pulse.intake import is_optical
    from host.streams.writing import EncodeOptions, plan

    damage = None if faults is None else Faults.parse(faults)
    address = None
    if listen is not None:
        host, _, port = listen.rpartition(":")
        if not (port.isdecimal() and int(port) <= 0xFFFF):
            raise ParameterError(
                f"--listen takes an address and a port, as in 127.0.0.1:4000, not {listen!r}"
            )
        address = (host.strip("[]") or "127.0.0.1", int(port))
    recording = inputs.open(source, reading) if source else None
    pulses = kind == "ppg" or (kind is None and recording and all(map(is_optical, recording.names)))
    options = EncodeOptions(
        KeypointsCodec(0) if pulses else DctCodec(),
        FrontEnd(codes=reading.codes, invert=invert),
        all_channels=reading.channels is not None,
    )
    signal = plan(recording or options.signal.example(seconds=_SYNTHETIC_S), options)
    elf = firmware or build(building.options()).elf
    served = (address, address is None)
    with ExitStack() as stack:
        own = (None, False) if damage else served
        device = stack.enter_context(
            EmulatedDevice(elf, building.core, *own, signal=signal.codes, real_time=real_time)
        )
        url = device.url
        if damage:
            url = stack.enter_context(closing(Relay(url, Cable(damage, device.reset), *served))).url
        say(json.dumps({"url": url}) if as_json else url)
        carried = f"{', '.join(signal.codes.analogue.names)} at {float(signal.header.rate_hz):g} Hz"
        warn([*signal.notes, f"the ADC's inputs carry {carried}"])
        warn(inputs.untold_losses(), "warning")
        warn([f"the emulated {building.core} is running; Ctrl-C stops it"])
        try:
            device.wait()
        finally:
            warn(inputs.untold_losses(), "warning")
