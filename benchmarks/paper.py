"""Zryakhov and Lukin's comparisons on the resting set, as the Markdown tables of docs/paper.md."""

import argparse
import itertools
import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np

from benchmarks.support import measures
from benchmarks.support.markdown import table
from benchmarks.support.measures import cr, round_trip
from benchmarks.support.paper_figures import prd_figure, ringing_figure
from benchmarks.support.records import filtered, resting_set
from benchmarks.support.running import run_script
from fixedpoint.codecs.dct import MAX_PASSES, DctCodec
from fixedpoint.coding.pack import Packing
from fixedpoint.leads import DERIVED, PAPER_ORDER, STANDARD
from fixedpoint.transform.dct import WIDTHS
from fixedpoint.transform.scan import Scan
from hil.targets import open_target
from host.errors import InputError
from host.plots import save
from host.recordings import Recording
from host.streams.writing import EncodeOptions, plan

Records = Sequence[Recording]
Order = tuple[str, ...]

PRDS = (1, 2, 3, 4, 5)
RANDOM_ORDERS = 40
STANDARD_ORDER = tuple(lead for lead in STANDARD if lead in PAPER_ORDER)
PAPER_DERIVED_PRD = 7.5
PAPER_ORDER_MARGIN = 1.015

DEFAULT = DctCodec()
# With the default passes, the slack that rate control leaves is as large as the smaller gains.
TIGHT = DctCodec(passes=MAX_PASSES)
PLAIN = replace(TIGHT, width=8, packing=Packing.WORDS)
VARIANTS = {
    "no option": PLAIN,
    "P1": replace(PLAIN, align=True),
    "P2": replace(TIGHT, packing=Packing.WORDS),
    "P3": replace(TIGHT, width=8),
    "P2 + P3": TIGHT,
    "P1 + P2 + P3": replace(TIGHT, align=True),
}
# What is added, to what, and the paper's finding.
GAINS = {
    "P1 alone": (VARIANTS["P1"], PLAIN, "1.02"),
    "P2 alone": (VARIANTS["P2"], PLAIN, "the largest"),
    "P3 alone": (VARIANTS["P3"], PLAIN, "1.07"),
    "P1 + P2 + P3": (VARIANTS["P1 + P2 + P3"], PLAIN, "1.6 at PRD 1, 1.4 at PRD 5"),
    "P3 added to P2": (TIGHT, VARIANTS["P2"], ""),
    "P1 added to P2 + P3": (VARIANTS["P1 + P2 + P3"], TIGHT, ""),
    "the paper's scan over row by row": (TIGHT, replace(TIGHT, scan=Scan.ROWS), "above 1"),
    "normalisation off": (replace(TIGHT, normalise=False), TIGHT, ""),
}


def mean_cr(records: Records, codec: DctCodec, prd: int = 5) -> float:
    return fmean(cr(record, replace(codec, prd_hundredths=100 * prd)) for record in records)


def headline(clean: Records, raw: Records) -> str:
    def column(records: Records) -> list[str]:
        ratios = [cr(record, DEFAULT) for record in records]
        trips = [round_trip(record, DEFAULT) for record in records]
        return [
            f"{fmean(ratios):.1f}",
            f"{fmean(ratios) * len(STANDARD) / len(PAPER_ORDER):.1f}",
            f"{min(ratios):.1f}",
            f"{max(ratios):.1f}",
            f"{max(trip.worst_segment_prd for trip in trips):.3f}",
            f"{fmean(map(measures.normalised_prd, trips)):.2f}",
        ]

    paper = {
        "mean CR": "26",
        "mean CR counting 12 leads": "39",
        "lowest CR": "19.1 (of six records)",
        "highest CR": "31.3 (of six records)",
        "largest PRD": "",
        "mean PRD of the normalised rows": "5",
    }
    rows = zip(paper, column(clean), column(raw), paper.values(), strict=True)
    return table("Headline", [f"{len(raw)} records, PRD 5", "filtered", "raw", "paper"], rows)


def against_prd(clean: Records, raw: Records) -> str:
    paper = {"no option": "15 to 21 at PRD 5"}
    rows = (
        [name, *(f"{each:.1f}" for each in _sweep(clean, raw, codec)), paper.get(name, "")]
        for name, codec in VARIANTS.items()
    )
    return table("CR against PRD", _sweep_heading("mean CR"), rows)


