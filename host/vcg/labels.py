"""The names of leads and axes, as people write them over and beside a matrix."""

import re

from fixedpoint.leads import STANDARD
from fixedpoint.vcg import AXES

INVERTED_AVR = "-aVR"  # as the Cabrera order has it

_SPELLINGS = {
    **{name.lower(): name for name in (*STANDARD, *AXES, INVERTED_AVR)},
    **{f"v{axis.lower()}": axis for axis in AXES},
    **{f"c{number}": f"V{number}" for number in range(1, 7)},
    **{f"{prefix}{'i' * number}": "I" * number for prefix in "dl" for number in (1, 2, 3)},
    **{f"{prefix}{number}": "I" * number for prefix in ("d", "l") for number in (1, 2, 3)},
}
_RANGE = re.compile(r"\bv1[ ,]*(?:\.{2,}|-|…|to)[ ,]*v6\b")
_PREFIX = re.compile(r"\b(?:mdc_)?(?:e[ck]g[ _-]*)?(?:lead[ _-]*)?")
_WORD = re.compile(r"(?<!\w)-avr\b|[^\W_]+")


def labels_in(text: str) -> list[str]:
    """The leads and axes that a line or a cell names, in its order and in standard spelling."""
    text = _RANGE.sub("v1 v2 v3 v4 v5 v6", _PREFIX.sub("", text.lower()))
    text = re.sub(r"\bv[ _-]([1-6])\b", r"v\1", text)
    return [_SPELLINGS[word] for word in _WORD.findall(text) if word in _SPELLINGS]
