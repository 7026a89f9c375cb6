"""The ventricular gradient, the spatial QRS-T angle and the decartogram's indices."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.signal import savgol_filter

from host.recordings import FloatArray
from host.vcg.decartogram import FULL_SCALE_MV, Decartogram, decartogram
from host.vcg.vector import MarkedBeat

_T_SMOOTHING_S = 0.06


@dataclass(frozen=True)
class Vector:
    """X points left, Y down and Z back."""

    x: float
    y: float
    z: float

    @property
    def length(self) -> float:
        return math.hypot(self.x, self.y, self.z)

    @property
    def azimuth_deg(self) -> float:
        """In the horizontal plane: 0 is left, 90 back and -90 front."""
        return math.degrees(math.atan2(self.z, self.x))

    @property
    def elevation_deg(self) -> float:
        """Above the horizontal plane."""
        return math.degrees(math.atan2(-self.y, math.hypot(self.x, self.z)))

    def angle_deg(self, other: "Vector") -> float:
        """0 to 180, or NaN if either has no length."""
        if not (self.length and other.length):
            return math.nan
        one, two = (np.array([each.x, each.y, each.z]) for each in (self, other))
        return math.degrees(math.atan2(np.linalg.norm(np.cross(one, two)), one @ two))


@dataclass(frozen=True)
class Measures:
    gradient_mv_ms: Vector  # the integral from the QRS onset to the T end
    qrs_area_mv_ms: Vector
    t_area_mv_ms: Vector  # from the QRS end
    qrs_peak_mv: Vector  # the longest vector of the loop
    t_peak_mv: Vector
    decartogram: Decartogram

    @property
    def qrs_t_angle_deg(self) -> float:
        """Between the longest vectors, as in the paper."""
        return self.qrs_peak_mv.angle_deg(self.t_peak_mv)

    @property
    def mean_qrs_t_angle_deg(self) -> float:
        """Between the areas."""
        return self.qrs_area_mv_ms.angle_deg(self.t_area_mv_ms)

    def scalars(self) -> dict[str, float]:
        """Those whose agreement between two vectorcardiograms is reported."""
        gradient = self.gradient_mv_ms
        return {
            "gradient_mv_ms": gradient.length,
            "gradient_x_mv_ms": gradient.x,
            "gradient_y_mv_ms": gradient.y,
            "gradient_z_mv_ms": gradient.z,
            "qrs_t_angle_deg": self.qrs_t_angle_deg,
            "mean_qrs_t_angle_deg": self.mean_qrs_t_angle_deg,
            "left_index_ms": self.decartogram.left_index_ms,
            "right_index_ms": self.decartogram.right_index_ms,
        }


@dataclass(frozen=True)
class Curve:
    """One vectorcardiogram of a report or a plot."""

    label: str
    vector: MarkedBeat
    measures: Measures

    @property
    def notes(self) -> tuple[str, ...]:
        found = self.measures.decartogram
        outgrown = (
            f"{self.label}: the QRS outgrows --full-scale {found.full_scale_mv:g}, so the indices are too low"
        )
        return (*self.vector.notes, *[outgrown] * found.saturated)


def measure_vcg(vector: MarkedBeat, full_scale_mv: float = FULL_SCALE_MV) -> Measures:
    waves, rate_hz = vector.waves, vector.beat.rate_hz
    qrs = vector.between(waves.qrs_onset, waves.qrs_end)

    # The top of a T wave is so flat that hum or noise would decide where it lies.
    slow = savgol_filter(vector.values_mv, 2 * max(round(_T_SMOOTHING_S * rate_hz / 2), 1) + 1, 2)

    def area(first: int, last: int) -> Vector:
        return Vector(*(float(np.trapezoid(axis, dx=1000 / rate_hz)) for axis in vector.between(first, last)))

    return Measures(
        gradient_mv_ms=area(waves.qrs_onset, waves.t_end),
        qrs_area_mv_ms=area(waves.qrs_onset, waves.qrs_end),
        t_area_mv_ms=area(waves.qrs_end, waves.t_end),
        qrs_peak_mv=_longest(qrs),
        t_peak_mv=_longest(slow[:, waves.t_onset : waves.t_end + 1]),
        decartogram=decartogram(qrs, rate_hz, full_scale_mv),
    )


def _longest(loop: FloatArray) -> Vector:
    """Between samples, on a parabola: at 500 Hz a QRS vector turns by some degrees from one to the next."""
    lengths = np.linalg.norm(loop, axis=0)
    top = int(lengths.argmax())
    if not 0 < top < len(lengths) - 1:
        return Vector(*loop[:, top].tolist())
    before, at, after = lengths[top - 1 : top + 2]
    shift = (before - after) / (2 * (before - 2 * at + after))
    weights = [shift * (shift - 1) / 2, 1 - shift**2, shift * (shift + 1) / 2]
    return Vector(*(loop[:, top - 1 : top + 2] @ weights).tolist())
