"""Fit the first weights of the `beat` codec's arithmetic coder: `python -m benchmarks.train_beat`.

It reads only LUDB, so the figures on all other records are of records that the weights have not seen.
The weights are part of the stream format: other weights need another codec number.
"""

import textwrap
from pathlib import Path

import numpy as np
from scipy import optimize, sparse, special

from benchmarks.support.records import filtered, record_paths
from benchmarks.support.running import run_script
from fixedpoint.codecs.base import directly
from fixedpoint.codecs.beat import BeatCodec
from fixedpoint.predictive.coder import Context, Writer
from fixedpoint.predictive.syntax import WEIGHTS
from host.recordings import FloatArray, open_recording
from host.streams.writing import EncodeOptions, plan

PATH = Path(__file__).resolve().parents[1] / "fixedpoint" / "predictive" / "priors.py"
_PRDS_HUNDREDTHS = (300, 500, 800)


class _Notebook(Writer):
    def __init__(self) -> None:
        super().__init__()
        self.decisions: list[tuple[int, int, int, bool]] = []

    def bit(self, context: Context, bit: bool) -> bool:
        self.decisions.append((*context, bit))
        return bit


def main() -> None:
    headers = record_paths("ludb/*.hea")
    tables, shares = [], []
    for number, path in enumerate(headers):
        record = open_recording(path)
        for turn, variant in enumerate((record, filtered(record))):
            codec = BeatCodec(_PRDS_HUNDREDTHS[(number + turn) % len(_PRDS_HUNDREDTHS)])
            planned, notebook = plan(variant, EncodeOptions(codec)), _Notebook()
            codec.write(notebook, next(planned.segments())[1], planned.header, directly)
            table, counts = np.unique(notebook.decisions, axis=0, return_counts=True)
            tables.append(table)
            shares.append(counts * 5000 / counts.sum())  # each file counts alike
    table, share = np.concatenate(tables), np.concatenate(shares)
    cells = np.arange(len(table)).repeat(3), table[:, :3].ravel()
    design = sparse.csr_array((np.ones(3 * len(table)), cells), shape=(len(table), WEIGHTS))

    def loss(weights: FloatArray) -> tuple[float, FloatArray]:
        odds = design @ weights
        cost = share @ (np.logaddexp(0, odds) - table[:, 3] * odds) + weights @ weights
        return cost, design.T @ (share * (special.expit(odds) - table[:, 3])) + 2 * weights

    fit = optimize.minimize(loss, np.zeros(WEIGHTS), jac=True, method="L-BFGS-B")
    priors = ", ".join(map(str, np.rint(16 * fit.x).clip(-128, 127).astype(int)))
    body = textwrap.fill(priors + ",", 108, initial_indent="    ", subsequent_indent="    ")
    PATH.write_text(
        '"""The coder\'s first weights, in Q4. `python -m benchmarks.train_beat` fitted them to LUDB."""\n\n'
        f"# fmt: off\nPRIORS = (\n{body}\n)\n",
        encoding="utf-8",
    )


if __name__ == "__main__":
    run_script(main)