def gains(clean: Records, raw: Records) -> str:
    rows = (
        [
            name,
            *(f"{each:.3f}" for each in np.divide(_sweep(clean, raw, new), _sweep(clean, raw, old))),
            paper,
        ]
        for name, (new, old, paper) in GAINS.items()
    )
    return table("Each option's gain", _sweep_heading("gain"), rows)


def _sweep(clean: Records, raw: Records, codec: DctCodec) -> list[float]:
    return [*(mean_cr(clean, codec, prd) for prd in PRDS), mean_cr(raw, codec)]


def _sweep_heading(subject: str) -> list[str]:
    return [subject, *(f"PRD {prd}" for prd in PRDS), "raw, PRD 5", "paper"]


def against_bzip2(clean: Records, raw: Records) -> str:
    def row(name: str) -> list[str]:
        cells = [name]
        for records in (clean, raw):
            ratio = fmean(measures.bzip2_cr(record, VARIANTS[name]) for record in records)
            cells += [f"{ratio:.1f}", f"{mean_cr(records, VARIANTS[name]) / ratio:.2f}"]
        return cells

    heading = ["with bzip2 -9, PRD 5", "mean CR", "ours over bzip2", "raw: mean CR", "ours over bzip2"]
    return table("bzip2 as the back end", heading, map(row, ("no option", "P2", "P2 + P3")))


def against_width(clean: Records, raw: Records) -> str:
    def row(width: int) -> list[str]:
        codec = replace(TIGHT, width=width)
        errors = [measures.largest_error_uv(round_trip(record, codec)) for record in clean]
        ratios = mean_cr(clean, codec), mean_cr(clean, replace(codec, scan=Scan.ROWS)), mean_cr(raw, codec)
        return [str(width), *(f"{each:.1f}" for each in ratios), f"{fmean(errors):.0f}", f"{max(errors):.0f}"]

    heading = ["M", "mean CR", "row by row", "raw", "largest error, mean [µV]", "worst record [µV]"]
    return table("Block width", heading, map(row, WIDTHS))


def variances(clean: Records) -> str:
    medians = np.median([measures.coefficient_variances(record) for record in clean], axis=0)
    rows = (
        [str(p), *(f"{each:.1e}".replace("e+0", "e").replace("e-0", "e-") for each in row)]
        for p, row in enumerate(medians)
    )
    return table("Coefficient variances", ["across leads", *(f"q = {q}" for q in range(8))], rows)


def climb(score: Callable[[Order], float], order: Order) -> Order:
    """Exchange two leads wherever that scores higher, until no exchange does."""
    start = None
    while order != start:
        start = order
        for first, second in itertools.combinations(range(len(order)), 2):
            swapped = list(order)
            swapped[first], swapped[second] = order[second], order[first]
            order = max(order, tuple(swapped), key=score)
    return order


def lead_orders(clean: Records) -> str:
    generator = random.Random(0)
    sample = [tuple(generator.sample(PAPER_ORDER, len(PAPER_ORDER))) for _ in range(RANDOM_ORDERS)]

    def ratios(record: Recording) -> list[float]:
        score = partial(cr, record, TIGHT)
        best = climb(score, max(PAPER_ORDER, STANDARD_ORDER, *sample, key=score))
        return [score(PAPER_ORDER), score(STANDARD_ORDER), fmean(map(score, sample)), score(best)]

    names = ["the paper's", "standard", f"mean of {len(sample)} random orders", "best found for each record"]
    found = np.array([ratios(record) for record in clean]).T
    rows = (
        [
            name,
            f"{each.mean() / found[0].mean():.3f}",
            f"{min(each / found[0]):.3f}",
            f"{max(each / found[0]):.3f}",
            f"{sum(each * PAPER_ORDER_MARGIN >= found[-1])} of {len(each)}",
        ]
        for name, each in zip(names, found, strict=True)
    )
    heading = ["order", "gain over the paper's", "lowest", "highest", "within 1.5% of the best found"]
    return table("Lead order (a search, not all 8! orders)", heading, rows)


def all_orders(record: Recording) -> str:
    score = partial(cr, record, TIGHT)
    ranked = sorted(itertools.permutations(PAPER_ORDER), key=score, reverse=True)
    shown = {"best": ranked[0], "the paper's": PAPER_ORDER, "standard": STANDARD_ORDER, "worst": ranked[-1]}
    rows = (
        [
            name,
            " ".join(order),
            f"{score(order):.2f}",
            str(1 + sum(score(each) > score(order) for each in ranked)),
        ]
        for name, order in shown.items()
    )
    return table(f"All {len(ranked)} orders of {record.name}", ["order", "leads", "CR", "rank"], rows)


