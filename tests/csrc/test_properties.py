"""The model against the C, on input that Hypothesis makes up. Refusals must agree too."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from fixedpoint.codecs.dct import DctCodec
from fixedpoint.errors import FormatError, ParameterError
from fixedpoint.stages import STAGES
from fixedpoint.tables import FILTERS
from fixedpoint.transform.dct import WIDTHS
from fixedpoint.vcg import LEADS, order_of
from host.targets import KernelTarget, ModelTarget

WORD = st.integers(-32768, 32767)
BYTE = st.integers(0, 255) | st.integers(0, 2) | st.sampled_from([128, 255])
LENGTH = st.tuples(st.integers(1, 150))
PAIR = st.tuples(st.just(2), st.integers(1, 80))
BLOCKS = st.tuples(st.integers(1, 2), st.integers(1, 8) | st.just(8), st.sampled_from([64, *WIDTHS]))
FLAG = st.integers(0, 1)
STEP = st.integers(16, 65535) | st.sampled_from([15, 16, 128, 129])
PULSE = WORD | st.integers(-3, 3) | st.integers(-300, 300)
RATE = st.integers(0, 1100) | st.just(100_000)
ERROR = st.integers(0, 300) | st.sampled_from([0, 1, 16384, 16385])
LIMBS = st.integers(-1, 1 << 30) | st.sampled_from([0, 1 | 2 << 5 | 3 << 10, 2 | 1 << 5 | 3 << 25])
SETTINGS = st.builds(
    DctCodec, st.integers(0, 5000), st.sampled_from(WIDTHS), st.integers(1, 8), passes=st.integers(1, 16)
)

# For each stage: its elements, its shape and its parameters.
INPUTS = {
    "filter": (
        WORD,
        LENGTH,
        st.sampled_from(list(FILTERS)),
        st.integers(0, 3),
        st.sampled_from([0, 50, 60, 55]),
    ),
    "measure": (WORD, LENGTH),
    "align": (WORD, PAIR),
    "normalise": (st.integers(-3000, 3000), LENGTH, st.integers(-500, 500), st.integers(2500, 65535)),
    "dct": (st.integers(-2048, 2048), BLOCKS),
    "scan": (WORD, BLOCKS, FLAG),
    "quantise": (st.integers(-(1 << 18), 1 << 18), LENGTH, STEP),
    "pack": (WORD | st.integers(-130, 130), LENGTH, FLAG),
    "runs": (BYTE, LENGTH),
    "bwt": (BYTE, LENGTH),
    "mtf": (BYTE, LENGTH),
    "entropy": (BYTE, LENGTH),
    "unentropy": (BYTE, st.tuples(st.integers(1, 3)), st.integers(0, 5)),
    "unmtf": (BYTE, LENGTH),
    "unbwt": (BYTE, LENGTH, st.integers(-1, 20)),
    "unruns": (st.integers(0, 255), LENGTH, st.integers(0, 5000)),
    "unpack": (BYTE, LENGTH, FLAG),
    "dequantise": (WORD, LENGTH, STEP),
    "unscan": (WORD, BLOCKS, FLAG),
    "idct": (st.integers(-7000, 7000), BLOCKS),
    "denormalise": (WORD, LENGTH, WORD, st.integers(0, 65535), st.integers(2, 16) | st.just(12)),
    "derive": (WORD, PAIR),
    "beats": (
        WORD | st.integers(-3, 3),
        st.tuples(st.integers(1, 3), st.integers(1, 700)),
        st.integers(124, 300),
        st.integers(0, 20),
    ),
    "rotation": (PULSE, st.tuples(st.integers(1, 9), st.integers(1, 40)), st.integers(0, 5001)),
    "template": (PULSE, st.tuples(st.integers(1, 3), st.integers(1, 500)), st.integers(-1, 200)),
    "wavelet": (st.integers(-(1 << 23), 1 << 23), st.just((1, 512))),
    "unwavelet": (st.integers(-(1 << 24), 1 << 24), st.just((1, 512))),
    "vcg": (
        WORD | st.integers(-1024, 1024),
        st.tuples(st.sampled_from([8] * 9 + [7]), st.integers(1, 30)),
        st.sampled_from([0, 1, 2, 3, 3, 3, 4, -1]),
        st.sampled_from([0, 0, 1, 1, 2]),
        st.permutations(LEADS).map(order_of) | st.sampled_from([order_of(LEADS)] * 3 + [-1, 0, 1 << 24]),
    ),
    "keypoints": (PULSE, LENGTH, RATE, st.sampled_from([0, 0, 500, 1 << 23]), FLAG),
    "unkeypoints": (BYTE, st.tuples(st.integers(1, 8)), st.integers(0, 40), st.integers(0, 3)),
    "flanks": (PULSE, LENGTH, RATE, ERROR, st.integers(1, 200), st.sampled_from([2, 12, 16])),
    "unflanks": (BYTE, st.tuples(st.integers(1, 8)), st.integers(0, 40), st.integers(0, 3), ERROR),
    "lossless": (PULSE, st.tuples(st.integers(1, 13), st.integers(1, 20)), LIMBS),
    "unlossless": (BYTE, st.tuples(st.integers(1, 8)), st.integers(0, 6), st.integers(0, 3), LIMBS),
    "rate": (
        WORD,
        st.tuples(st.integers(1, 9), st.integers(1, 70)),
        st.sampled_from([12, 16]),
        SETTINGS.map(lambda codec: int.from_bytes(codec.to_bytes(), "little")),
    ),
}


def outcome(target, stage, values, parameters):
    try:
        return target.run_stage(stage, values, *parameters).tolist()
    except (FormatError, ParameterError):
        return "refused"


@pytest.mark.parametrize("stage", STAGES, ids=lambda stage: stage.name)
@settings(max_examples=50)
@given(data=st.data())
def test_the_c_equals_the_model(stage, data):
    elements, shape, *strategies = INPUTS[stage.name]
    values = data.draw(arrays(np.int64, shape, elements=elements))
    parameters = [data.draw(each) for each in strategies]
    assert outcome(KernelTarget(), stage, values, parameters) == outcome(
        ModelTarget(), stage, values, parameters
    )


@pytest.mark.parametrize("period", [1, 2, 5, 6, 7, 64, 1000, 2048, 4095])
@pytest.mark.parametrize("size", [4096, 4093])
def test_the_sort_is_right_on_repetitive_chunks(period, size):
    chunk = np.resize(np.random.default_rng(period).integers(0, 2, period), size)
    stage = next(stage for stage in STAGES if stage.name == "bwt")
    assert outcome(KernelTarget(), stage, chunk, ()) == outcome(ModelTarget(), stage, chunk, ())
