import tracemalloc
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from fixedpoint.frontend.adc import Adc
from host.errors import CapacityError, InputError
from host.frontend import FrontEnd
from host.recordings import Channel, Recording
from host.targets import ModelTarget
from host.vcg.matrices import LEADS, load_matrix
from host.vcg.synthesis import synthesize_vcg

KORS, CODES = load_matrix("kors"), FrontEnd(codes=True)
SAMPLES = np.random.default_rng(0).integers(-2000, 2000, (8, 300))


def recording(values=SAMPLES, scales=0.005, baselines=0, unit="mV", names=LEADS):
    each = zip(names, np.broadcast_to(scales, 8), np.broadcast_to(baselines, 8), strict=True)
    return Recording.from_array(values, 500, [Channel(name, unit, *rest) for name, *rest in each])


def error_in_codes(made, expected):
    return np.nanmax(np.abs(made.physical() - expected)) / abs(made.channels[0].scale)


@pytest.mark.parametrize(
    "front_end", [None, CODES, FrontEnd(adc=Adc(offset_codes=30)), FrontEnd(codes=True, invert=True)]
)
def test_it_is_the_product(front_end):
    source, correction = recording(), np.array([[1, 0.2, 0], [0, 1.5, 0], [-0.3, 0, 2]])
    made = synthesize_vcg(source, "kors", correction, front_end)
    assert (made.names, made.notes) == (("X", "Y", "Z"), ())
    assert error_in_codes(made, correction @ KORS @ source.physical()) < 0.51


@pytest.mark.parametrize(
    "source",
    [
        recording(scales=np.arange(1, 9) / 1000, baselines=np.arange(8) * 99),
        recording(scales=[0.005, -0.005] * 4, baselines=0.3),
        recording(SAMPLES + 2048, baselines=2048),
        recording(SAMPLES * 16, baselines=-30000),
        recording(SAMPLES * 16 + 32768),
        recording(SAMPLES + 5_000_000 * np.arange(8)[:, None]),
    ],
)
def test_codes_of_any_gain_and_baseline(source):
    made = synthesize_vcg(source, "kors", front_end=CODES)
    assert error_in_codes(made, KORS @ source.physical()) < 0.51
    assert np.array_equal(made.read(), np.rint(made.read()))


def test_derived_limb_leads_are_not_rounded():
    source = recording(names=("aVR", "aVL", *LEADS[2:]))
    avr, avl, *chest = source.physical()
    expected = KORS @ [(avl - avr) * 2 / 3, -(4 * avr + 2 * avl) / 3, *chest]
    assert error_in_codes(synthesize_vcg(source, "kors", front_end=CODES), expected) < 0.51


def test_leads_without_a_unit_share_one_fit():
    source = recording(SAMPLES * np.arange(1, 9)[:, None] + 500, 1.0, unit="")
    made = synthesize_vcg(source, "kors")
    assert len({channel.scale for channel in made.channels}) == 1
    assert error_in_codes(made, KORS @ source.physical()) < 0.51 + np.abs(KORS).sum(axis=1).max() / 2
    mixed = replace(source, channels=(Channel("I", "mV"), *source.channels[1:]))
    with pytest.raises(InputError, match="--unit"):
        synthesize_vcg(mixed)


def test_gaps_stay_and_clipping_is_told():
    values = SAMPLES.astype(float)
    values[3, 10:20], values[7, 50:53] = np.nan, 3000
    made = synthesize_vcg(recording(values))
    assert [np.flatnonzero(np.isnan(row)).tolist() for row in made.read()] == [list(range(10, 20))] * 3
    assert "0.02 s, where there are gaps in V2" in made.notes[0]
    assert "clipped samples: 3 in V6" in made.notes[1]
    values[3] = np.nan
    with pytest.raises(InputError, match="every sample of V2 is missing"):
        synthesize_vcg(recording(values))


def test_a_product_out_of_range_is_refused_before_any_reading():
    with pytest.raises(InputError, match="beyond ±16"):
        synthesize_vcg(recording(), KORS * 10, np.eye(3) * 10)


def test_a_small_device_gets_pieces_that_fit():
    class Small(ModelTarget):
        identity = replace(ModelTarget.identity, buffer_bytes=1000)

        def run_stage(self, stage, values, *parameters):
            result = super().run_stage(stage, values, *parameters)
            assert 2 * values.size + 4 * result.size + 8 <= 1000
            return result

    arguments = recording(), KORS / 3, np.eye(3) * 2, FrontEnd(adc=Adc(noise_rms_nv=9000))
    whole, device = synthesize_vcg(*arguments).read(), Small()
    assert np.array_equal(synthesize_vcg(*arguments, device).read(7, 250), whole[:, 7:250])
    device.identity = replace(device.identity, stages=("dct",))
    with pytest.raises(CapacityError, match="lacks the vcg stage"):
        synthesize_vcg(*arguments, device)


def test_memory_does_not_grow_with_the_recording():
    long = Recording("long", Fraction(500), recording().channels, 1 << 20, lambda a, b: np.ones((8, b - a)))
    tracemalloc.start()
    made = synthesize_vcg(long)
    assert made.read(made.length - 1).tolist() == [[1], [1], [-1]]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 32 << 20  # the whole would take 64 MB
