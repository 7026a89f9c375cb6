"""Run the vcg stage over a recording."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fixedpoint.arithmetic import Integers
from fixedpoint.errors import ParameterError
from fixedpoint.stages import stage_named
from fixedpoint.tables import VCG_WEIGHTS, vcg_weights
from fixedpoint.vcg import AXES, LEADS, MAX_WEIGHT, OWN, WEIGHT_COLUMNS, as_columns, correct, order_of
from host.errors import CapacityError, InputError
from host.frontend import Codes, FrontEnd, digitise
from host.recordings import Channel, FloatArray, Recording
from host.targets import KernelTarget, Target
from host.vcg.leads import code_sizes, source_leads
from host.vcg.matrices import Weights, correction_from, matrix_file, matrix_from

_PIECE_FRAMES = 1 << 13
# In a device's buffer: a frame with its result, and both kinds of weights with the padding.
_FRAME_BYTES = 2 * len(LEADS) + 4 * len(AXES)
_WEIGHT_BYTES = 2 * 2 * WEIGHT_COLUMNS * len(LEADS) + 16


@dataclass(frozen=True)
class Synthesis:
    recording: Recording  # X, Y and Z
    clipped: Mapping[str, int]  # samples, for each lead in which the ADC clipped any

    @property
    def warnings(self) -> tuple[str, ...]:
        counts = ", ".join(f"{count} in {name}" for name, count in self.clipped.items())
        text = (
            f"the ADC clipped samples: {counts}; X, Y and Z are wrong there, and a lower --gain avoids that"
        )
        return (text,) if counts else ()


@dataclass(frozen=True)
class _Survey:
    """What one pass over the leads finds."""

    low: Integers  # of each lead's samples, with 0 among them
    high: Integers
    clipped: dict[str, int]
    notes: list[str]


def synthesize_vcg(
    recording: Recording,
    matrix: Weights = "mcfee",
    correction: Weights | None = None,
    front_end: FrontEnd | None = None,
    target: Target | None = None,
) -> Recording:
    """X, Y and Z, computed as they are read: keep the target, by default the C, open until then.

    `matrix` is a built-in name, a file or a 3 x 8 array, and `correction` a file or a 3 x 3 array. The
    recording of a .crg file passes the front end by. The notes tell of gaps and of clipping.
    """
    result = plan_synthesis(recording, matrix, correction, front_end, target)
    return replace(result.recording, notes=(*result.recording.notes, *result.warnings))


def plan_synthesis(
    recording: Recording,
    matrix: Weights = "mcfee",
    correction: Weights | None = None,
    front_end: FrontEnd | None = None,
    target: Target | None = None,
) -> Synthesis:
    """As `synthesize_vcg`, with the clipping set apart. It reads the leads through, to count it."""
    weights = matrix_from(matrix)
    factors = None if correction is None else correction_from(correction)
    files = [matrix_file(matrix)] if isinstance(matrix, str | Path) else []
    files += [Path(correction)] if isinstance(correction, str | Path) else []
    sources, mixing = source_leads(recording)
    code_sizes(sources)  # mixed units are refused before the front end would fit some of them
    front_end = FrontEnd(codes=True) if recording.format == "crg" else front_end or FrontEnd()
    codes = digitise(sources, front_end, one_scale=True)

    # Derived limb leads and unequal gains go into the weights, so that no sample is rounded twice.
    coarsest, sizes = code_sizes(codes.analogue)
    weights = weights @ mixing * sizes
    run = _runner(target or KernelTarget(), weights, factors)
    survey = _survey(codes)
    shifts, rests = _centre(codes, survey)
    # The rest of the baselines is a constant: its whole codes are added, and its fraction is a baseline.
    offsets = (weights if factors is None else factors @ weights) @ rests
    whole = np.rint(offsets)

    def read(start: int, stop: int) -> FloatArray:
        xyz = np.empty((len(AXES), stop - start))
        for first in range(start, stop, 8 * _PIECE_FRAMES):
            last = min(first + 8 * _PIECE_FRAMES, stop)
            samples, missing, _ = codes.convert(first, last)
            values = run(samples - shifts[:, None]) + whole[:, None]
            xyz[:, first - start : last - start] = np.where(missing.any(axis=0), np.nan, values)
        return xyz

    result = replace(
        codes.analogue,
        channels=tuple(
            Channel(axis, coarsest.unit, coarsest.scale, round(float(fraction), 6) + 0.0)
            for axis, fraction in zip(AXES, whole - offsets, strict=True)
        ),
        reader=read,
        notes=(*codes.analogue.notes, *_gain_notes(coarsest, sizes), *survey.notes),
        files=(*recording.files, *filter(None, files)),
        format="array",
    )
    return Synthesis(result, survey.clipped)


def _centre(codes: Codes, survey: _Survey) -> tuple[Integers, FloatArray]:
    """What to take from each lead's samples so that 0 V is 0, as far as 16 bits allow; and what is left."""
    zeros = np.array([channel.baseline for channel in codes.analogue.channels]) - codes.origins
    shifts = np.rint(zeros).clip(survey.high - 0x7FFF, survey.low + 0x8000).astype(np.int64)
    return shifts, shifts - zeros


