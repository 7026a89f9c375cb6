"""The fit itself. Every pair has the same weight, however long it is."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from fixedpoint.tables import VCG_MATRICES
from host.errors import InputError
from host.recordings import FloatArray
from host.vcg.concordance import MIN_PAIRS
from host.vcg.fit.alignment import Alignment, refine
from host.vcg.fit.interval import WHOLE, Interval
from host.vcg.fit.pairs import Pair, moments, side_by_side, whole_moments
from host.vcg.fit.validation import PairError, Validation, signal_errors
from host.vcg.leads import eight_leads
from host.vcg.matrices import AXES, load_matrix
from host.vcg.measures import measure_vcg
from host.vcg.sources import in_millivolts, orthogonal_leads
from host.vcg.vector import MEASURED, MarkedBeat, mark_beat

_NEGLIGIBLE = 1e-10  # of the strongest direction's power
_POOR_CORRELATION = 0.7


@dataclass(frozen=True)
class FitOptions:
    correct: str | Path | None = None  # fit the 3×3 correction that follows this matrix, or "measured" leads
    align: bool = False  # the recordings of a pair were made one after the other
    refine: bool = True  # with `align`, move the boundaries to where the fit is best
    interval: str = WHOLE
    codes: bool = False


@dataclass(frozen=True)
class Fit:
    matrix: FloatArray | None  # 3×8, with any correction in it; None for a correction of measured leads
    correction: FloatArray | None
    fitted: Validation  # on the pairs that were fitted, so too good
    leave_one_out: Validation | None
    test: Validation | None
    published: dict[str, Validation]  # on the test pairs, or else on the fitted ones
    notes: tuple[str, ...]


class _Prepared:
    """A pair, reduced to its beats and to the moments of its leads."""

    def __init__(self, pair: Pair, options: FitOptions, interval: Interval) -> None:
        source = (orthogonal_leads if options.correct == MEASURED else eight_leads)(pair.source)
        source, target = (
            in_millivolts(each, options.codes) for each in (source, orthogonal_leads(pair.target))
        )
        self.name, self.notes = pair.name, [*source.notes, *target.notes]
        self.beats: tuple[MarkedBeat, MarkedBeat] | None = None
        self.alignment: Alignment | None = None
        if options.align:
            self.beats = mark_beat(source), mark_beat(target)
            self.alignment = Alignment(*self.beats)
            self._columns = interval.columns(self.beats[0], self.alignment.first)
            return
        both = side_by_side(source, target)
        try:
            joint = mark_beat(both, source.names)
        except InputError as error:
            if interval.text != WHOLE:
                raise
            self.notes.append(f"{self.name} is fitted, but takes no part in the concordance: {error}")
        else:
            ours, theirs = np.vsplit(joint.values_mv, [-3])
            self.beats = (
                replace(joint, beat=replace(joint.beat, values=ours, names=source.names)),
                replace(joint, beat=replace(joint.beat, values=theirs, names=AXES)),
            )
        if interval.text == WHOLE:
            self._moments = whole_moments(both)
        else:
            earliest = joint.waves.qrs_onset if joint.waves.p_onset is None else joint.waves.p_onset
            self._moments = moments(joint.values_mv[:, interval.columns(joint, earliest)])

    def moments(self) -> FloatArray:
        if not self.alignment:
            return self._moments
        return moments(
            np.vstack([self.alignment.source.values_mv, self.alignment.stretched()])[:, self._columns]
        )

    @cached_property
    def _measured(self) -> dict[str, float]:
        """The measured beat's own values, which no matrix changes."""
        return measure_vcg(self.beats[1]).scalars() if self.beats else {}

    def error(self, matrix: FloatArray, realign: bool) -> PairError:
        if realign and self.alignment:
            self.alignment.follow(matrix)
        rms_uv, correlation = signal_errors(self.moments(), matrix)
        measures = {}
        if self.beats:
            ours = measure_vcg(self.beats[0].transformed(matrix)).scalars()
            measures = {name: (value, self._measured[name]) for name, value in ours.items()}
        return PairError(self.name, tuple(rms_uv), tuple(correlation), measures)


def fit_matrix(
    pairs: Sequence[Pair],
    options: FitOptions = FitOptions(),
    test: Sequence[Pair] = (),
    progress: Callable[[float], None] | None = None,
) -> Fit:
    """Fit `pairs`, and judge the result on each when it is left out, and on the `test` pairs."""
    if not pairs:
        raise InputError("a fit needs at least one pair of recordings")
    interval = Interval.parse(options.interval)
    if options.correct is None or options.correct == MEASURED:
        base = np.eye(8 if options.correct is None else 3)
    else:
        base = load_matrix(options.correct)
    prepared = []
    for pair in (*pairs, *test):
        prepared.append(_Prepared(pair, options, interval))
        if progress:
            progress(len(prepared) / (len(pairs) + len(test)))
    trained, held = prepared[: len(pairs)], prepared[len(pairs) :]
    if options.align and options.refine:
        refine([each.alignment for each in trained if each.alignment], base)
    parts = [each.moments() for each in trained]
    total = np.sum(parts, axis=0)
    solution, rank = _solve(total, base)
    matrix = solution @ base

    def judge(group: Sequence[_Prepared], matrices: Sequence[FloatArray]) -> Validation:
        return Validation(
            tuple(each.error(m, options.refine) for each, m in zip(group, matrices, strict=True))
        )

    fitted = Validation(tuple(each.error(matrix, realign=False) for each in trained))
    without = [_solve(total - part, base)[0] @ base for part in parts] if len(parts) > 1 else None
    rivals, names = held or trained, VCG_MATRICES if options.correct != MEASURED else ()
    return Fit(
        matrix=None if options.correct == MEASURED else matrix,
        correction=None if options.correct is None else solution,
        fitted=fitted,
        leave_one_out=judge(trained, without) if without else None,
        test=judge(held, [matrix] * len(held)) if held else None,
        published={name: judge(rivals, [load_matrix(name)] * len(rivals)) for name in names},
        notes=_notes(prepared, fitted, options, rank < len(base)),
    )


def _solve(total: FloatArray, base: FloatArray) -> tuple[FloatArray, int]:
    """What best follows `base`, and in how many directions the data decide it."""
    leads = base.shape[1]
    normal, right = base @ total[:leads, :leads] @ base.T, base @ total[:leads, leads:-1]
    solution, _, rank, _ = np.linalg.lstsq(normal, right, rcond=_NEGLIGIBLE)
    if rank == 0:
        raise InputError("the leads are flat, so there is nothing to fit")
    return solution.T.astype(np.float64), int(rank)


def _notes(
    prepared: Sequence[_Prepared], fitted: Validation, options: FitOptions, loose: bool
) -> tuple[str, ...]:
    notes = [note for each in prepared for note in each.notes]
    if loose:
        notes.append("the leads are not independent, so many matrices fit alike; this is the smallest")
    if poor := [pair.name for pair in fitted.pairs if not np.mean(pair.correlation) >= _POOR_CORRELATION]:
        remedy = "check the pairing" if options.align else "give --align if they are not simultaneous"
        notes.append(f"the fit is poor for {', '.join(poor)}; {remedy}")
    if len(fitted.pairs) < MIN_PAIRS:
        notes.append(f"leave-one-out errors need 2 pairs, and their concordance {MIN_PAIRS}")
    return tuple(dict.fromkeys(notes))
