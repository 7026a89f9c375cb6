"""How far a transform's X, Y and Z lie from the measured ones."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from host.recordings import FloatArray
from host.vcg.concordance import MIN_PAIRS, Concordance, concordance


@dataclass(frozen=True)
class PairError:
    name: str
    rms_uv: tuple[float, ...]  # of X, Y and Z
    correlation: tuple[float, ...]
    # Of the transformed beat and of the measured one; empty if the pair shows no beat.
    measures: dict[str, tuple[float, float]]


@dataclass(frozen=True)
class Validation:
    pairs: tuple[PairError, ...]

    @property
    def rms_uv(self) -> tuple[float, ...]:
        """The mean over the pairs, for X, Y and Z."""
        return tuple(np.mean([pair.rms_uv for pair in self.pairs], axis=0).tolist())

    @property
    def spatial_rms_uv(self) -> float:
        """Of the distance between the two vectors; the mean over the pairs."""
        return float(np.linalg.norm([pair.rms_uv for pair in self.pairs], axis=1).mean())

    @property
    def rms_sd_uv(self) -> tuple[float, ...] | None:
        errors = [pair.rms_uv for pair in self.pairs]
        return tuple(np.std(errors, axis=0, ddof=1).tolist()) if len(errors) > 1 else None

    @property
    def correlation(self) -> tuple[float, ...]:
        return tuple(np.mean([pair.correlation for pair in self.pairs], axis=0).tolist())

    @property
    def concordance(self) -> dict[str, Concordance]:
        """Of each measure, over the pairs. Empty with fewer than three."""
        measured = [pair.measures for pair in self.pairs if pair.measures]
        if len(measured) < MIN_PAIRS:
            return {}
        return {name: concordance(*np.array([each[name] for each in measured]).T) for name in measured[0]}


def signal_errors(moments: FloatArray, matrix: FloatArray) -> tuple[Sequence[float], Sequence[float]]:
    """The RMS error in uV and Pearson's r of each axis, from the moments of the leads, X, Y, Z and 1."""
    leads = matrix.shape[1]
    ours, theirs = np.pad(matrix, ((0, 0), (0, 4))), np.eye(3, leads + 4, leads)
    covariance = moments - np.outer(moments[-1], moments[-1])

    def mean_product(products: FloatArray, one: FloatArray, other: FloatArray) -> FloatArray:
        return np.diag(one @ products @ other.T)

    squares = mean_product(moments, ours - theirs, ours - theirs).clip(min=0)
    spread = np.sqrt(
        (mean_product(covariance, ours, ours) * mean_product(covariance, theirs, theirs)).clip(0)
    )
    correlation = mean_product(covariance, ours, theirs) / np.where(spread > 0, spread, np.nan)
    return (1000 * np.sqrt(squares)).tolist(), correlation.clip(-1, 1).tolist()
