"""The options that the vcg commands share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Option


@dataclass(frozen=True)
class Transform:
    matrix: Annotated[
        str, Option(metavar="mcfee|kors|dower|FILE", help="From the leads to X, Y and Z: 3 x 8 weights.")
    ] = "mcfee"
    correction: Annotated[
        Path | None, Option(metavar="FILE", help="3 x 3 weights to apply to X, Y and Z after the matrix.")
    ] = None
