"""The key-point coders as a low-power monitor calls them."""

import os
import subprocess
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from fixedpoint.codecs.keypoints import KeypointsCodec
from fixedpoint.errors import FormatError
from fixedpoint.pulse import flanks, keypoints
from hil.cycles import measure_cycles
from hil.emulator import Machine
from hil.firmware import BuildOptions, build_program
from hil.targets import open_target
from hil.verify.edges import pulses
from host.frontend import FrontEnd
from host.recordings import Recording
from host.streams.writing import EncodeOptions, plan
from host.targets import ModelTarget

CSRC = Path(__file__).parents[2] / "csrc"
# Pulses, a flat stretch, a slow ramp and noise.
ROW = np.concatenate(
    [pulses(2000, 170), np.full(1500, 3), np.arange(1500), np.random.default_rng(0).integers(-999, 999, 300)]
)


@pytest.fixture(scope="module")
def feed(tmp_path_factory):
    program = tmp_path_factory.mktemp("streaming") / "program"
    sources = [Path(__file__).with_name("streaming.c"), *CSRC.glob("kernels/*.c")]
    subprocess.run([os.environ.get("CC", "cc"), f"-I{CSRC}/include", *sources, "-o", program], check=True)

    def feed(*arguments):
        command = [program, *map(str, arguments)]
        done = subprocess.run(command, input=ROW.astype(np.int16).tobytes(), capture_output=True, check=True)
        return np.array(done.stdout.split(), dtype=np.int64).reshape(-1, 2).T

    return feed


@pytest.mark.parametrize("chunk", [1, 2, 63, 1000, 100_000])
def test_any_chunk_size_gives_the_models_bytes(feed, chunk):
    assert np.array_equal(feed(chunk)[1], keypoints.keypoints(ROW, 200, 0, 1))
    assert np.array_equal(feed(chunk, 384)[1], flanks.flanks(ROW, 200, 212, 384, 12))


@pytest.mark.parametrize("span", [40, 384])
def test_a_sample_can_be_decoded_within_two_spans(feed, span):
    fed, coded = feed(1, span)

    @cache
    def decodable(count):
        decoded = 0
        with suppress(FormatError):  # the bytes so far end in the middle of the row
            for flank in flanks._read(coded[:count], len(ROW), 212):
                decoded += getattr(flank, "length", 1)
        return decoded

    assert all(np.diff(fed) >= 0)
    for now in range(2 * span, len(ROW), 37):
        assert decodable(np.count_nonzero(fed <= now)) >= now - 2 * span


def test_the_state_fits_its_budget_on_the_m0plus(tmp_path):
    (tmp_path / "sizes.c").write_text(
        '#include "cardiorig/keypoints.h"\n'
        "size_t paper(void) { return sizeof(cr_keypoints); }\n"
        "size_t bounded(void) { return sizeof(cr_flanks) + 385 * sizeof(int16_t); }\n"
    )
    with Machine(build_program([tmp_path / "sizes.c"], BuildOptions("m0plus")).elf, "m0plus") as machine:
        assert machine.call("paper").r0 <= 128
        assert machine.call("bounded").r0 <= 1024


@pytest.mark.parametrize("codec", [KeypointsCodec(), KeypointsCodec(paper=True)], ids=["bounded", "paper"])
def test_red_and_infrared_under_real_time_acquisition_on_the_m0plus(codec):
    recording = Recording.from_array([ROW[:2400], ROW[50:2450] // 2], 200, ["red", "infrared"])
    options, parts = EncodeOptions(codec, FrontEnd(codes=True), segment_s=5), []
    planned = plan(recording, options)
    with open_target("emu:m0plus", signal=planned.codes) as device:
        cost = measure_cycles(device, recording, options, live=True, sink=parts.append)
    assert parts == list(ModelTarget().encode(planned.header, planned.segments()))
    assert cost.lost_samples == 0
