"""The table of stages, in pipeline order. csrc/firmware/stages.c is its twin."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fixedpoint.arithmetic import Integers
from fixedpoint.beats import beats
from fixedpoint.codecs.dct import rate
from fixedpoint.coding.bwt import bwt, unbwt
from fixedpoint.coding.entropy import entropy, unentropy
from fixedpoint.coding.mtf import mtf, unmtf
from fixedpoint.coding.pack import pack, unpack
from fixedpoint.coding.runs import runs, unruns
from fixedpoint.errors import ParameterError
from fixedpoint.frontend.filter import filter_row
from fixedpoint.leads import derive
from fixedpoint.lossless.frames import lossless, unlossless
from fixedpoint.predictive.rotation import rotation
from fixedpoint.predictive.template import template
from fixedpoint.predictive.wavelet import unwavelet, wavelet
from fixedpoint.pulse.flanks import flanks, unflanks
from fixedpoint.pulse.keypoints import keypoints, unkeypoints
from fixedpoint.transform.align import align
from fixedpoint.transform.dct import dct, idct
from fixedpoint.transform.normalise import denormalise, measure, normalise
from fixedpoint.transform.quantise import dequantise, quantise
from fixedpoint.transform.scan import scan, unscan
from fixedpoint.vcg import vcg


@dataclass(frozen=True)
class Stage:
    """A named integer function: one array and some parameters in, one array out."""

    name: str
    number: int  # as in the C and on the wire
    function: Callable[..., Integers]
    takes: str  # the element types in C, as NumPy names them
    gives: str
    axes: tuple[str, ...]  # of the input
    result_axes: tuple[str, ...]
    divisible: bool = False  # any slice along the first axis is a valid input too

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(inspect.signature(self.function).parameters)[1:]

    @property
    def result_size(self) -> int:
        """The bytes that one element of the result takes in C."""
        return np.dtype(self.gives).itemsize

    def check(self, values: Integers, parameters: tuple[int, ...]) -> None:
        """Refuse a call that has no form in C."""
        limits = np.iinfo(self.takes)
        if values.ndim != len(self.axes) or values.size == 0 or values.dtype.kind not in "iu":
            raise ParameterError(f"{self.name} takes integers by {', '.join(self.axes)}, and at least one")
        if not limits.min <= values.min() <= values.max() <= limits.max:
            raise ParameterError(f"the input of {self.name} must fit {self.takes}")
        if len(parameters) != len(self.parameters) or any(abs(int(each)) >> 31 for each in parameters):
            raise ParameterError(f"{self.name} takes the 32-bit parameters ({', '.join(self.parameters)})")


_BLOCKS = ("block", "row", "column")
_ROWS = ("row", "sample")
_SAMPLE, _LEVEL, _BYTE, _VALUE = ("sample",), ("coefficient",), ("byte",), ("value",)

STAGES = (
    Stage("filter", 1, filter_row, "int16", "int16", _SAMPLE, _SAMPLE),
    Stage("measure", 2, measure, "int16", "int64", _SAMPLE, _VALUE),
    Stage("align", 3, align, "int16", "int32", _ROWS, _VALUE),
    Stage("normalise", 4, normalise, "int16", "int16", _SAMPLE, _SAMPLE, divisible=True),
    Stage("dct", 5, dct, "int16", "int32", _BLOCKS, _BLOCKS, divisible=True),
    Stage("scan", 6, scan, "int32", "int32", _BLOCKS, _BLOCKS, divisible=True),
    Stage("quantise", 7, quantise, "int32", "int16", _LEVEL, _LEVEL, divisible=True),
    Stage("pack", 8, pack, "int16", "uint8", _LEVEL, _BYTE, divisible=True),
    Stage("runs", 9, runs, "uint8", "uint8", _BYTE, _BYTE, divisible=True),
    Stage("bwt", 10, bwt, "uint8", "uint16", _BYTE, _BYTE),
    Stage("mtf", 11, mtf, "uint8", "uint8", _BYTE, _BYTE),
    Stage("entropy", 12, entropy, "uint8", "uint8", _BYTE, _BYTE),
    Stage("unentropy", 13, unentropy, "uint8", "uint8", _BYTE, _BYTE),
    Stage("unmtf", 14, unmtf, "uint8", "uint8", _BYTE, _BYTE),
    Stage("unbwt", 15, unbwt, "uint8", "uint8", _BYTE, _BYTE),
    Stage("unruns", 16, unruns, "uint8", "uint8", _BYTE, _BYTE),
    Stage("unpack", 17, unpack, "uint8", "int16", _BYTE, _LEVEL, divisible=True),
    Stage("dequantise", 18, dequantise, "int16", "int32", _LEVEL, _LEVEL, divisible=True),
    Stage("unscan", 19, unscan, "int32", "int32", _BLOCKS, _BLOCKS, divisible=True),
    Stage("idct", 20, idct, "int32", "int16", _BLOCKS, _BLOCKS, divisible=True),
    Stage("denormalise", 21, denormalise, "int16", "int16", _SAMPLE, _SAMPLE, divisible=True),
    Stage("derive", 22, derive, "int16", "int16", _ROWS, _ROWS),
    # After them, because it is made of the stages above: a fault in one of them is named there first.
    Stage("rate", 23, rate, "int16", "int32", _ROWS, _VALUE),
    Stage("keypoints", 24, keypoints, "int16", "uint8", _SAMPLE, _BYTE),
    Stage("unkeypoints", 25, unkeypoints, "uint8", "int16", _BYTE, _SAMPLE),
    Stage("flanks", 26, flanks, "int16", "uint8", _SAMPLE, _BYTE),
    Stage("unflanks", 27, unflanks, "uint8", "int16", _BYTE, _SAMPLE),
    Stage("beats", 28, beats, "int16", "int32", _ROWS, ("beat",)),
    Stage("lossless", 29, lossless, "int16", "uint8", _ROWS, _BYTE),
    Stage("unlossless", 30, unlossless, "uint8", "int16", _BYTE, _ROWS),
    Stage("rotation", 31, rotation, "int16", "uint8", _ROWS, _VALUE),
    Stage("template", 32, template, "int16", "int32", _ROWS, _VALUE),
    Stage("wavelet", 33, wavelet, "int32", "int32", _ROWS, _ROWS, divisible=True),
    Stage("unwavelet", 34, unwavelet, "int32", "int32", _ROWS, _ROWS, divisible=True),
    Stage("vcg", 35, vcg, "int16", "int32", _ROWS, ("axis", "sample")),
)


def stage_named(name: str) -> Stage:
    for stage in STAGES:
        if stage.name == name:
            return stage
    raise ParameterError(f"there is no stage {name!r}; there are {', '.join(each.name for each in STAGES)}")
