"""The options that the vcg commands share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Option

Correction = Annotated[
    Path | None, Option(metavar="FILE", help="3 x 3 weights to apply to X, Y and Z after the matrix.")
]


@dataclass(frozen=True)
class Stretch:
    start: Annotated[float, Option(min=0, metavar="S", help="Start at this second.")] = 0.0
    end: Annotated[float | None, Option(min=0, metavar="S", help="End before this second.")] = None
