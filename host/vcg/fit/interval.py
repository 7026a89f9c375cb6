"""The part of a beat over which a matrix is fitted."""

import re
from dataclasses import dataclass

from fixedpoint.errors import ParameterError
from host.errors import InputError
from host.vcg.vector import MarkedBeat
from host.waves.boundaries import BOUNDARIES

WHOLE = "all"

# Each interval's first and last of the BOUNDARIES.
_NAMED = {"p": (0, 1), "pq": (1, 2), "qrs": (2, 3), "st": (3, 4), "t": (4, 5), "qt": (2, 5)}
_NUMBER = r"(-?\d{1,4}(?:\.\d*)?)"


@dataclass(frozen=True)
class Interval:
    """As typed: all, beat, a wave or segment, a run of them such as qrs-st, or ms from the QRS onset."""

    text: str
    boundaries: tuple[int, int] | None = None
    times_ms: tuple[float, float] | None = None

    @classmethod
    def parse(cls, text: str) -> "Interval":
        text = text.strip().lower()
        if text in (WHOLE, "beat"):
            return cls(text)
        if (times := re.fullmatch(f"{_NUMBER}:{_NUMBER}", text)) and float(times[1]) < float(times[2]):
            return cls(text, times_ms=(float(times[1]), float(times[2])))
        first, last = text.partition("-")[0], text.split("-", 1)[-1]
        if first in _NAMED and last in _NAMED and _NAMED[first][0] < _NAMED[last][1]:
            return cls(text, boundaries=(_NAMED[first][0], _NAMED[last][1]))
        raise ParameterError(
            f"--interval takes all, beat, one of {', '.join(_NAMED)}, a run such as qrs-st, "
            f"or ms from the QRS onset such as 0:40; not {text!r}"
        )

    def columns(self, marked: MarkedBeat, earliest: int) -> slice:
        """`earliest` is the first column that both beats of a pair have in common."""
        waves = marked.waves
        if self.times_ms:
            first, last = (waves.qrs_onset + round(ms * marked.beat.rate_hz / 1000) for ms in self.times_ms)
            if first < 0 or last >= len(marked.times_ms):
                raise InputError(
                    f"the beat of {marked.name} reaches from {marked.times_ms[0]:.0f} to "
                    f"{marked.times_ms[-1]:.0f} ms; give an --interval within that"
                )
        elif self.boundaries:
            first, last = (getattr(waves, BOUNDARIES[index]) for index in self.boundaries)
            if first is None or first < earliest:
                raise InputError(f"{marked.name} or its partner has no P wave; choose another --interval")
        else:
            first, last = earliest, waves.t_end
        return slice(first, last + 1)