def _runner(
    target: Target, weights: FloatArray, factors: FloatArray | None
) -> Callable[[Integers], Integers]:
    """The stage with these weights on any number of frames, in pieces that fit the target."""
    stage, identity = stage_named("vcg"), target.identity
    if stage.name not in identity.stages:
        raise CapacityError(f"{identity.name} lacks the vcg stage; update its firmware, or give --target c")
    room = _PIECE_FRAMES
    if identity.buffer_bytes is not None:
        room = min(room, (identity.buffer_bytes - _WEIGHT_BYTES) // _FRAME_BYTES)
    if room < 1:
        raise CapacityError(f"{identity.name} has no room for one frame of the vcg stage; give --target c")
    fixed, built_in = vcg_weights(weights), list(VCG_WEIGHTS.values())
    number = built_in.index(fixed) if fixed in built_in else OWN
    correction = np.array(vcg_weights(np.eye(len(AXES)) if factors is None else factors))
    try:
        correct(np.array(fixed), correction)
    except ParameterError as error:
        raise InputError(
            f"with the correction or the derived limb leads folded in, a weight is beyond ±{MAX_WEIGHT}; "
            "scale the matrix or the correction down"
        ) from error
    before = [as_columns(np.array(fixed))] * (number == OWN) + [as_columns(correction)] * (
        factors is not None
    )
    parameters = number, int(factors is not None), order_of(LEADS)

    def run(samples: Integers) -> Integers:
        pieces = (samples[:, at : at + room] for at in range(0, samples.shape[1], room))
        results = (target.run_stage(stage, np.hstack([*before, piece]), *parameters) for piece in pieces)
        return np.hstack([result.reshape(len(AXES), -1) for result in results])

    return run


def _gain_notes(coarsest: Channel, sizes: FloatArray) -> list[str]:
    if np.allclose(sizes, 1, rtol=1e-9, atol=0):
        return []
    step = f"{abs(coarsest.scale):g} {coarsest.unit}".strip()
    return [f"the leads differ in gain, which the weights allow for; a code of X, Y and Z is {step}"]


def _survey(codes: Codes) -> _Survey:
    """A lead that is all gap is refused."""
    source = codes.analogue
    low, high, clipped, absent = np.zeros((4, len(LEADS)), dtype=np.int64)
    frames = 0
    for start, stop in source.windows():
        samples, missing, clips = codes.convert(start, stop)
        low, high = np.minimum(low, samples.min(axis=1)), np.maximum(high, samples.max(axis=1))
        clipped += clips
        absent += missing.sum(axis=1)
        frames += int(missing.any(axis=0).sum())
    names = np.array(source.names)
    if empty := ", ".join(names[absent == source.length]):
        raise InputError(
            f"every sample of {empty} is missing in {source.name}; a vectorcardiogram needs all eight leads"
        )
    seconds, gapped = float(frames / source.rate_hz), ", ".join(names[absent > 0])
    notes = [f"X, Y and Z are missing for {seconds:g} s, where there are gaps in {gapped}"] if frames else []
    counts = {name: count for name, count in zip(source.names, clipped.tolist(), strict=True) if count}
    return _Survey(low, high, counts, notes)
