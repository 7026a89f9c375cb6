"""The ECG codecs beside each other and beside other coders, as Markdown tables. Sizes are of whole files."""

import argparse
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.lossless import ratios as lossless_ratios
from benchmarks.peers.ecg import Outcome, Peer, check_installed, sz3, wavelet
from benchmarks.support.codec_figure import codecs_figure
from benchmarks.support.markdown import table
from benchmarks.support.records import ECG_SETS, ecg_set, filtered, resting_set
from benchmarks.support.running import run_script
from fixedpoint.arithmetic import Integers
from fixedpoint.codecs.base import Codec
from fixedpoint.codecs.beat import BeatCodec
from fixedpoint.codecs.dct import DctCodec
from fixedpoint.codecs.ensemble import EnsembleCodec
from fixedpoint.errors import CardiorigError
from fixedpoint.leads import PAPER_ORDER
from host.comparison import Comparison, compare
from host.frontend import FrontEnd
from host.plots import save
from host.recordings import Recording
from host.streams import EncodeOptions, EncodeResult, StreamFile, encode
from host.streams.writing import compression_ratio, plan

# Each is made from its PRD in hundredths.
CODECS: dict[str, Callable[[int], Codec]] = {
    "dct": DctCodec,
    "beat": BeatCodec,
    "ensemble": EnsembleCodec,
}
WAVELET = "CDF 9/7 + bzip2"
PEERS: dict[str, Peer] = {WAVELET: wavelet, "SZ3": sz3}

PARTS = ("curves", "mitdb", "fidelity", "gains")
PRDS = range(1, 10)
STORED_PRD, STORED_BITS = 0.6, 11
LONG_SEGMENT_S = 1806  # a whole record of mitdb
EXCERPT_S = 60

Records = Sequence[Recording]


class BoundError(CardiorigError):
    exit_status = 1


@contextmanager
def written(record: Recording, options: EncodeOptions) -> Iterator[tuple[EncodeResult, Path]]:
    with TemporaryDirectory() as folder:
        path = Path(folder, "record.crg")
        yield encode(record, path, options), path


def cr(record: Recording, codec: Codec) -> float:
    with written(record, EncodeOptions(codec)) as (result, _):
        return result.cr


def check_bound(name: str, record: Recording, reached: float, bound: float) -> None:
    if reached > bound:
        raise BoundError(f"{name} decodes {record.name} with PRD {reached:.4f}, over its bound of {bound:g}")


def run_peer(name: str, record: Recording, codes: Integers, prd: float) -> Outcome:
    outcome = PEERS[name](codes, prd)
    check_bound(name, record, outcome.prd, prd)
    return outcome


def coded_leads(record: Recording) -> Integers:
    """The codes that enter our codecs."""
    return np.hstack([samples for _, samples in plan(record, EncodeOptions()).segments()])


def mean_curves(records: Records) -> tuple[dict[str, list[float]], dict[str, float]]:
    """Each coder's mean CR at `PRDS`, and the mean share of its bound that each peer uses."""
    ratios = {
        name: [fmean(cr(record, make(100 * prd)) for record in records) for prd in PRDS]
        for name, make in CODECS.items()
    }
    inputs, used = [(record, coded_leads(record)) for record in records], {}
    for name in PEERS:
        runs = [[(codes.size, run_peer(name, each, codes, prd)) for each, codes in inputs] for prd in PRDS]
        ratios[name] = [fmean(compression_ratio(size, run.size_bytes) for size, run in row) for row in runs]
        used[name] = fmean(run.prd / prd for prd, row in zip(PRDS, runs, strict=True) for _, run in row)
    return ratios, used


def curves(kinds: dict[str, Records], folder: Path | None) -> Iterator[str]:
    lossy, lossless = {}, {}
    for kind, records in kinds.items():
        lossy[kind], used = mean_curves(records)
        exact = [lossless_ratios(record.select(PAPER_ORDER)) for record in records]
        lossless[kind] = {name: fmean(each[name] for each in exact) for name in exact[0]}
        rows = [[name, *(f"{each:.1f}" for each in ratios)] for name, ratios in lossy[kind].items()]
        rows += [[name, *[f"{ratio:.2f}"] * len(PRDS)] for name, ratio in lossless[kind].items()]
        heading = [f"mean CR of {len(records)} records", *(f"PRD {prd}" for prd in PRDS)]
        yield table(f"CR against PRD, {kind}", heading, rows)
        shares = ", ".join(f"{name} {share:.1%}" for name, share in used.items())
        yield f"Decoded PRD as a share of the bound, mean: {shares}.\n"
    if folder:
        save(codecs_figure(PRDS, lossy, lossless, PEERS), folder / "codecs.png")


def holter_runs(record: Recording) -> Iterator[tuple[tuple[str, str], tuple[float, float, float]]]:
    """For each coder and segment length: CR, PRD on the stored values, and PRD with the mean removed."""
    stored = record.read()
    norm, spread = float(np.linalg.norm(stored)), float(np.linalg.norm(stored - stored.mean()))
    hundredths = math.floor(100 * STORED_PRD * norm / spread)

    def figures(name: str, size_bytes: int, prd: float) -> tuple[float, float, float]:
        check_bound(name, record, prd * spread / norm, STORED_PRD)
        return STORED_BITS * stored.size / (8 * size_bytes), prd * spread / norm, prd

    for name, make in CODECS.items():
        for segment_s in (None, LONG_SEGMENT_S):
            options = EncodeOptions(make(hundredths), FrontEnd(codes=True), segment_s)
            with written(record, options) as (result, path):
                stream = StreamFile(path)
                error = float(np.linalg.norm(stream.recording.read() - stored))
                length = f"{float(stream.header.segment_length / record.rate_hz):.0f} s"
            label = length if segment_s else f"{length} (default)"
            yield (name, label), figures(name, result.size_bytes, 100 * error / spread)
    outcome = run_peer(WAVELET, record, stored.astype(np.int64), hundredths / 100)
    yield (WAVELET, "whole record"), figures(WAVELET, outcome.size_bytes, outcome.prd)


