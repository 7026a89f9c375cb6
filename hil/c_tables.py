"""Write the model's constant tables as C: `python -m hil.c_tables`."""

import textwrap
from collections.abc import Iterable

from fixedpoint import tables
from fixedpoint.predictive.priors import PRIORS
from hil.installation import CSRC

PATH = CSRC / "kernels" / "tables.h"


def _braced(values: Iterable[object]) -> str:
    return "{" + ", ".join(map(str, values)) + "}"


def _factor(q32: int) -> str:
    whole = (q32 + (1 << 31)) >> 32
    return _braced((whole, q32 - (whole << 32))).replace(" ", "\N{NO-BREAK SPACE}")


def _table(comment: str, declaration: str, rows: Iterable[Iterable[object]]) -> str:
    body = "\n".join(
        textwrap.fill(", ".join(map(str, row)) + ",", 108, initial_indent="    ", subsequent_indent="    ")
        for row in rows
    )
    return f"/* {comment} */\nstatic const {declaration} = {{\n{body}\n}};\n".replace(
        "\N{NO-BREAK SPACE}", " "
    )


def _weights(name: str) -> str:
    """A macro, because it is the initialiser of a public constant."""
    rows = "".join(f"    {_braced(row)}, \\\n" for row in tables.VCG_WEIGHTS[name])
    comment = "/* X, Y and Z from I, II and V1 to V6, in Q26. */"
    return f"{comment}\n#define CR_{name.upper()}_WEIGHTS {{ \\\n{rows}}}\n"


def render() -> str:
    parts = [
        "/* Generated from fixedpoint/tables.py by `python -m hil.c_tables`. Do not edit. */\n"
        "/* clang-format off */\n"
        '#ifndef CARDIORIG_TABLES_H\n#define CARDIORIG_TABLES_H\n\n#include "arithmetic.h"\n',
        _table(
            "1 / (2 cos(pi (2i + 1) / 2n)) for n = 2, 4, ..., 256.",
            "cr_factor CR_LEE_FACTORS[255]",
            (map(_factor, factors) for factors in tables.LEE.values()),
        ),
        _table(
            "cos(pi i / 2h) in Q30, for i below 4h and h = 1 to 7.",
            "int32_t CR_COSINES[112]",
            tables.COSINES.values(),
        ),
        _table(
            "1 / sqrt(h * 2^e) in Q31, at [h - 1][e - 1].",
            "int32_t CR_SCALES[8][8]",
            ([_braced(row)] for row in tables.SCALES),
        ),
        _table("JPEG's path, as 8 * row + column.", "uint8_t CR_ZIGZAG[64]", [tables.ZIGZAG]),
        _table(
            "What each byte does to an empty CRC-32 register.",
            "uint32_t CR_CRC_BYTES[256]",
            [(f"0x{value:08X}u" for value in tables.CRC_BYTES)],
        ),
        _table(
            "Cosine arcs in Q14: into an extremum, out of one, between slope points.",
            "uint16_t CR_ARCS[3][33]",
            ([_braced(arc)] for arc in tables.ARCS),
        ),
        _table("Half a cosine in Q14.", "uint16_t CR_FIRST_SHAPE[17]", [tables.FIRST_SHAPE]),
        _table("2^24 / n, from n = 1.", "uint32_t CR_PACES[32]", [tables.PACES]),
        _table("In Hz.", f"uint16_t CR_FILTER_RATES[{len(tables.FILTERS)}]", [tables.FILTERS]),
        _table(
            "b0, b1, b2, a1, a2 in Q29. For each rate: two diagnostic sections, two monitor, 50 Hz, 60 Hz.",
            f"int32_t CR_FILTERS[{len(tables.FILTERS)}][6][5]",
            ([_braced(map(_braced, sections))] for sections in tables.FILTERS.values()),
        ),
        _table("cos(pi i / 128) in Q14.", "int16_t CR_TURN_COSINES[129]", [tables.TURN_COSINES]),
        _table("The lifts of the CDF 9/7 wavelet.", "cr_factor CR_LIFTS[4]", [map(_factor, tables.LIFTS)]),
        _table("Its basis: the energy, in Q8.", "uint16_t CR_BAND_WEIGHTS[10]", [tables.BAND_WEIGHTS]),
        _table("Its basis: 1 over the norm, in Q10.", "uint16_t CR_BAND_STEPS[10]", [tables.BAND_STEPS]),
        _table("The logistic function in Q16, from -8 to 8.", "uint16_t CR_LOGISTIC[128]", [tables.LOGISTIC]),
        _table("The beat coder's first weights, in Q4.", f"int8_t CR_BEAT_PRIORS[{len(PRIORS)}]", [PRIORS]),
        *map(_weights, tables.VCG_WEIGHTS),
        "#endif\n",
    ]
    return "\n".join(parts)


if __name__ == "__main__":
    PATH.write_text(render(), encoding="utf-8")
