"""Decoded segments in a temporary file, for a writer that reads its input twice."""

from typing import IO

import numpy as np

from fixedpoint.arithmetic import Integers


class Spool:
    """It only saves time: what it could not keep is decoded again."""

    def __init__(self, file: IO[bytes], segments: int) -> None:
        """`file` is unbuffered, so that a full disk shows at once."""
        self._file = file
        self._offsets = np.full(segments, -1)
        self._size = 0
        self._full = False

    def put(self, number: int, samples: Integers) -> None:
        words = samples.astype(np.int16, order="C")
        if self._full or not np.array_equal(words, samples):
            return
        try:
            self._file.seek(self._size)
            self._full = self._file.write(words.tobytes()) != words.nbytes
        except OSError:
            self._full = True
        if self._full:  # leave the room to the output
            self._offsets[:] = -1
            self._file.truncate(0)
        else:
            self._offsets[number] = self._size
            self._size += words.nbytes

    def get(self, number: int, shape: tuple[int, int]) -> Integers | None:
        if self._offsets[number] < 0:
            return None
        self._file.seek(int(self._offsets[number]))
        return (
            np.frombuffer(self._file.read(2 * shape[0] * shape[1]), np.int16).reshape(shape).astype(np.int64)
        )
