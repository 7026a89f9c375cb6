"""From a recording to its ensemble, in three passes: find the beats, correlate them, add up each group."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from fixedpoint.arithmetic import Integers
from fixedpoint.errors import ParameterError
from host.beats.detection import detect_beats
from host.beats.leads import ecg_leads
from host.ensemble.cutting import TAPS_REACH, cut, shifted
from host.ensemble.density import choose_threshold, kernel_density
from host.ensemble.eigen import Moments
from host.ensemble.matching import correlation_matrix, match, most_typical
from host.ensemble.options import EnsembleOptions
from host.ensemble.results import CORE, GROUP_NAMES, PERIPHERY, UNSORTED, Ensemble, Group
from host.errors import InputError
from host.frontend import FrontEnd
from host.progress import Progress
from host.recordings import Channel, FloatArray, Recording
from host.recordings.recording import channel_in_mv, hertz
from host.resampling import resample

MAX_SAMPLED = 500
_EXAMPLES = 60
_FEW_BEATS = 20
_SPAN_MS = (100, 250)  # what is correlated: the QRS and the ST segment, clear of the neighbouring beats
_SLIDE_MS = 40
_AFTER_MS = 450  # holds the T wave at rest
_ONSET_MS = 80  # how long before its R wave a wide beat starts
_MIN_RATE_HZ, _MAX_RATE_HZ = 50, 1000
_MAX_MOMENTS = 8_000_000  # 64 MB a group


def analyse_ensemble(
    recording: Recording,
    options: EnsembleOptions | None = None,
    *,
    beats: ArrayLike | None = None,
    progress: Progress | None = None,
) -> Ensemble:
    """`beats` are R samples to use in place of the detector's. `progress` is told the share that is done."""
    options = options or EnsembleOptions()
    seconds = float(recording.length / recording.rate_hz)
    if options.beat_s is not None and not 0 <= options.beat_s <= seconds:
        raise ParameterError(f"--beat must be a time from 0 to {seconds:g} s, not {options.beat_s:g}")

    def part(start: float, stop: float) -> Progress:
        return lambda share: progress(start + share * (stop - start)) if progress else None

    ecg = recording if options.all_channels else ecg_leads(recording)
    if beats is None:
        found = detect_beats(ecg, FrontEnd(options.codes), all_channels=True, progress=part(0, 0.3))
        samples, notes = found.samples, found.notes
    else:
        samples, notes = np.unique(np.asarray(beats, dtype=np.int64)), ecg.notes
    if len(samples) == 0:
        raise InputError(
            f"no beat was found in {', '.join(ecg.names)} of {recording.name}; "
            "check --channels, --rate and --unit"
        )
    if samples[0] < 0 or samples[-1] >= recording.length:
        raise ParameterError(f"beats must be samples from 0 to {recording.length - 1}")

    if followers := [name for name in recording.names if name not in ecg.names]:
        notes += (f"{', '.join(followers)}: cut at the same beats, with no say in their groups",)
    after_ms = options.after_ms or _clear_of_next_ms(1000 * np.diff(samples) / float(recording.rate_hz))
    windows = _Windows(recording, ecg.names, options, after_ms)
    if options.beat_s is None:
        reference, template = windows.typical(samples, np.arange(len(samples)))
        if not template.any():
            raise InputError(f"no beat of {recording.name} is clear of its ends and gaps; give a longer one")
    else:
        nearest = np.argmin(np.abs(samples - options.beat_s * float(recording.rate_hz)))
        reference, template = windows.typical(samples, np.array([nearest]))
        if not template.any():
            raise InputError(f"the beat nearest {options.beat_s:g} s touches a gap or an end; change --beat")

    correlations, shifts = windows.correlate(samples, template, part(0.3, 0.55))
    others = np.delete(correlations, reference)
    density = kernel_density(others[np.isfinite(others)])
    threshold, source = choose_threshold(density, typical=options.beat_s is None)
    threshold = threshold if options.threshold is None else options.threshold
    correlations[reference], shifts[reference] = 1, 0
    membership = np.select([correlations >= threshold, correlations < threshold], [CORE, PERIPHERY], UNSORTED)
    (core, periphery), sampled, matrix = windows.gather(samples, membership, shifts, part(0.55, 1))
    return Ensemble(
        leads=recording.names,
        units=tuple(channel.unit for channel in windows.source.channels),
        rate_hz=recording.rate_hz,
        time_s=np.arange(-windows.before, windows.after) / windows.rate_hz,
        samples=samples,
        correlations=correlations,
        shifts_s=np.where(membership == UNSORTED, np.nan, shifts / windows.rate_hz),
        membership=membership,
        reference=reference,
        threshold=threshold,
        threshold_source=source if options.threshold is None else "fixed",
        density=density,
        core=core,
        periphery=periphery,
        sampled=sampled,
        matrix=matrix,
        notes=(*notes, *_cautions(recording.names, core, periphery, threshold)),
    )


def _clear_of_next_ms(intervals_ms: FloatArray) -> float:
    """End the window before the next QRS of 98% of the beats, or that would be the second eigenvector."""
    if len(intervals_ms) == 0:
        return _AFTER_MS
    return float(np.clip(np.quantile(intervals_ms, 0.02) - _ONSET_MS, _SPAN_MS[1], _AFTER_MS))


