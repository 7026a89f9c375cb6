"""A decartogram by the dipole model. docs/vcg.md has the definition, which is our own.

A uniform double layer on a cap of the unit sphere has a dipole moment in proportion to the disc that its rim
encloses. So a heart vector of length D stands for the cap whose half-angle a has sin(a)^2 = D / full scale.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from fixedpoint.errors import ParameterError
from host.output import staged
from host.recordings import FloatArray

FULL_SCALE_MV = 4.0
# Each ventricle's region is the cap around this azimuth in the horizontal plane.
REGION_AZIMUTHS_DEG = {"left": 45.0, "right": -135.0}
REGION_RADIUS_DEG = 60.0

_INSTANTS = 400
_TINY_RAD = 1e-6


def direction(azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> FloatArray:
    """Unit vectors, [..., axis]. Azimuth runs from left (0) to back (90); elevation is positive upwards."""
    azimuth, elevation = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(elevation_deg))
    level = np.cos(elevation)
    return np.stack([level * np.cos(azimuth), -np.sin(elevation), level * np.sin(azimuth)], axis=-1)


@dataclass(frozen=True)
class Decartogram:
    """The activation front at evenly spaced instants of the QRS complex."""

    centres: FloatArray  # unit vectors, [axis, instant]
    radii_rad: FloatArray
    qrs_ms: float
    full_scale_mv: float

    @property
    def saturated(self) -> bool:
        """Whether the heart vector outgrew the full scale, where the front stays a hemisphere."""
        return bool(self.radii_rad.max() >= np.pi / 2)

    @property
    def left_index_ms(self) -> float:
        return self._mean_duration_ms(REGION_AZIMUTHS_DEG["left"])

    @property
    def right_index_ms(self) -> float:
        return self._mean_duration_ms(REGION_AZIMUTHS_DEG["right"])

    def duration_ms(self, azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> FloatArray:
        """For how long the front covers each of these points."""
        points = direction(azimuth_deg, elevation_deg)
        covered = np.zeros(points.shape[:-1])
        for centre, radius in zip(self.centres.T, self.radii_rad, strict=True):
            covered += points @ centre > math.cos(radius)
        return covered * self.qrs_ms / len(self.radii_rad)

    def _mean_duration_ms(self, azimuth_deg: float) -> float:
        radius = math.radians(REGION_RADIUS_DEG)
        apart = np.arccos((direction(azimuth_deg, 0) @ self.centres).clip(-1, 1))
        shared = _overlap(self.radii_rad, radius, apart)
        return float(self.qrs_ms * shared.mean() / (2 * np.pi * (1 - math.cos(radius))))


def decartogram(qrs_mv: FloatArray, rate_hz: float, full_scale_mv: float = FULL_SCALE_MV) -> Decartogram:
    """`qrs_mv` is [axis, sample], from the QRS onset to its end."""
    if not 0.01 <= full_scale_mv <= 1000:
        raise ParameterError(f"--full-scale must be 0.01 to 1000 mV, not {full_scale_mv:g}")
    steps = qrs_mv.shape[1] - 1
    instants = (np.arange(_INSTANTS) + 0.5) * steps / _INSTANTS
    vectors = np.array([np.interp(instants, np.arange(steps + 1), axis) for axis in qrs_mv])
    lengths = np.linalg.norm(vectors, axis=0)
    radii = np.arcsin(np.sqrt((lengths / full_scale_mv).clip(max=1)))
    return Decartogram(
        vectors / np.where(lengths > 0, lengths, 1), radii, 1000 * steps / rate_hz, full_scale_mv
    )


def write_map(path: Path, found: Decartogram, inputs: Iterable[Path] = ()) -> None:
    """A CSV row for each point of a 5 degree grid."""
    azimuths, elevations = (grid.ravel() for grid in np.meshgrid(range(-180, 180, 5), range(-90, 91, 5)))
    rows = np.column_stack([azimuths, elevations, found.duration_ms(azimuths, elevations)])
    with staged(path, inputs) as scratch:
        np.savetxt(scratch, rows, "%d,%d,%.2f", header="azimuth_deg,elevation_deg,duration_ms", comments="")


def _overlap(first: FloatArray, second: float, apart: FloatArray) -> FloatArray:
    """The area that two caps share, from their half-angles and the angle between their centres.

    The centres and one crossing of the rims form a spherical triangle. Where the rims do not cross, its
    angles come to 0 or pi, and the same sum gives nothing or the whole of the smaller cap.
    """
    a, b, d = first.clip(min=_TINY_RAD), np.full_like(first, second), apart.clip(_TINY_RAD, np.pi - _TINY_RAD)

    def angle(opposite: FloatArray, one: FloatArray, other: FloatArray) -> FloatArray:
        cosine = (np.cos(opposite) - np.cos(one) * np.cos(other)) / (np.sin(one) * np.sin(other))
        angles: FloatArray = np.arccos(cosine.clip(-1, 1))
        return angles

    area: FloatArray = 2 * (np.pi - angle(d, a, b) - np.cos(a) * angle(b, d, a) - np.cos(b) * angle(a, d, b))
    return area.clip(min=0)
