"""The options that choose and set a codec, and the table of the codecs that the command line knows."""

import inspect
import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from fixedpoint.errors import ParameterError
from hil.cli.common.options import Converter, Reading, finite, names

if TYPE_CHECKING:
    from host.streams import EncodeOptions


def _rounded_down(value: float, parts: int, option: str) -> int:
    """Down, since each such value is a bound."""
    return math.floor(Fraction(str(finite(value, option))) * parts)


def _dct(
    prd: float = 5.0,
    width: int = 64,
    transform: str = "2d",
    scan: str = "paper",
    packing: str = "8/24",
    align: bool = False,
    normalise: bool = True,
    lead_order: str | None = None,
    derive: bool = True,
    passes: int = 2,
) -> "EncodeOptions":
    from fixedpoint.codecs.dct import DctCodec
    from fixedpoint.coding.pack import Packing
    from fixedpoint.transform.scan import Scan
    from host.streams import EncodeOptions

    codec = DctCodec(
        prd_hundredths=_rounded_down(prd, 100, "--prd"),
        width=width,
        height=8 if transform == "2d" else 1,
        scan=Scan[scan.upper()],
        packing=Packing.WORDS if packing == "16" else Packing.SHORT,
        align=align,
        normalise=normalise,
        passes=passes,
    )
    return EncodeOptions(codec, lead_order=names(lead_order) or (), derive=derive)


def _keypoints(
    method: str = "bounded",
    max_error: float | None = None,
    max_delay: float | None = None,
    inflections: bool = False,
    slope: int | None = None,
) -> "EncodeOptions":
    from fixedpoint.codecs.keypoints import KeypointsCodec
    from host.streams import EncodeOptions

    if method == "paper":
        if max_error is not None or max_delay is not None:
            raise ParameterError("--method paper bounds nothing, so leave out --max-error and --max-delay")
        return EncodeOptions(KeypointsCodec(paper=True, inflections=inflections, slope=slope or 0))
    if inflections or slope is not None:
        raise ParameterError("--inflections and --slope need --method paper")
    usual = KeypointsCodec()
    return EncodeOptions(
        KeypointsCodec(
            usual.max_error_hundredths if max_error is None else _rounded_down(max_error, 100, "--max-error"),
            usual.max_delay_ms if max_delay is None else _rounded_down(max_delay, 1000, "--max-delay"),
        )
    )


def _lossless() -> "EncodeOptions":
    from fixedpoint.codecs.lossless import LosslessCodec
    from host.streams import EncodeOptions

    return EncodeOptions(LosslessCodec())


def _beat(
    prd: float = 5.0, lead_prd: float | None = None, max_error_uv: int | None = None, derive: bool = True
) -> "EncodeOptions":
    from fixedpoint.codecs.beat import BeatCodec
    from host.streams import EncodeOptions

    each = None if lead_prd is None else _rounded_down(lead_prd, 100, "--lead-prd")
    if each == 0 or max_error_uv == 0:
        raise ParameterError("--lead-prd takes 0.01 or more, and --max-error-uv 1 or more; --prd 0 is exact")
    codec = BeatCodec(_rounded_down(prd, 100, "--prd"), each or 0, max_error_uv or 0)
    return EncodeOptions(codec, derive=derive)


def _ensemble(
    prd: float = 5.0, ensembles: str = "1", vectors: int | None = None, derive: bool = True
) -> "EncodeOptions":
    from fixedpoint.codecs.ensemble import EnsembleCodec
    from host.streams import EncodeOptions

    codec = EnsembleCodec(_rounded_down(prd, 100, "--prd"), int(ensembles), vectors)
    return EncodeOptions(codec, derive=derive)


# A function's parameters are the options that its codec takes, with their defaults. All others are refused.
_CODECS: dict[str, Callable[..., "EncodeOptions"]] = {
    "dct": _dct,
    "beat": _beat,
    "keypoints": _keypoints,
    "lossless": _lossless,
    "ensemble": _ensemble,
}
_TAKES = {name: set(inspect.signature(make).parameters) for name, make in _CODECS.items()}


