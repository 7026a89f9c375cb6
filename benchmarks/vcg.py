"""What compression does to the gradient and the QRS-T angle, and how a fitted matrix compares with Kors."""

from collections.abc import Iterator, Sequence
from itertools import permutations

import numpy as np

from benchmarks.codecs import CODECS, written
from benchmarks.support.markdown import table
from benchmarks.support.records import ecg_set, resting_set
from benchmarks.support.running import run_script
from fixedpoint.codecs.base import Codec
from fixedpoint.codecs.lossless import LosslessCodec
from host.recordings import Recording
from host.streams import EncodeOptions, StreamFile
from host.vcg.concordance import concordance
from host.vcg.fit import Pair, fit_matrix
from host.vcg.measures import Measures, measure_vcg
from host.vcg.vector import heart_vector

PRDS = (2, 5)
MEASURES = {
    "gradient_mv_ms": ("gradient's length", "mV·ms"),
    "qrs_t_angle_deg": ("QRS-T angle", "°"),
    "mean_qrs_t_angle_deg": ("angle of the areas", "°"),
}


def decoded_measures(record: Recording, codec: Codec) -> Measures:
    """The beats and their boundaries are found anew in what was decoded."""
    with written(record, EncodeOptions(codec)) as (_, path):
        return measure_vcg(heart_vector(StreamFile(path).recording))


def change(before: Sequence[float], after: Sequence[float]) -> list[str]:
    found = concordance(before, after)
    largest = np.abs(np.subtract(after, before)).max()
    return [f"{found.value:.4f} ({found.low:.4f} to {found.high:.4f})", f"{largest:.1f}"]


def compression_rows(records: Sequence[Recording]) -> Iterator[list[str]]:
    exact = [decoded_measures(record, LosslessCodec()).scalars() for record in records]
    for name, make in CODECS.items():
        for prd in PRDS:
            lossy = [decoded_measures(record, make(100 * prd)).scalars() for record in records]
            cells = [f"`{name}`", str(prd)]
            for measure in MEASURES:
                cells += change([each[measure] for each in exact], [each[measure] for each in lossy])
            yield cells


def fit_rows(records: Sequence[Recording]) -> Iterator[list[str]]:
    for fitted, judged in permutations(records, 2):
        found = fit_matrix([Pair(fitted, fitted)], test=[Pair(judged, judged)])
        for name, each in ((f"fitted on {fitted.name}", found.test), ("Kors", found.published["kors"])):
            if each:
                errors = [f"{uv:.0f}" for uv in (each.spatial_rms_uv, *each.rms_uv)]
                yield [judged.name, name, *errors, ", ".join(f"{r:.2f}" for r in each.correlation)]


def main() -> None:
    heading = [cell for name, unit in MEASURES.values() for cell in (name, f"largest change, {unit}")]
    print(table("What compression costs", ["codec", "PRD", *heading], compression_rows(resting_set())))
    heading = ["judged on", "matrix", "RMS error, µV", "X", "Y", "Z", "r of X, Y, Z"]
    print(table("A fit beside Kors", heading, fit_rows(list(ecg_set("PTB")))))


if __name__ == "__main__":
    run_script(main)
