"""Modelled cycles of the dct codec: `python -m benchmarks.cycles`, and with --hour an hour in real time."""

import argparse
import hashlib
import shutil
import time
from collections.abc import Iterable

import numpy as np

from benchmarks.support.markdown import print_heading, print_row
from benchmarks.support.records import resting_set
from benchmarks.support.running import run_script
from hil.cycles import Cost, measure_cycles
from hil.firmware import BuildOptions, build
from hil.firmware.image import encoder_flash_bytes
from hil.targets import open_target
from host.recordings import Channel, Recording
from host.streams.writing import EncodeOptions, plan
from host.targets import ModelTarget


def _costs(records: Iterable[Recording], options: BuildOptions, wait_states: int) -> list[Cost]:
    with open_target(f"emu:{options.core}", firmware=build(options).elf, wait_states=wait_states) as device:
        return [measure_cycles(device, record) for record in records]


def whole_set(records: list[Recording]) -> None:
    print_heading("wait states", "DCT, a block", "10 s, least", "mean", "most", "records over 15 million")
    for wait_states in (0, 3):
        costs = _costs(records, BuildOptions(), wait_states)
        totals = np.array([cost.cycles for cost in costs]) / 1e6
        figures = (f"{each:.2f} million" for each in (totals.min(), totals.mean(), totals.max()))
        block = max(cost.stages["dct"].cycles_per_call for cost in costs)
        print_row(wait_states, f"{block:,.0f}", *figures, f"{(totals > 15).sum()} of {len(totals)}")


def builds(record: Recording) -> None:
    print_heading(
        "core", "compiler", "DCT, a block", f"{record.name}, million", "at 3 wait states", "encoder's flash"
    )
    compilers = ["clang"] + ["gcc"] * bool(shutil.which("arm-none-eabi-gcc"))
    for core, flags in (("m4", "-O2"), ("m4", "-Os"), ("m3", "-O2"), ("m0plus", "-O2")):
        for compiler in compilers:
            options = BuildOptions(core, compiler, (flags,))
            (cost,), (waiting,) = (_costs([record], options, wait_states) for wait_states in (0, 3))
            totals = (f"{each.cycles / 1e6:.1f}" for each in (cost, waiting))
            block, flash = cost.stages["dct"].cycles_per_call, encoder_flash_bytes(options, "dct")
            print_row(core, cost.target.compiler, f"{block:,.0f}", *totals, f"{flash:,}")


def hour(records: list[Recording]) -> None:
    """The resting records, one after the other and over again, on the pins of the ADC."""
    leads = ["I", "II", "V1", "V2", "V3", "V4", "V5", "V6"]
    joined = np.hstack([record.select(leads).physical() for record in records])
    values = np.tile(joined, 1_800_000 // joined.shape[1] + 1)[:, :1_800_000]
    channels = [Channel(lead, "mV") for lead in leads]
    recording = Recording.from_array(values, 500, channels)
    print_heading("segments", "RAM allowed", "RAM used", "load", "samples lost", "equals the model", "took")
    for segment_s, ram_kb in ((10, 128), (2, 64)):
        options = EncodeOptions(segment_s=segment_s)
        planned, stream, started = plan(recording, options), hashlib.sha256(), time.monotonic()
        elf = build(BuildOptions(ram_bytes=1024 * ram_kb)).elf
        with open_target("emu", firmware=elf, signal=planned.codes) as device:
            cost = measure_cycles(device, recording, options, live=True, sink=stream.update)
        took = f"{time.monotonic() - started:.0f} s"
        model = hashlib.sha256(b"".join(ModelTarget().encode(planned.header, planned.segments())))
        equal = "yes" if model.digest() == stream.digest() else "NO"
        used, load = f"{cost.ram_bytes:,}", f"{cost.load_percent:.2f}%"
        print_row(f"{segment_s} s", f"{ram_kb} KB", used, load, cost.lost_samples, equal, took)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hour", action="store_true", help="acquire for an hour of modelled time, twice")
    arguments, records = parser.parse_args(), resting_set()
    if arguments.hour:
        hour(records)
    else:
        whole_set(records)
        builds(records[0])


if __name__ == "__main__":
    run_script(main)