def _cautions(leads: Sequence[str], core: Group, periphery: Group, threshold: float) -> list[str]:
    notes = []
    if empty := [leads[lead] for lead in np.flatnonzero(core.windows + periphery.windows == 0).tolist()]:
        notes.append(f"no eigenvectors for {', '.join(empty)}: every window is flat or incomplete")
    if few := [group.name for group in (core, periphery) if 0 < group.beats < _FEW_BEATS]:
        notes.append(
            f"under {_FEW_BEATS} beats in the {' and the '.join(few)}: "
            "so few are always fitted well by their own eigenvectors"
        )
    if threshold < 0.4:
        notes.append(
            "the threshold is low, so unlike beats share the core; check the signal, or set --threshold"
        )
    return notes


def _spread(indices: Integers, most: int) -> Integers:
    """One from each of `most` equal stretches, at a seeded place: a fixed stride locks on to bigeminy."""
    if len(indices) <= most:
        return indices
    edges = np.arange(most + 1) * len(indices) // most
    return indices[np.random.default_rng(0).integers(edges[:-1], edges[1:])]


class _Windows:
    """The passes over a recording's windows. Lengths and shifts are in samples of `source`."""

    def __init__(
        self, recording: Recording, ecg: Sequence[str], options: EnsembleOptions, after_ms: float
    ) -> None:
        if recording.rate_hz < _MIN_RATE_HZ:
            raise InputError(
                f"{recording.name} is sampled at {hertz(recording.rate_hz)}, and a beat needs at least "
                f"{_MIN_RATE_HZ} Hz; check --rate"
            )
        self._divisor = math.ceil(recording.rate_hz / _MAX_RATE_HZ)
        channels = tuple(
            Channel(each.name, "codes") if options.codes else channel_in_mv(each)
            for each in recording.channels
        )
        self.source = resample(replace(recording, channels=channels), recording.rate_hz / self._divisor)
        self.rate_hz = float(self.source.rate_hz)
        self.before, self.after, early, late, self._slide = (
            round(ms * self.rate_hz / 1000) for ms in (options.before_ms, after_ms, *_SPAN_MS, _SLIDE_MS)
        )
        self._early, self._late = min(early, self.before), min(late, self.after)
        self._ecg, self._rows = self.source.select(ecg), [recording.names.index(name) for name in ecg]
        self._components = options.components
        if len(channels) * (self.before + self.after) ** 2 > _MAX_MOMENTS:
            raise ParameterError(
                f"{len(channels)} channels with windows of {self.before + self.after} samples take too much "
                "memory; give fewer --channels, or a shorter --before and --after"
            )

    def typical(self, samples: Integers, among: Integers) -> tuple[int, FloatArray]:
        """The most typical of a sample of these beats, and its span."""
        among = _spread(among, MAX_SAMPLED)
        blocks = cut(self._ecg, samples[among] // self._divisor, self._early, self._late)
        spans = np.concatenate([spans for _, spans in blocks])
        best = most_typical(spans)
        return int(among[best]), spans[best].copy()

    def correlate(
        self, samples: Integers, template: FloatArray, progress: Progress
    ) -> tuple[FloatArray, FloatArray]:
        """Each beat's best correlation with the template, and the shift that gives it."""
        correlations, starts = np.zeros((2, len(samples)))
        reach = (self._early + self._slide, self._late + self._slide)
        for beats, spans in cut(self._ecg, samples // self._divisor, *reach):
            correlations[beats], starts[beats] = match(spans, template)
            progress(beats.stop / len(samples))
        return correlations, starts - self._slide

    def gather(
        self, samples: Integers, membership: Integers, shifts: FloatArray, progress: Progress
    ) -> tuple[list[Group], Integers, FloatArray]:
        """The groups, and the sampled beats with their matrix. The periphery's `shifts` are replaced."""
        members = [np.flatnonzero(membership == group) for group in (CORE, PERIPHERY)]
        # Where a beat best fits an unlike beat is arbitrary, so the periphery is aligned to one of its own.
        template = self.typical(samples, members[PERIPHERY])[1] if len(members[PERIPHERY]) else None
        width, spare = self.before + self.after, self._slide + TAPS_REACH
        span = slice(self.before - self._early, self.before + self._late)
        wide_span = slice(span.start + TAPS_REACH, span.stop + TAPS_REACH + 2 * self._slide)
        moments = [Moments(len(self.source.channels), width) for _ in members]
        shown = np.isin(np.arange(len(samples)), np.hstack([_spread(each, _EXAMPLES) for each in members]))
        sampled = np.isin(
            np.arange(len(samples)), _spread(np.flatnonzero(membership != UNSORTED), MAX_SAMPLED)
        )
        examples, spans = [], []
        for beats, wide in cut(
            self.source, samples // self._divisor, self.before + spare, self.after + spare
        ):
            groups = membership[beats]
            if template is not None and (unlike := groups == PERIPHERY).any():
                fits, starts = match(wide[unlike][:, self._rows, wide_span], template)
                shifts[beats][unlike] = np.where(np.isnan(fits), 0, starts - self._slide)
            aligned = shifted(wide, spare + shifts[beats], width)
            for group, sums in enumerate(moments):
                sums.add(aligned[groups == group])
            examples.append(aligned[shown[beats]])
            sampled[beats] &= aligned[:, self._rows, span].any(axis=(1, 2))
            spans.append(aligned[sampled[beats]][:, self._rows, span])
            progress(beats.stop / len(samples))
        kept, kinds = np.concatenate(examples), membership[shown]
        return (
            [
                sums.group(GROUP_NAMES[group], len(members[group]), self._components, kept[kinds == group])
                for group, sums in enumerate(moments)
            ],
            np.flatnonzero(sampled),
            correlation_matrix(np.concatenate(spans)),
        )
