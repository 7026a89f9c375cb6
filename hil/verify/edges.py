"""Inputs at the limits of each stage: its rounding ties, its headroom, and what it must refuse."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from fixedpoint.arithmetic import Integers
from fixedpoint.coding.runs import MAX_CHUNK
from fixedpoint.leads import PAPER_ORDER, STANDARD
from fixedpoint.lossless.frames import limbs_of, lossless
from fixedpoint.pulse.flanks import MAX_ERROR, MAX_SPAN, flanks
from fixedpoint.pulse.keypoints import keypoints
from fixedpoint.stages import Stage, stage_named
from fixedpoint.tables import VCG_BITS, VCG_WEIGHTS
from fixedpoint.transform.dct import MAX_INPUT, MAX_MEAN_SQUARE, WIDTHS, dct
from fixedpoint.transform.quantise import MAX_COEFFICIENT, MAX_STEP, MIN_STEP
from fixedpoint.vcg import LEADS, MAX_WEIGHT, OWN, as_columns, order_of

Edge = tuple[str, Stage, Integers, tuple[int, ...]]
_LOW, _HIGH = -32768, 32767
_RAILS = [_LOW, _HIGH, _LOW, _LOW, _HIGH, _HIGH, 0, -1, 1]
_SMALL = np.arange(-40, 41)


def sign_pattern(height: int, width: int, row: int, column: int) -> Integers:
    """The full-scale block that drives one coefficient furthest."""
    across = np.cos(np.pi * (2 * np.arange(height) + 1) * row / (2 * height))
    along = np.cos(np.pi * (2 * np.arange(width) + 1) * column / (2 * width))
    return np.where(np.outer(across, along) < 0, -MAX_INPUT, MAX_INPUT)


def pulses(count: int, period: int) -> Integers:
    """A pulse wave within ±1000, with a shoulder on its way down."""
    phase = 2 * np.pi * np.arange(count) / period
    wave: Integers = np.rint(700 * np.sin(phase) + 300 * np.sin(2 * phase)).astype(np.int64)
    return wave


def _edge(name: str, stage: str, values: ArrayLike, *parameters: int) -> Edge:
    return name, stage_named(stage), np.array(values, dtype=np.int64), parameters


def edge_calls() -> Iterator[Edge]:
    generator = np.random.default_rng(0)
    for band, notch_hz in ((1, 50), (2, 60), (0, 50)):
        yield _edge("a square wave from rail to rail", "filter", np.repeat(_RAILS, 30), 500, band, notch_hz)
        yield _edge("noise", "filter", generator.integers(-2048, 2048, 500), 360, band, notch_hz)
    for row in ([_LOW, _HIGH], [-3, -2], [2, 3], [_LOW] * 9 + [_HIGH], [5]):
        yield _edge("ties and rails", "measure", row)
    pulse = np.eye(80, dtype=int) * _HIGH
    for pair in (pulse[[40, 8]], pulse[[40, 72]], pulse[[0, 79]], [[1, 1], [1, 1]], [_RAILS, _RAILS[::-1]]):
        yield _edge("the furthest and equal lags", "align", pair)
    yield _edge("ties", "normalise", _SMALL, 0, 4096)
    yield _edge("rails", "normalise", _RAILS, _HIGH, 65535)
    yield _edge("one code", "normalise", [-1, 0, 1], 0, 1)
    yield _edge("ties", "denormalise", _SMALL, 0, 1024, 12)
    yield _edge("saturation", "denormalise", _RAILS, _LOW, 65535, 16)
    yield _edge("saturation", "denormalise", _SMALL * 100, 2000, 700, 12)
    yield _edge("ties and rails", "derive", [[*_SMALL, *_RAILS], [*_SMALL // 3, *_RAILS[::-1]]])
    yield from _transform_edges(generator)
    for step in (MIN_STEP, 24, 32, 1001, MAX_STEP):
        yield _edge("ties and limits", "quantise", [*_SMALL, -MAX_COEFFICIENT, MAX_COEFFICIENT], step)
        yield _edge("ties and limits", "dequantise", [*_SMALL, *_RAILS], step)
    yield from _coding_edges(generator)
    yield from _pulse_edges(generator)
    yield from _beat_edges(generator)
    yield from _lossless_edges(generator)
    yield from _predictive_edges(generator)
    yield from _vcg_edges(generator)


def _transform_edges(generator: np.random.Generator) -> Iterator[Edge]:
    for height, width in [(8, width) for width in WIDTHS] + [(height, 16) for height in range(1, 8)]:
        name = f"sign patterns of {height} by {width}"
        corners = ((0, 0), (height // 2, 1), (height - 1, width - 1))
        blocks = np.array([-sign_pattern(height, width, *corner) for corner in corners])
        yield _edge(name, "dct", blocks)
        yield _edge(name, "idct", 2 * dct(blocks))
        # All the energy that the inverse takes, spread evenly.
        yield _edge(name, "idct", blocks[1:] // MAX_INPUT * int(MAX_MEAN_SQUARE**0.5))
        numbered = generator.permutation(height * width).reshape(1, height, width)
        yield _edge(f"a block of {height} by {width}", "scan", numbered, 0)
        yield _edge(f"a block of {height} by {width}", "unscan", numbered, 0)
    yield _edge("a value out of range", "dct", np.full((1, 8, 8), MAX_INPUT + 1))
    yield _edge("too much energy", "idct", np.full((1, 8, 8), -(1 << 31)))


def _coding_edges(generator: np.random.Generator) -> Iterator[Edge]:
    for packing in (0, 1):
        yield _edge(
            "the limits of the short form", "pack", [-129, -128, -127, 127, 128, 255, 256, *_RAILS], packing
        )
        yield _edge("flags within a level", "unpack", [128, 128, 128, 1, 128, 0, 128, 255], packing)
        yield _edge("a cut level", "unpack", [1, 128, 0], packing)
    gaps = [byte for length in (1, 8, 9, 72, 73, 584, 585) for byte in (*[0] * length, 1)]
    yield _edge("every byte, and runs at each new digit", "runs", [*range(256), *gaps, 0])
    yield _edge("every symbol", "unruns", [*range(8, 256), 7, 0, 1, 9, 7], 1000)
    for symbols in ([255], [255, 8], [7, 7, 7, 7]):
        yield _edge("a bad escape or run", "unruns", symbols, 1000)
    for name, chunk in (
        ("one byte", [9]),
        ("equal bytes", [3] * 70),
        ("a period that divides the length", [1, 2, 1, 1, 2] * 60),
        ("a period that does not", np.arange(MAX_CHUNK) % 7),
        ("every byte", generator.permutation(512) % 256),
    ):
        for stage in ("bwt", "mtf", "unmtf", "entropy"):
            yield _edge(name, stage, chunk)
        yield _edge(name, "unbwt", chunk, len(chunk) // 2)
    yield _edge("an origin past the end", "unbwt", [1, 2, 3], 3)
    for coded in ([255] * 8, [0] * 8, [77]):
        yield _edge("a code that no encoder writes", "unentropy", coded, 9)


def _pulse_edges(generator: np.random.Generator) -> Iterator[Edge]:
    for name, row, rate_hz, max_error, span in (
        ("clipped pulses", (3 * pulses(600, 150)).clip(-2048, 2047), 200, 212, 384),
        ("noisy pulses", pulses(300, 25) + generator.integers(-90, 90, 300), 25, 41, 48),
        ("pulses from rail to rail", pulses(500, 100) * 37, 1000, MAX_ERROR, 60),
        ("steps from rail to rail", np.repeat(_RAILS, 20), 200, 1, MAX_SPAN),
        ("a flat stretch", np.append(np.full(150, 7), 9), 200, 0, 16),
        ("two samples", np.array([3, -3]), 200, 5, 2),
    ):
        yield _edge(name, "flanks", row, rate_hz, max_error, span, 16)
        yield _edge(name, "unflanks", flanks(row, rate_hz, max_error, span, 16), len(row), 3, max_error)
        yield _edge(name, "keypoints", row, rate_hz, 0, 1)
        yield _edge(name, "unkeypoints", keypoints(row, rate_hz, 0, 0), len(row), 3)
    for stage, parameters in (("unflanks", (9, 1, 5)), ("unkeypoints", (9, 1))):
        yield _edge("a number without end", stage, [0] * 12, *parameters)


def _lossless_edges(generator: np.random.Generator) -> Iterator[Edge]:
    for name, rows, limbs in (
        ("one sample", np.array([[-5]]), 0),
        ("samples of 2 bits", generator.integers(-2, 2, (3, 40)), 0),
        ("a flat stretch, then rails", np.array([[7] * 300 + _RAILS]), 0),
        ("pulses until the filter has settled", np.array([pulses(1100, 90) * 30]), 0),
        ("limb leads from rail to rail", generator.choice(_RAILS, (6, 30)), limbs_of(STANDARD)),
        ("32 rows", generator.integers(-40, 40, (32, 12)), 0),
    ):
        yield _edge(name, "lossless", rows, limbs)
        yield _edge(name, "unlossless", lossless(rows, limbs), rows.shape[1], len(rows), limbs)
    yield _edge("33 rows", "lossless", np.zeros((33, 1)), 0)
    for coded in ([255] * 8, [0] * 8, [177], [177] * 40):
        yield _edge("a code that no encoder writes", "unlossless", coded, 9, 1, 0)


def heartbeats(generator: np.random.Generator, rows: int, count: int) -> Integers:
    """Sharp waves 118.3 samples apart, as fast as the detector allows at 500 Hz, with a little noise."""
    wave = (90 - np.abs(np.arange(count) * 10 % 1183 - 300)).clip(0)
    beats: Integers = wave * generator.integers(3, 12, (rows, 1)) + generator.integers(-3, 4, (rows, count))
    return beats


def _predictive_edges(generator: np.random.Generator) -> Iterator[Edge]:
    for name, rows in (
        ("one sample", np.array([[-5]])),
        ("flat leads", np.full((3, 9), 7)),
        ("nine leads from rail to rail", generator.choice(_RAILS, (9, 12))),
        ("ordinary beats", heartbeats(generator, 2, 600)),
    ):
        yield _edge(name, "rotation", rows, 500)
        yield _edge(name, "template", rows, 500)
    for stage, limit in (("wavelet", 1 << 23), ("unwavelet", 1 << 24)):
        yield _edge("rail to rail", stage, generator.choice([-limit, limit], (1, 512)))
        yield _edge("a short row", stage, [[1, 2]])


def _beat_edges(generator: np.random.Generator) -> Iterator[Edge]:
    # Ordinary beats, a T wave, one that only the search back finds, a pause, and then much smaller beats.
    heights = [900, 0, -900, 0, 900, 300, 900, 0, 200, 0, 900, *[0] * 6, *[60, 0] * 5]
    train = np.concatenate([np.pad(height * np.array([1, 3, 4, 3, 1]) // 4, (0, 38)) for height in heights])
    yield _edge("beats of every kind", "beats", [train + generator.integers(-3, 4, len(train))], 125, 10)
    yield _edge(
        "twelve leads from rail to rail", "beats", np.tile(np.repeat(_RAILS, 28), (12, 1)), 1000, 4096
    )
    yield _edge("noise", "beats", generator.integers(-99, 99, (2, 900)), 360, 0)
    yield _edge("one sample", "beats", [[5]], 500, 0)


def _vcg_edges(generator: np.random.Generator) -> Iterator[Edge]:
    one, usual = 1 << VCG_BITS, order_of(LEADS)
    most, noise = MAX_WEIGHT * one, generator.integers(_LOW, _HIGH + 1, (8, 24))

    def furthest(weights: ArrayLike) -> Integers:
        """The frames that drive each axis highest and lowest."""
        highest = np.where(np.transpose(weights) < 0, _LOW, _HIGH)
        return np.hstack([highest, -1 - highest])

    def own(name: str, samples: Integers, *weights: Integers) -> Edge:
        rows = np.hstack([*map(as_columns, weights), samples])
        return _edge(name, "vcg", rows, OWN, len(weights) - 1, usual)

    for number, (name, weights) in enumerate(VCG_WEIGHTS.items()):
        frames = np.hstack([furthest(weights), noise])
        yield _edge(f"{name} from rail to rail", "vcg", frames, number, 0, usual)
        yield _edge(f"one frame of {name}", "vcg", noise[:, number, None], number, 0, order_of(PAPER_ORDER))
        rows = np.hstack([as_columns(generator.integers(-one, one, (3, 3))), noise])
        yield _edge(f"{name}, corrected", "vcg", rows, number, 1, order_of(PAPER_ORDER))
    largest = np.array([[most] * 8, [-most] * 8, [most - 1, 1 - most] * 4])
    yield own("the largest weights", furthest(largest), largest)
    yield own("the largest weights on one frame", furthest(largest)[:, 3:4], largest)
    yield own("ties", np.tile(_SMALL[36:45], (8, 1)), np.array([[1], [-1], [3]]) * np.full(8, one // 16))
    yield own(
        "ties in a correction", noise, generator.integers(-one, one, (3, 8)), np.eye(3, dtype=int) << 25
    )
    yield own("a correction that cancels", noise, largest[[0, 1, 1]], np.tile([most, most - 1, 3], (3, 1)))
    yield own("a weight out of range", noise[:, :1], largest + 1)
    yield own("a product out of range", noise[:, :1], largest[[0, 0, 0]], np.full((3, 3), most))
    yield own("a correction out of range", noise[:, :1], 0 * largest, np.full((3, 3), -(1 << 31)))
    yield own("weights and no sample", noise[:, :0], largest)
    yield _edge("a lead twice", "vcg", noise[:, :1], 0, 0, usual + 1)
    yield _edge("seven leads", "vcg", noise[:7, :1], 0, 0, usual)