@dataclass(frozen=True)
class Coding:
    """A codec's own options are None unless they are given."""

    codec: Annotated[str, Option(metavar="|".join(_CODECS), help="The codec.")] = "dct"
    segment: Annotated[
        float | None,
        Option(metavar="SECONDS", help="The length of a segment; 10 for ECG, 60 for PPG, 600 for ensemble."),
    ] = None
    filter: Annotated[
        Literal["none", "diagnostic", "monitor"], Option(help="Pass 0.05 to 150 Hz, or 0.5 to 40 Hz.")
    ] = "none"
    notch: Annotated[Literal["none", "50", "60"], Option(help="Remove mains hum at this frequency.")] = "none"
    prd: Annotated[
        float | None,
        Option(help="dct, beat, ensemble: the bound on each segment's PRD, in percent (5); 0 is exact."),
    ] = None
    lead_prd: Annotated[float | None, Option(help="beat: a further bound on each coded lead's PRD.")] = None
    max_error_uv: Annotated[
        int | None, Option(metavar="UV", help="beat: a further bound on every coded sample's error.")
    ] = None
    width: Annotated[int | None, Option(help="dct: a block's columns, a power of two to 256 (64).")] = None
    transform: Annotated[
        Literal["2d", "1d"] | None, Option(help="dct: across the leads too (2d), or each lead by itself.")
    ] = None
    scan: Annotated[
        Literal["paper", "rows"] | None, Option(help="dct: the order of a block's coefficients (paper).")
    ] = None
    packing: Annotated[Literal["8/24", "16"] | None, Option(help="dct: the bits of a level (8/24).")] = None
    align: Annotated[
        bool | None, Option("--align", help="dct: shift each lead to match the first (the paper's P1).")
    ] = None
    normalise: Annotated[bool | None, Option(help="dct: give each row its own scale (on).")] = None
    lead_order: Annotated[
        str | None, Option(metavar="A,B", help="dct: the top rows; the paper's order follows.")
    ] = None
    derive: Annotated[
        bool | None,
        Option(help="dct, beat, ensemble: leave III, aVR, aVL and aVF to the decoder where they fit (on)."),
    ] = None
    passes: Annotated[int | None, Option(help="dct: exact passes that rate control may spend (2).")] = None
    method: Annotated[
        Literal["bounded", "paper"] | None, Option(help="keypoints: how the points are placed (bounded).")
    ] = None
    max_error: Annotated[
        float | None, Option(help="keypoints: the bound on every error, in percent of full scale (5.2).")
    ] = None
    max_delay: Annotated[
        float | None, Option(metavar="SECONDS", help="keypoints: the bound on a sample's delay (3.84).")
    ] = None
    inflections: Annotated[
        bool | None, Option("--inflections", help="keypoints, paper: add the inflection points.")
    ] = None
    slope: Annotated[
        int | None, Option(help="keypoints, paper: where steep begins, in codes a second; else it adapts.")
    ] = None
    ensembles: Annotated[
        Literal["1", "4"] | None, Option(help="ensemble: one for all beats (1), or the four RR classes.")
    ] = None
    vectors: Annotated[
        int | None, Option(help="ensemble: the eigenvectors of each, 0 to 32; else chosen for each segment.")
    ] = None

    def options(self, converter: Converter, reading: Reading, *, on_host: bool = False) -> "EncodeOptions":
        """Unless `on_host`, the options are for a device, or for a comparison with one."""
        from fixedpoint.codecs.ensemble import HOST_ONLY
        from fixedpoint.frontend.filter import Band
        from host.signals import signal_of

        if self.codec not in _CODECS:
            raise ParameterError(f"--codec takes {' or '.join(_CODECS)}, not {self.codec!r}")
        if self.codec == "ensemble" and not on_host:
            raise ParameterError(HOST_ONLY)
        given = {}
        for name, value in asdict(self).items():
            owners = [codec for codec, takes in _TAKES.items() if name in takes]
            if value is None or not owners:
                continue
            if self.codec not in owners:
                option = "--" + "no-" * (value is False) + name.replace("_", "-")
                raise ParameterError(
                    f"{option} is not an option of {self.codec}; leave it out, or give --codec {owners[0]}"
                )
            given[name] = value
        options = _CODECS[self.codec](**given)
        return replace(
            options,
            front_end=converter.front_end(reading, signal_of(options.codec)),
            segment_s=self.segment,
            band=Band[self.filter.upper()],
            notch_hz=0 if self.notch == "none" else int(self.notch),
            all_channels=reading.channels is not None,
        )
