"""Limits on a cost, kept in a TOML or JSON file under the names of the cost's own figures."""

import difflib
import json
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from pathlib import Path

from hil.cycles.measuring import Cost, StageCost
from host.errors import InputError

_LIMITED = (
    *("cycles", "cycles_per_sample", "worst_segment_cycles", "load_percent", "lowest_clock_hz"),
    *(
        "stack_bytes",
        "encoder_bytes",
        "ram_bytes",
        "flash_bytes",
        "link_baud",
        "bytes",
        "lost_samples",
        "overruns",
    ),
)
_LIMITED_IN_STAGE = tuple(field.name for field in fields(StageCost))


@dataclass(frozen=True)
class Breach:
    name: str  # as in stages.dct.cycles_per_call
    limit: float
    value: float

    def __str__(self) -> str:
        return f"{self.name} is {round(self.value, 2):,}, over its limit of {self.limit:,}"


def read_budget(path: Path | str) -> dict[str, float]:
    """Each limit under its dotted name."""
    try:
        data = Path(path).read_bytes()
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        limits = dict(
            _flatten(json.loads(text) if text.lstrip().startswith("{") else tomllib.loads(text), "")
        )
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a budget in TOML or JSON: {error}") from error
    if not limits:
        raise InputError(f"{path} sets no limit; write one such as worst_segment_cycles = 15_000_000")
    return limits


def _flatten(table: Mapping[str, object], prefix: str) -> Iterator[tuple[str, float]]:
    for key, value in table.items():
        name = prefix + key
        if isinstance(value, Mapping):
            yield from _flatten(value, name + ".")
            continue
        *stage, figure = name.split(".")
        known = _LIMITED_IN_STAGE if len(stage) == 2 and stage[0] == "stages" else () if stage else _LIMITED
        if figure not in known:
            nearest = difflib.get_close_matches(figure, known, 1)
            hint = (
                f"did you mean {nearest[0]}?"
                if nearest
                else f"there are {', '.join(_LIMITED)} and [stages.NAME]"
            )
            raise ValueError(f"there is no figure {name}; {hint}")
        if isinstance(value, bool) or not isinstance(value, int | float) or not value >= 0:
            raise ValueError(f"{name} must be a number of 0 or more, not {value!r}")
        yield name, value


def figure_of(cost: Cost, name: str) -> float | None:
    """By the dotted name that a budget gives it."""
    *stage, figure = name.split(".")
    if stage and stage[1] not in cost.stages:
        raise InputError(f"the budget limits the stage {stage[1]}, but only {', '.join(cost.stages)} ran")
    value: float | None = getattr(cost.stages[stage[1]] if stage else cost, figure)
    return value


def check_budget(cost: Cost, budget: Path | str | Mapping[str, object]) -> list[Breach]:
    """The limits that are passed. One that cannot be checked is an error, so that a slip never passes."""
    try:
        limits = dict(_flatten(budget, "")) if isinstance(budget, Mapping) else read_budget(budget)
    except ValueError as error:
        raise InputError(f"the budget is not valid: {error}") from error
    breaches = []
    for name, limit in limits.items():
        value = figure_of(cost, name)
        if value is None or (name in ("lost_samples", "overruns") and not cost.live):
            raise InputError(
                f"the budget limits {name}, which "
                + ("the device does not report" if value is None else "needs --live")
            )
        if value > limit:
            breaches.append(Breach(name, limit, value))
    return breaches
