"""The beat codec on a Cortex-M4, in modelled cycles and in real time: `python -m benchmarks.beat_cost`."""

from statistics import fmean

import numpy as np

from benchmarks.codecs import cr
from benchmarks.support.markdown import table
from benchmarks.support.records import filtered, resting_set
from benchmarks.support.running import run_script
from fixedpoint.codecs.beat import BeatCodec
from hil.cycles import measure_cycles
from hil.targets import open_target
from host.recordings import Channel, Recording
from host.streams.writing import EncodeOptions, plan
from host.targets import KernelTarget

_LEADS = ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")
_LIVE_SEGMENTS_S = (10, 11, 11.25)


def cycles(records: list[Recording]) -> None:
    rows = []
    with open_target("emu", wait_states=0) as device:
        for name, variants in (("filtered", map(filtered, records)), ("raw", records)):
            costs = [measure_cycles(device, record, EncodeOptions(BeatCodec())) for record in variants]
            totals = [cost.cycles / 1e6 for cost in costs]
            figures = (f"{each(totals):.1f}" for each in (min, fmean, max))
            rows.append((name, *figures, f"{sum(total > 40 for total in totals)} of {len(totals)}"))
    print(
        table(
            "Million modelled cycles for 10 s", ("records", "least", "mean", "most", "over 40 million"), rows
        )
    )


def live(records: list[Recording]) -> None:
    """The record that compresses worst, three times over, on the pins of the ADC."""
    worst = min(records, key=lambda record: cr(record, BeatCodec()))
    values = np.tile(worst.select(_LEADS).physical(), 3)
    recording, rows = Recording.from_array(values, 500, [Channel(lead, "mV") for lead in _LEADS]), []
    for segment_s in _LIVE_SEGMENTS_S:
        options, stream = EncodeOptions(BeatCodec(), segment_s=segment_s), bytearray()
        planned = plan(recording, options)
        with open_target("emu", signal=planned.codes) as device:
            cost = measure_cycles(device, recording, options, live=True, sink=stream.extend)
        equal = stream == b"".join(KernelTarget().encode(planned.header, planned.segments()))
        load = f"{cost.load_percent:.1f}%"
        rows.append(
            (f"{segment_s} s", f"{cost.ram_bytes:,}", load, str(cost.lost_samples), "yes" if equal else "no")
        )
    print(
        table(
            "In real time", ("segments", "RAM used", "load", "samples lost", "equals the PC's stream"), rows
        )
    )


def main() -> None:
    resting = resting_set()
    cycles(resting)
    live(resting)


if __name__ == "__main__":
    run_script(main)
