"""Modelled cycles of both key-point coders on a Cortex-M0+: `python -m benchmarks.keypoints_cost`."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.support.records import ppg_sets
from benchmarks.support.running import run_script
from fixedpoint.codecs.keypoints import KeypointsCodec
from hil.cycles import measure_cycles
from hil.emulator import Machine
from hil.firmware import BuildOptions, build_program
from hil.installation import CSRC
from hil.targets import open_target
from host.recordings import Recording
from host.streams.writing import EncodeOptions, plan

_PROGRAMS = Path(__file__).with_name("programs")
_CODECS = {
    "the paper's": KeypointsCodec(paper=True),
    "bounded, 5.2%": KeypointsCodec(),
    "bounded, 1%": KeypointsCodec(max_error_hundredths=100),
}


def _single_calls(
    machine: Machine, record: Recording, codec: KeypointsCodec
) -> Iterator[tuple[int, np.ndarray]]:
    """For each segment's first row, the bytes of state and the cycles of every call."""
    planned = plan(record, EncodeOptions(codec))
    max_error = 0 if codec.paper else codec.max_error_codes(planned.header)
    for span, samples in planned.segments():
        if span.present:
            cycles = np.zeros(span.count, dtype=np.uint32)
            yield (
                machine.call("time_calls", samples[0].astype(np.int16), span.count, max_error, cycles).r0,
                cycles,
            )


def main() -> None:
    sources = [_PROGRAMS / "keypoints_calls.c", *sorted(CSRC.glob("kernels/*.c"))]
    elf = build_program(sources, BuildOptions("m0plus")).elf
    print(
        "| coder | set | a sample, in a stream | a sample, one a call | worst call | state, bytes |\n"
        + "|---" * 6
        + "|"
    )
    with Machine(elf, "m0plus", wait_states=0) as machine, open_target("emu:m0plus", wait_states=0) as device:
        for title, codec in _CODECS.items():
            for name, records in ppg_sets().items():
                costs = [measure_cycles(device, record, EncodeOptions(codec)) for record in records]
                states, calls = zip(
                    *(each for record in records for each in _single_calls(machine, record, codec)),
                    strict=True,
                )
                streamed = sum(cost.cycles for cost in costs) / sum(cost.samples for cost in costs)
                cycles = np.concatenate(calls)
                figures = (f"{each:,.0f}" for each in (streamed, cycles.mean(), cycles.max(), states[0]))
                print(f"| {title} | {name} | {' | '.join(figures)} |", flush=True)


if __name__ == "__main__":
    run_script(main)
