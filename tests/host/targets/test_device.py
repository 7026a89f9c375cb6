import re
from dataclasses import replace

import numpy as np
import pytest

from fixedpoint.codecs.dct import DctCodec
from fixedpoint.frontend.filter import Band
from fixedpoint.stages import STAGES, stage_named
from fixedpoint.transform.dct import WIDTHS
from hil.targets import open_target
from host.errors import CapacityError
from host.streams import EncodeOptions
from host.streams.writing import plan
from host.synth import synthesize_ecg
from host.targets import KernelTarget


@pytest.fixture(scope="module")
def target():
    with open_target("emu") as target:
        yield target


def encoded(target, planned):
    return b"".join(target.encode(planned.header, planned.segments()))


def test_the_device_says_what_it_is(target):
    identity = target.identity
    assert (identity.board, identity.core, identity.clock_hz) == ("nucleo-f411re", "m4", 100_000_000)
    assert (identity.counter, identity.stages) == ("modelled", tuple(stage.name for stage in STAGES))
    assert 80_000 < identity.buffer_bytes < 128 * 1024


def test_a_stage_worked_by_hand(target):
    assert target.run_stage(stage_named("derive"), np.array([[3], [10]])).tolist() == [7, -6, -2, 9]


@pytest.mark.parametrize(
    "width", [*(pytest.param(width, marks=pytest.mark.slow) for width in WIDTHS[:-1]), WIDTHS[-1]]
)
def test_ten_seconds_of_eight_leads_fit_with_every_option_that_takes_memory(target, width):
    codec = DctCodec(width=width, align=True)
    planned = plan(synthesize_ecg(), EncodeOptions(codec, band=Band.DIAGNOSTIC, notch_hz=50))
    assert encoded(target, planned) == encoded(KernelTarget(), planned)


def test_a_segment_that_is_too_large_names_the_longest_that_fits(target):
    recording = synthesize_ecg(30)
    with pytest.raises(CapacityError, match=r"--segment [\d.]+") as refusal:
        encoded(target, plan(recording, EncodeOptions(segment_s=30)))
    seconds = float(re.search(r"--segment ([\d.]+)", str(refusal.value))[1])
    with pytest.raises(CapacityError):
        encoded(target, plan(recording, EncodeOptions(segment_s=seconds + 0.004)))
    planned = plan(replace(recording, length=round(500 * seconds)), EncodeOptions(segment_s=seconds))
    assert encoded(target, planned) == encoded(KernelTarget(), planned)


def test_a_stage_input_that_is_too_large_is_refused(target):
    with pytest.raises(CapacityError):
        target.run_stage(stage_named("measure"), np.zeros(70_000, dtype=np.int64))
