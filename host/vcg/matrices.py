"""The matrices that turn leads into X, Y and Z, and the corrections that may follow them."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from fixedpoint.tables import VCG_MATRICES
from fixedpoint.vcg import AXES, LEADS, MAX_WEIGHT
from host.errors import InputError
from host.output import staged
from host.recordings import FloatArray
from host.vcg.leads import LIMBS
from host.vcg.table import Table, read_table

__all__ = [
    "AXES",
    "LEADS",
    "Weights",
    "checked",
    "correction_from",
    "load_correction",
    "load_matrix",
    "matrix_file",
    "matrix_from",
    "write_matrix",
]

Weights = str | Path | ArrayLike  # a built-in name, a file or the numbers


def matrix_file(source: str | Path) -> Path | None:
    """The file that `source` stands for, or None for a built-in name. A Path is always a file."""
    return None if isinstance(source, str) and source.lower() in VCG_MATRICES else Path(source)


def load_matrix(source: str | Path) -> FloatArray:
    """A built-in matrix by its name, or a file's. The rows are AXES and the columns LEADS."""
    path = matrix_file(source)
    if path is None:
        return np.array(VCG_MATRICES[str(source).lower()])
    if not path.exists() or source == "":
        raise InputError(f"there is no matrix {str(source)!r}; give {', '.join(VCG_MATRICES)} or a file")
    return _load(path, "matrix", _as_matrix)


def load_correction(path: str | Path) -> FloatArray:
    """The rows give the corrected X, Y and Z, and the columns take the synthesised ones."""
    return _load(Path(path), "correction", _as_correction)


def matrix_from(source: Weights) -> FloatArray:
    return load_matrix(source) if isinstance(source, str | Path) else checked(source)


def correction_from(source: Weights) -> FloatArray:
    return load_correction(source) if isinstance(source, str | Path) else checked(source, AXES)


def write_matrix(path: Path | str, matrix: FloatArray, inputs: Iterable[Path] = ()) -> None:
    """Write a matrix or a correction as a labelled CSV that reads back to the bit."""
    columns = AXES if np.shape(matrix) == (len(AXES), len(AXES)) else LEADS
    rows = checked(matrix, columns).tolist()
    lines = [("axis", *columns), *((axis, *map(repr, row)) for axis, row in zip(AXES, rows, strict=True))]
    with staged(Path(path), inputs) as scratch:
        scratch.write_bytes("".join(",".join(line) + "\n" for line in lines).encode())


def checked(weights: ArrayLike, columns: Sequence[str] = LEADS) -> FloatArray:
    """The weights as an array, if they have a row for each axis and the fixed-point stage can hold them."""
    array = np.array(weights, dtype=np.float64)
    if array.shape != (len(AXES), len(columns)):
        raise InputError(
            f"the weights have the shape {array.shape}; give 3 rows, each for {', '.join(columns)}"
        )
    if not (within := np.abs(array) <= MAX_WEIGHT).all():
        row, column = np.argwhere(~within)[0]
        value, which = array[row, column], f"the weight of {columns[column]} in {AXES[row]}"
        remedy = "give plain factors, not scaled integers" if np.isfinite(value) else "give finite numbers"
        raise InputError(f"{which} is {value:.9g}, not within ±{MAX_WEIGHT}; {remedy}")
    return array


def _load(path: Path, kind: str, arrange: Callable[[Table], FloatArray]) -> FloatArray:
    try:
        return arrange(read_table(path))
    except OSError as error:
        raise InputError(f"cannot read the {kind} {path}: {error.strerror}; check its name") from error
    except InputError as error:
        raise InputError(f"cannot use {path} as a {kind}: {error}") from error


def _as_matrix(table: Table) -> FloatArray:
    height, width = table.values.shape
    if (height, width) == (len(AXES), len(AXES)) and {*table.rows, *table.columns} <= set(AXES):
        raise InputError("it is 3 x 3, so it is a correction; give it as --correction FILE, after a --matrix")
    if len(AXES) not in (height, width):
        raise InputError(
            f"it is {height} x {width}; give 3 rows, X, Y and Z, of 8 weights: {', '.join(LEADS)}"
        )
    table = table if height == len(AXES) else table.transposed()
    values = table.values[_axis_order(table.rows)]
    if not table.columns and values.shape[1] != len(LEADS):
        raise InputError(
            f"it is {height} x {width} and names no leads; label them, or give just {', '.join(LEADS)}"
        )
    return checked(_folded(values, table.columns) if table.columns else values)


def _folded(values: FloatArray, leads: Sequence[str]) -> FloatArray:
    """Put the columns in order, and pass the weights of the other limb leads on to I and II."""
    for lead in leads:
        if lead in AXES or leads.count(lead) > 1:
            raise InputError(
                f"it has {lead} {'among the leads' if lead in AXES else 'twice'}; name each lead once"
            )
    enough_limbs = sum(lead in LIMBS for lead in leads) >= 2
    if absent := [lead for lead in LEADS[2 * enough_limbs :] if lead not in leads]:
        raise InputError(f"it has no weights for {', '.join(absent)}; write 0 for a lead that is not used")
    matrix = np.zeros((len(AXES), len(LEADS)))
    for lead, column in zip(leads, values.T, strict=True):
        if lead in LIMBS:
            matrix[:, :2] += np.outer(column, LIMBS[lead])
        else:
            matrix[:, LEADS.index(lead)] = column
    return matrix


def _as_correction(table: Table) -> FloatArray:
    height, width = table.values.shape
    if (height, width) != (len(AXES), len(AXES)):
        is_matrix = min(height, width) == len(AXES) and max(height, width) >= len(LEADS)
        remedy = "give a matrix of leads as --matrix FILE" if is_matrix else "give 3 rows of 3 weights"
        raise InputError(f"it is {height} x {width}, not 3 x 3; {remedy}")
    return checked(table.values[_axis_order(table.rows)][:, _axis_order(table.columns)], AXES)


def _axis_order(labels: Sequence[str]) -> list[int]:
    if labels and sorted(labels) != list(AXES):
        raise InputError(f"its axes are labelled {', '.join(labels)}; label them X, Y and Z, once each")
    return [(labels or AXES).index(axis) for axis in AXES]