def dimensions(clean: Records, raw: Records) -> str:
    def row(name: str, codec: DctCodec, one_d: Callable[[Recording, DctCodec], float]) -> list[str]:
        cells = [name]
        for records in (clean, raw):
            ratio = fmean(one_d(record, replace(codec, height=1)) for record in records)
            cells += [f"{ratio:.1f}", f"{mean_cr(records, codec) / ratio:.2f}"]
        return cells

    rows = [
        row("one file, one step", TIGHT, cr),
        row("the same, normalisation off in both", replace(TIGHT, normalise=False), cr),
        row("a file for each lead, each at PRD 5", TIGHT, measures.separate_cr),
    ]
    return table(
        "1-D against 2-D", ["1-D coding", "mean CR", "2-D over 1-D", "raw: mean CR", "2-D over 1-D"], rows
    )


def derived_leads(clean: Records) -> str:
    trips = [{each.name: each.prd for each in round_trip(record, DEFAULT).channels} for record in clean]
    prds = {lead: [trip[lead] for trip in trips] for lead in ("I", "II", *DERIVED)}
    prds["worst derived lead"] = [max(trip[lead] for lead in DERIVED) for trip in trips]
    rows = (
        [
            lead,
            f"{fmean(each):.1f}",
            f"{max(each):.1f}",
            f"{sum(prd <= PAPER_DERIVED_PRD for prd in each)} of {len(each)}",
        ]
        for lead, each in prds.items()
    )
    return table("Derived leads", ["lead", "mean PRD", "largest", f"within {PAPER_DERIVED_PRD}"], rows)


def comparisons(raw: Records) -> Iterator[str]:
    clean = [filtered(record) for record in raw]
    yield headline(clean, raw)
    yield against_prd(clean, raw)
    yield gains(clean, raw)
    yield against_bzip2(clean, raw)
    yield against_width(clean, raw)
    yield variances(clean)
    yield lead_orders(clean)
    yield dimensions(clean, raw)
    yield derived_leads(clean)


def draw(raw: Records, folder: Path) -> None:
    clean = [filtered(record) for record in raw]
    curves = {name: [mean_cr(clean, codec, prd) for prd in PRDS] for name, codec in VARIANTS.items()}
    save(prd_figure(PRDS, curves), folder / "paper-prd.png")
    widest = replace(TIGHT, width=max(WIDTHS))
    worst = max(clean, key=lambda record: measures.largest_error_uv(round_trip(record, widest)))
    trips = {width: round_trip(worst, replace(TIGHT, width=width)) for width in (8, 64, widest.width)}
    save(ringing_figure(trips), folder / "paper-ringing.png")


def check_identity(raw: Records) -> bool:
    """Whether model, c and emu write the same file for every record, raw and filtered."""
    differing = 0
    with open_target("model") as model, open_target("c") as c, open_target("emu") as emu:
        for record in raw:
            for kind, each in (("raw", record), ("filtered", filtered(record))):
                planned = plan(each, EncodeOptions())
                files = {b"".join(measures.encoded(planned, target)) for target in (model, c, emu)}
                differing += len(files) > 1
                print(f"{record.name}, {kind}: {'DIFFERENT' if len(files) > 1 else 'identical'}", flush=True)
    print(f"model, c and emu agree on {2 * len(raw) - differing} of {2 * len(raw)} files")
    return not differing


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
    job = parser.add_mutually_exclusive_group()
    job.add_argument("--figures", type=Path, metavar="DIR", help="also draw the figures into this folder")
    job.add_argument("--identity", action="store_true", help="only check that model, c and emu agree")
    job.add_argument(
        "--all-orders", metavar="RECORD", help="only try all 8! lead orders on this record, filtered"
    )
    arguments = parser.parse_args()
    raw = resting_set()
    if arguments.identity:
        return 0 if check_identity(raw) else 1
    if arguments.all_orders:
        named = {record.name: record for record in raw}
        if arguments.all_orders not in named:
            raise InputError(f"there is no record {arguments.all_orders}; choose from {', '.join(named)}")
        print(all_orders(filtered(named[arguments.all_orders])))
        return 0
    if arguments.figures:
        draw(raw, arguments.figures)
    for text in comparisons(raw):
        print(text, flush=True)
    return 0


if __name__ == "__main__":
    run_script(main)