def mitdb(records: Iterable[Recording]) -> str:
    runs = [dict(holter_runs(record.select(record.names[:1]))) for record in records]
    rows = []
    for key in runs[0]:
        ratios, stored, centred = np.array([run[key] for run in runs]).T
        cells = [f"{each:.1f}" for each in (ratios.mean(), ratios.min(), ratios.max())]
        rows.append([*key, *cells, f"{stored.mean():.3f}", f"{stored.max():.3f}", f"{centred.mean():.2f}"])
    heading = ["coder", "segment", "mean CR", "lowest", "highest"]
    heading += ["mean PRD on stored values", "largest", "mean PRD, mean removed"]
    title = f"MIT-BIH, first lead of {len(runs)} records, PRD {STORED_PRD} on the stored values"
    return table(f"{title}, CR against {STORED_BITS} bits", heading, rows)


def fidelity_column(records: Records, name: str, prd: int) -> dict[str, str]:
    ratios = []
    trips: list[Comparison] = []
    for record in records:
        with written(record, EncodeOptions(CODECS[name](100 * prd))) as (result, path):
            ratios.append(result.cr)
            trips.append(compare(record, StreamFile(path)))
        check_bound(name, record, trips[-1].worst_segment_prd, prd)
    leads = [lead for trip in trips for lead in trip.channels]

    def cell(pairs: Sequence[tuple[float, float]]) -> str:
        return f"{fmean(mean for mean, _ in pairs):.1f} / {max(worst for _, worst in pairs):.1f}"

    column = {
        "mean CR": f"{fmean(ratios):.1f}",
        "PRD of a lead": cell([(lead.prd, lead.prd) for lead in leads]),
        "largest error of a lead [µV]": cell([(uv, uv) for lead in leads if (uv := lead.max_error_uv)]),
    }
    for title, changes in {
        "change in R amplitude [µV]": [lead.r_amplitude_change_uv for lead in leads],
        "change in R timing [ms]": [lead.r_timing_change_ms for lead in leads],
        "change in ST level [µV]": [lead.st_level_change_uv for lead in leads],
    }.items():
        column[title] = cell([(each.mean, each.worst) for each in changes if each])
    return column


def fidelity(kind: str, records: Records) -> str:
    columns = {f"{name}, PRD {prd}": fidelity_column(records, name, prd) for prd in (5, 2) for name in CODECS}
    titles = next(iter(columns.values()))
    rows = ([title, *(column[title] for column in columns.values())] for title in titles)
    return table(f"Fidelity, {kind}", [f"mean / worst, all leads of {len(records)} records", *columns], rows)


def gains(sets: dict[str, Iterable[Recording]]) -> str:
    others = [name for name in CODECS if name != "dct"]
    rows = []
    for title, records in sets.items():
        ratios = [{name: cr(record, make(500)) for name, make in CODECS.items()} for record in records]
        rows.append([title, str(len(ratios)), f"{fmean(each['dct'] for each in ratios):.1f}"])
        for name in others:
            gain = [each[name] / each["dct"] for each in ratios]
            rows[-1] += [f"{min(gain):.2f}", f"{fmean(gain):.2f}"]
    heading = ["set", "records", "dct: mean CR"]
    heading += [f"{name}: {kind} gain" for name in others for kind in ("least", "mean")]
    return table(f"Gain over dct at PRD 5, raw, first {EXCERPT_S} s", heading, rows)


def report(parts: Sequence[str], limit: int | None, folder: Path | None) -> Iterator[str]:
    if {"curves", "mitdb"} & set(parts):
        check_installed()
    kinds: dict[str, Records] = {}
    if {"curves", "fidelity"} & set(parts):
        raw = resting_set()[:limit]
        kinds = {"filtered": [filtered(record) for record in raw], "raw": raw}
    if "curves" in parts:
        yield from curves(kinds, folder)
    if "mitdb" in parts:
        yield mitdb(islice(ecg_set("MIT-BIH"), limit))
    if "fidelity" in parts:
        yield from (fidelity(kind, records) for kind, records in kinds.items())
    if "gains" in parts:
        yield gains({name: islice(ecg_set(name, EXCERPT_S), limit) for name in ECG_SETS})


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.codecs", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; all by default")
    parser.add_argument("--figures", type=Path, metavar="DIR", help="also draw the curves into this folder")
    parser.add_argument("--records", type=int, metavar="N", help="only the first N records of each set")
    arguments = parser.parse_args()
    parts = arguments.parts or PARTS
    if unknown := [part for part in parts if part not in PARTS]:
        parser.error(f"there is no part {unknown[0]}; choose from {', '.join(PARTS)}")
    if arguments.records is not None and arguments.records < 1:
        parser.error("--records must be at least 1")
    if arguments.figures and "curves" not in parts:
        parser.error("--figures needs the part curves")
    for text in report(parts, arguments.records, arguments.figures):
        print(text, flush=True)


if __name__ == "__main__":
    run_script(main)
