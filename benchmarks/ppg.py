"""The keypoints codec on real PPGs, beside the paper's method and two simple coders: docs/ppg.md's tables.

CARDIORIG_RECORDS=/path/to/records python -m benchmarks.ppg
"""

import tempfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np

from benchmarks.peers.ppg import Coded, decimation, swinging_door
from benchmarks.support.markdown import print_heading, print_row
from benchmarks.support.records import ppg_sets
from benchmarks.support.running import run_script
from fixedpoint.arithmetic import Integers
from fixedpoint.codecs.keypoints import PIECE_BYTES, KeypointsCodec
from fixedpoint.stream.segment import write_segment
from host.comparison import compare
from host.pulse.measures import PulseError, PulseMeter
from host.recordings import Recording
from host.streams import EncodeOptions, StreamFile, encode
from host.streams.writing import plan, ppg_ratio

Peer = Callable[[Integers, int], Coded]
ERRORS_HUNDREDTHS = (100, 200, 520)
PEERS: dict[str, Peer] = {
    "door": swinging_door,
    "coarse door": partial(swinging_door, coarse=True),
    "decimation": decimation,
}


@dataclass(frozen=True)
class Outcome:
    k: float
    pulses: Sequence[PulseError]

    @property
    def max_error_percent(self) -> float:
        return max(each.max_error_percent for each in self.pulses)

    @property
    def spectral_error_percent(self) -> float:
        return max(each.spectral_error_percent or 0.0 for each in self.pulses)


def run_codec(record: Recording, codec: KeypointsCodec, measure: bool = True) -> Outcome:
    """Through a real file."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "ppg.crg")
        k = encode(record, path, EncodeOptions(codec)).k
        return Outcome(k, compare(record, StreamFile(path)).pulses if measure else ())


def run_peer(record: Recording, codec: KeypointsCodec, peer: Peer, measure: bool = True) -> Outcome:
    """On the codes, at the bound, and in the header and framing of `codec`."""
    planned = plan(record, EncodeOptions(codec))
    header, bound = planned.header, codec.max_error_codes(planned.header)
    meters = [PulseMeter(name, float(header.rate_hz), header.bits) for name in planned.codes.analogue.names]
    size, count = len(header.to_bytes()), 0
    for span, samples in planned.segments():
        pieces, pairs = [], np.full((len(meters), 2, span.count), np.nan)
        for channel, row in zip(span.channels, samples, strict=True):
            data, decoded = peer(row, bound)
            if np.abs(decoded - row).max() > bound:
                raise AssertionError(f"a peer passes its bound on {record.name}")
            pieces += [data[start : start + PIECE_BYTES] for start in range(0, len(data) + 1, PIECE_BYTES)]
            pairs[channel] = row, decoded
        for meter, pair in zip(meters if measure else (), pairs, strict=False):
            meter.add(pair)
        size += len(write_segment(header, 0, span, pieces))
        count += samples.size
    return Outcome(ppg_ratio(count, size), [meter.result() for meter in meters if measure])


def _table(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"\n### {title}")
    print_heading(*headings)
    for row in rows:
        print_row(*row)


def _in_full(name: str, outcomes: Sequence[Outcome]) -> list[str]:
    pulses = [pulse for each in outcomes for pulse in each.pulses]
    return [
        name,
        f"{fmean(each.k for each in outcomes):.1f}",
        f"{max(each.max_error_percent for each in outcomes):.2f}",
        f"{max(each.spectral_error_percent for each in outcomes):.2f}",
        f"{max((each.pulse_rate_change_bpm or 0.0 for each in pulses), key=abs):+.2f}",
        f"{max((each.pulse_amplitude_change_percent or 0.0 for each in pulses), key=abs):+.2f}",
    ]


def _bidmc(records: Sequence[Recording]) -> Iterable[list[str]]:
    usual = KeypointsCodec()
    ours = [run_codec(record, usual) for record in records]
    for record, outcome in zip(records, ours, strict=True):
        yield _in_full(f"bounded, {record.name.removesuffix('_Signals')}", [outcome])
    yield _in_full("**bounded**", ours)
    for name, inflections in (("paper", False), ("paper with inflections", True)):
        codec = KeypointsCodec(paper=True, inflections=inflections)
        yield _in_full(name, [run_codec(record, codec) for record in records])
    for name, peer in PEERS.items():
        yield _in_full(name, [run_peer(record, usual, peer) for record in records])


def _ratios(records: Sequence[Recording], hundredths: int) -> list[str]:
    codec = KeypointsCodec(hundredths)
    means = [fmean(run_codec(record, codec, measure=False).k for record in records)]
    means += [
        fmean(run_peer(record, codec, peer, measure=False).k for record in records) for peer in PEERS.values()
    ]
    return [f"**{k:.1f}**" if k == max(means) else f"{k:.1f}" for k in means]


def _paper(records: Sequence[Recording], inflections: bool) -> list[str]:
    outcomes = [run_codec(record, KeypointsCodec(paper=True, inflections=inflections)) for record in records]
    keys = ("k", "max_error_percent", "spectral_error_percent")
    return [f"{fmean(getattr(each, key) for each in outcomes):.1f}" for key in keys]


def main() -> None:
    sets = ppg_sets()
    measures = ("K", "largest error, %", "spectral error, %")
    _table(
        "BIDMC at 5.2%: the mean K, and the worst record's errors",
        ("coder", *measures, "pulse rate, a minute", "pulse amplitude, %"),
        _bidmc(sets["BIDMC"]),
    )
    _table(
        "Mean K at the same largest error",
        ("set", "error, %", "bounded", *PEERS),
        (
            [name, f"{hundredths / 100:g}", *_ratios(records, hundredths)]
            for name, records in sets.items()
            for hundredths in ERRORS_HUNDREDTHS
        ),
    )
    _table(
        "The paper's method: means over the records",
        ("set", *measures, "with inflections: K", *measures[1:]),
        ([name, *_paper(records, False), *_paper(records, True)] for name, records in sets.items()),
    )


if __name__ == "__main__":
    run_script(main)
