"""What lossy compression does to the ventricular gradient and the spatial QRS-T angle."""

from collections.abc import Iterator, Sequence

import numpy as np

from benchmarks.codecs import CODECS, written
from fixedpoint.codecs.base import Codec
from fixedpoint.codecs.lossless import LosslessCodec
from host.recordings import Recording
from host.streams import EncodeOptions, StreamFile
from host.vcg.concordance import concordance
from host.vcg.measures import Measures, measure_vcg
from host.vcg.vector import heart_vector

PRDS = (2, 5)


def decoded_measures(record: Recording, codec: Codec) -> Measures:
    """The beats and their boundaries are found anew in what was decoded."""
    with written(record, EncodeOptions(codec)) as (_, path):
        return measure_vcg(heart_vector(StreamFile(path).recording))


def change(before: Sequence[float], after: Sequence[float]) -> list[str]:
    agreement, sizes = concordance(before, after), np.abs(np.subtract(after, before))
    return [
        f"{agreement.value:.4f} ({agreement.low:.4f} to {agreement.high:.4f})",
        f"{np.median(sizes):.1f}",
        f"{sizes.max():.1f}",
    ]


def rows(records: Sequence[Recording]) -> Iterator[list[str]]:
    exact = [decoded_measures(record, LosslessCodec()).scalars() for record in records]
    for name, make in CODECS.items():
        for prd in PRDS:
            lossy = [decoded_measures(record, make(100 * prd)).scalars() for record in records]
            cells = [f"`{name}`", str(prd)]
            for measure in ("gradient_mv_ms", "qrs_t_angle_deg", "mean_qrs_t_angle_deg"):
                cells += change([each[measure] for each in exact], [each[measure] for each in lossy])
            yield cells
