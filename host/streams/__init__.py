""".crg files: writing them through any target, and reading them as recordings."""

from host.streams.opening import is_stream, open_any
from host.streams.reading import Loss, StreamFile
from host.streams.writing import EncodeOptions, EncodeResult, encode

__all__ = ["EncodeOptions", "EncodeResult", "Loss", "StreamFile", "encode", "is_stream", "open_any"]
