"""The heart vector over one representative beat, with the boundaries of its waves."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from host.errors import InputError
from host.recordings import FloatArray, Recording
from host.vcg.leads import eight_leads
from host.vcg.matrices import AXES, correction_from, matrix_from
from host.vcg.sources import has_eight_leads, in_millivolts, orthogonal_leads, orthogonal_names
from host.waves.beat import Beat, representative_beat
from host.waves.boundaries import Waves, find_waves, levelled

MEASURED = "measured"


@dataclass(frozen=True)
class MarkedBeat:
    """A representative beat in mV, zero before its QRS, and where its waves lie."""

    name: str
    beat: Beat
    waves: Waves

    @property
    def values_mv(self) -> FloatArray:
        return self.beat.values

    @property
    def times_ms(self) -> FloatArray:
        """From the QRS onset."""
        columns = np.arange(self.values_mv.shape[1], dtype=np.float64)
        return (columns - self.waves.qrs_onset) * (1000 / self.beat.rate_hz)

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self.beat.notes, *self.waves.notes)

    def between(self, first: int, last: int) -> FloatArray:
        return self.values_mv[:, first : last + 1]

    def transformed(self, matrix: FloatArray) -> "MarkedBeat":
        """X, Y and Z, with the boundaries that all the leads gave."""
        return replace(self, beat=replace(self.beat, values=matrix @ self.values_mv, names=AXES))


def mark_beat(leads_mv: Recording, judges: tuple[str, ...] | None = None) -> MarkedBeat:
    """`judges` are the leads that choose the beats and the boundaries; all, unless given."""
    beat = representative_beat(leads_mv, judges)
    if dead := [name for name, row in zip(beat.names, beat.values, strict=True) if np.isnan(row).any()]:
        raise InputError(f"every beat of {leads_mv.name} has missing samples in {', '.join(dead)}")
    waves = find_waves(beat, judges)
    notes = tuple(dict.fromkeys((*leads_mv.notes, *beat.notes)))
    return MarkedBeat(leads_mv.name, replace(levelled(beat, waves), notes=notes), waves)


def heart_vector(
    recording: Recording,
    matrix: str | Path | FloatArray | None = None,
    correction: str | Path | FloatArray | None = None,
    *,
    codes: bool = False,
) -> MarkedBeat:
    """X, Y and Z of the representative beat. `matrix` may be "measured", for the recording's own."""
    matrix = default_source(recording) if matrix is None else matrix
    if isinstance(matrix, str) and matrix == MEASURED:
        leads, weights = orthogonal_leads(recording), np.eye(3)
    else:
        leads, weights = eight_leads(recording), matrix_from(matrix)
    if correction is not None:
        weights = correction_from(correction) @ weights
    return mark_beat(in_millivolts(leads, codes)).transformed(weights)


def default_source(recording: Recording) -> str:
    """The paper's matrix, unless the recording is a vectorcardiogram and no more."""
    return MEASURED if orthogonal_names(recording) and not has_eight_leads(recording) else "mcfee"
