"""Say where two results first differ, and keep the input in a file that replays it."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fixedpoint.arithmetic import Integers
from fixedpoint.errors import CardiorigError
from fixedpoint.stages import STAGES, stage_named
from fixedpoint.stream.header import read_header
from fixedpoint.stream.segment import Span
from hil.verify.cases import Call, Case
from host.errors import InputError
from host.output import staged

REPLAY_VERSION = 1
STREAM = "stream"
STAGE_NAMES = (*(stage.name for stage in STAGES), STREAM)  # in pipeline order


@dataclass(frozen=True)
class Mismatch:
    stage: str  # or "stream", for the bytes of a whole stream
    case: Case  # the least input that shows it
    index: dict[str, int]  # of the first element that differs, by axis
    detail: str
    expected: Integers | None  # None where the input was refused
    actual: Integers | None

    @property
    def place(self) -> str:
        return ", ".join([self.case.name, *(f"{axis} {number}" for axis, number in self.index.items())])

    def save(self, path: Path) -> None:
        case = self.case
        arrays: dict[str, object] = {"version": REPLAY_VERSION, "stage": self.stage, "name": case.name}
        if case.header is None:
            arrays |= {
                "input": case.calls[0].values,
                "parameters": np.array(case.calls[0].parameters, dtype=np.int64),
            }
        else:
            segments = list(case.segments())
            arrays |= {
                "header": np.frombuffer(case.header.to_bytes(), np.uint8),
                "spans": [(span.position, span.count, span.present, span.last) for span, _ in segments],
                "input": np.concatenate(
                    [np.zeros(0, np.int16), *(rows.ravel().astype(np.int16) for _, rows in segments)]
                ),
            }
        for name, result in (("model", self.expected), ("target", self.actual)):
            if result is not None:
                arrays[name] = result
        with staged(path) as scratch, scratch.open("wb") as file:
            np.savez_compressed(file, **arrays)  # type: ignore[arg-type]


def find_mismatch(
    stage: str, case: Case, axes: tuple[str, ...], expected: Integers | None, actual: Integers | None
) -> Mismatch | None:
    """`actual` is flat. None stands for a refusal."""
    found = Mismatch(stage, case, {}, "", expected, actual)
    if expected is None or actual is None:
        if expected is actual:
            return None
        refuser, other = ("model", "target") if expected is None else ("target", "model")
        return replace(found, detail=f"the {refuser} refuses this input, and the {other} does not")
    common = min(expected.size, actual.size)
    gaps = np.abs(expected.ravel()[:common] - actual[:common])
    lengths = f"the model gives {expected.size} values, the target {actual.size}"
    if not gaps.any():
        return (
            None if expected.size == actual.size else replace(found, index={axes[-1]: common}, detail=lengths)
        )
    first = int(np.flatnonzero(gaps)[0])
    extent = f"{np.count_nonzero(gaps)} of {common} values differ, " + (
        "all by 1" if gaps.max() == 1 else f"by up to {gaps.max()}"
    )
    return replace(
        found,
        index=dict(zip(axes, map(int, np.unravel_index(first, expected.shape)), strict=True)),
        detail=f"model {expected.ravel()[first]}, target {actual[first]} "
        f"({extent if expected.size == actual.size else lengths})",
    )


def load_case(path: Path | str) -> Case:
    """The input that `Mismatch.save` kept."""
    try:
        with Path(path).open("rb") as file, np.load(file, allow_pickle=False) as saved:
            if int(saved["version"]) != REPLAY_VERSION:
                raise InputError(f"its version {int(saved['version'])} needs a newer cardiorig")
            name, values = f"replay of {saved['name']}", saved["input"].astype(np.int64)
            if str(saved["stage"]) != STREAM:
                call = Call(stage_named(str(saved["stage"])), values, tuple(saved["parameters"].tolist()))
                call.stage.check(call.values, call.parameters)
                return Case(name, [call])
            header, _ = read_header(saved["header"].tobytes())
            segments = []
            for position, count, present, last in saved["spans"].tolist():
                span = Span(position, count, present, bool(last))
                rows, values = np.split(values, [len(span.channels) * count])
                segments.append((span, rows.reshape(len(span.channels), count)))
            return Case(name, header=header, segments=lambda: segments)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    except CardiorigError as error:
        raise InputError(f"cannot replay {path}: {error}") from error
    except Exception as error:  # zipfile, zlib and NumPy have a dozen types for damage
        raise InputError(f"{path} is not a file that `cardiorig verify` saved, or is damaged") from error
