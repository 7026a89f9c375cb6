"""Vectors as C: a header for each stage, and the table that the runner reads."""

import textwrap
from collections.abc import Iterable, Iterator, Mapping

from fixedpoint.arithmetic import Integers
from hil.generated import c_literal
from hil.vectors.choice import Vector

_BANNER = "/* Written by `cardiorig vectors`. manifest.json describes each vector. */"


def header(stage: str, vectors: Mapping[str, Vector]) -> str:
    guard = f"CARDIORIG_VECTORS_{stage.upper()}_H"
    lines = [_BANNER, f"#ifndef {guard}", f"#define {guard}", "", '#include "cr_vectors.h"', ""]
    for identifier, vector in vectors.items():
        lines += _definitions(identifier, vector)
    return "\n".join([*lines, "#endif", ""])


def table(groups: Mapping[str, Iterable[str]]) -> str:
    return "\n".join(
        [
            _BANNER,
            *(f'#include "cr_vectors_{stage}.h"' for stage in groups),
            "",
            "const cr_vector *const cr_vectors[] = {",
            *(f"    &cr_{identifier}," for group in groups.values() for identifier in group),
            "};",
            "const size_t cr_vector_count = sizeof cr_vectors / sizeof cr_vectors[0];",
            "",
        ]
    )


def _definitions(identifier: str, vector: Vector) -> Iterator[str]:
    symbol = f"cr_{identifier}"
    members = {"id": c_literal(identifier), "name": c_literal(vector.name)}
    for role, array in vector.arrays.items():
        yield from _array(f"{symbol}_{role}", array)
        members[role] = _braces([f"{symbol}_{role}", array.size, array.itemsize, array.dtype.kind == "i"])
    if vector.stage:
        members["stage"] = str(vector.stage.number)
        members["refused"] = _word("output" not in vector.arrays)
        members["shape"] = _braces((1, 1, *vector.arrays["input"].shape)[-3:])
        members["parameters"] = _braces(vector.parameters or [0])
    else:
        spans = (_braces([span.position, span.count, span.present, bool(span.last)]) for span in vector.spans)
        yield f"static const cr_span {symbol}_spans[] = {_braces(spans)};"
        members |= {"spans": f"{symbol}_spans", "segments": str(len(vector.spans))}
    yield f"static const cr_vector {symbol} = {{"
    yield from (f"    .{member} = {value}," for member, value in members.items())
    yield "};\n"


def _array(symbol: str, array: Integers) -> Iterator[str]:
    values = array.ravel().tolist() or [0]  # C has no empty array
    yield f"static const {array.dtype.name}_t {symbol}[{len(values)}] = {{"
    yield textwrap.indent(textwrap.fill(", ".join(map(str, values)), 106, break_on_hyphens=False), "    ")
    yield "};"


def _word(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _braces(values: Iterable[object]) -> str:
    return "{" + ", ".join(map(_word, values)) + "}"
