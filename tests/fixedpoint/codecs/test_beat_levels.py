import numpy as np
import pytest

from fixedpoint.codecs.beat import BeatCodec
from fixedpoint.frontend.adc import Adc
from fixedpoint.predictive.levels import quantise
from fixedpoint.predictive.wavelet import BLOCK
from host.frontend import FrontEnd
from host.streams.writing import EncodeOptions, plan
from host.synth import synthesize_ecg
from host.targets import KernelTarget, ModelTarget


def test_the_one_coefficient_of_band_0_has_no_neighbour():
    coefficients = np.full((1, BLOCK), 1000)
    coefficients[0, 0] = 45  # between the two dead zones
    assert quantise(coefficients, np.full(BLOCK, 64))[0][0, 0] == 0


@pytest.mark.slow
def test_the_model_and_the_c_write_the_same_bytes_for_whole_noisy_segments():
    front_end = FrontEnd(adc=Adc(noise_rms_nv=30_000))
    planned = plan(synthesize_ecg(seconds=60), EncodeOptions(BeatCodec(), front_end))
    ours, theirs = (
        list(each.encode(planned.header, planned.segments())) for each in (ModelTarget(), KernelTarget())
    )
    assert ours == theirs
