"""Give the same input to the model and to the C. Each check returns whether it was accepted."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeVar

import numpy as np
from host._kernels import ffi, lib

from fixedpoint.codecs.ensemble import EnsembleCodec
from fixedpoint.errors import FormatError, ParameterError
from fixedpoint.stream.coder import Decoder
from fixedpoint.stream.fields import read_fields
from fixedpoint.stream.header import read_header
from fixedpoint.stream.segment import read_segment
from host.errors import CapacityError
from host.targets.kernels import KernelDecoder, KernelTarget, in_kernels
from host.targets.model import ModelTarget
from tests.fuzz.scripts import StageCall

_Result = TypeVar("_Result")


class DisagreementError(Exception):
    pass


def _unless_refused(compute: Callable[[], _Result], *refusals: type[Exception]) -> _Result | None:
    try:
        return compute()
    except (FormatError, *refusals):
        return None


def _agree(subject: str, model: object, kernels: object) -> None:
    if (model is None) != (kernels is None):
        raise DisagreementError(f"only the {'C' if model is None else 'model'} accepts {subject}")


def _segments(data: bytes) -> Iterator[bytes]:
    """The rest of the file from each segment on, up to the first whose framing the model refuses."""
    header, start = read_header(data)
    seed = int.from_bytes(data[start - 4 : start], "little")
    while start < len(data):
        yield data[start:]
        start = read_segment(header, seed, data, start)[2]


def check_stream(data: bytes) -> bool:
    """The ensemble codec has no C decoder. Its twin is the model with the C's stages, as `decode` runs it."""
    header = _unless_refused(lambda: read_header(data)[0])
    status = lib.cr_header_read(ffi.new("cr_header *"), data, len(data), ffi.new("size_t *"))
    _agree("the header", header, None if status else status)
    if header is None:
        return False
    twin = partial(Decoder, run=in_kernels) if header.codec == EnsembleCodec.number else KernelDecoder
    model, kernels = _unless_refused(lambda: Decoder(data)), _unless_refused(lambda: twin(data))
    _agree("the codec's parameters", model, kernels)
    if model is None or kernels is None:
        return False
    for segment in _segments(data):
        ours, theirs = (_unless_refused(partial(each.decode, segment)) for each in (model, kernels))
        _agree("a segment", ours, theirs)
        if ours is None or theirs is None:
            return False
        if ours[0] != theirs[0] or not np.array_equal(ours[1], theirs[1]):
            raise DisagreementError("a segment decodes differently")
    return True


def check_stage(call: StageCall) -> bool:
    stage, values, parameters = call
    try:
        theirs = _unless_refused(
            partial(KernelTarget().run_stage, stage, values, *parameters), ParameterError
        )
    except CapacityError:  # a result of over 128 MB
        return False
    ours = _unless_refused(partial(ModelTarget().run_stage, stage, values, *parameters), ParameterError)
    _agree(f"this input to {stage.name}", ours, theirs)
    if ours is not None and theirs is not None and not np.array_equal(ours, theirs):
        raise DisagreementError(f"the results of {stage.name} differ")
    return ours is not None


def check_fields(data: bytes) -> bool:
    """The C passes these on unread. What the model accepts, it must write so that it reads the same."""
    fields = _unless_refused(lambda: read_fields(data))
    if fields is not None and read_fields(fields.to_bytes()) != fields:
        raise DisagreementError("the fields change when they are written and read again")
    return fields is not None
