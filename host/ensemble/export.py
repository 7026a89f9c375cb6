"""An ensemble as CSV files."""

import csv
import math
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from host.ensemble.results import GROUP_NAMES, Ensemble
from host.output import plain, staged


def write_beats(ensemble: Ensemble, path: Path | str, inputs: Iterable[Path] = ()) -> None:
    """A row for each beat."""
    rate_hz = float(ensemble.rate_hz)
    columns = (ensemble.samples, ensemble.membership, ensemble.correlations, ensemble.shifts_s)
    rows = (
        (
            sample,
            f"{sample / rate_hz:.6f}",
            GROUP_NAMES[group],
            _cell(fit, ".6f"),
            _cell(1000 * shift, "z.2f"),
        )
        for sample, group, fit, shift in zip(*columns, strict=True)
    )
    _write(Path(path), inputs, ("sample", "time", "group", "correlation", "shift_ms"), rows)


def write_vectors(ensemble: Ensemble, path: Path | str, inputs: Iterable[Path] = ()) -> None:
    """A column for each eigenvector. Its heading starts with the group, so no lead's name makes a formula."""
    heading, columns = ["time"], [ensemble.time_s]
    for group in ensemble.groups:
        for lead, component in np.argwhere(group.amplitudes > 0):
            name = plain(ensemble.leads[lead]).replace(";", "_")  # which some spreadsheets split cells at
            heading.append(f"{group.name}_{name}_{component + 1}")
            columns.append(group.vectors[lead, component])
    _write(Path(path), inputs, heading, ([f"{value:.9g}" for value in row] for row in np.transpose(columns)))


def _cell(value: float, style: str) -> str:
    return "" if math.isnan(value) else format(float(value), style)


def _write(
    path: Path, inputs: Iterable[Path], heading: Sequence[str], rows: Iterable[Sequence[object]]
) -> None:
    with staged(path, inputs) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(heading)
        writer.writerows(rows)
