"""What both modes of the keypoints codec share."""

from dataclasses import dataclass
from enum import IntEnum

from fixedpoint.errors import ParameterError
from fixedpoint.stream.header import MAX_RATE_HZ, MAX_SEGMENT_LENGTH

MAX_FACTOR = 64


class Kind(IntEnum):
    PLAIN = (
        0  # the first or last sample, the end of a plateau, or a point that keeps the error or delay bounded
    )
    MAXIMUM = 1
    MINIMUM = 2
    RISE_START = 3  # where the slope becomes steep, and where it stops being so
    RISE_END = 4
    FALL_START = 5
    FALL_END = 6
    INFLECTION = 7


@dataclass(frozen=True)
class Point:
    sample: int
    value: int
    kind: Kind


def check_rate(rate_hz: int) -> None:
    if not 1 <= rate_hz <= MAX_RATE_HZ:
        raise ParameterError(f"the rate must be 1 to {MAX_RATE_HZ} Hz, not {rate_hz}")


def check_output(count: int, factor: int) -> None:
    if not (1 <= count <= MAX_SEGMENT_LENGTH and 1 <= factor <= MAX_FACTOR):
        raise ParameterError(
            f"key points decode to 1 to {MAX_SEGMENT_LENGTH} samples, at 1 to {MAX_FACTOR} times their rate"
        )
