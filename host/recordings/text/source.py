"""From a file's bytes to clean lines: compression, encoding, line ends and stray characters."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zlib
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any

from host.errors import InputError
from host.progress import report_parsing
from host.recordings.dump import USAGE

COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz")
MAX_LINE_CHARACTERS = 1 << 25

_BLOCK_CHARACTERS = 1 << 19
# Recorded signals shrink about tenfold. Beyond a harmless size, far more than that is no recording.
_MOST_EXPANSION, _HARMLESS_BYTES = 200, 1 << 22
_DECOMPRESSORS: dict[bytes, tuple[str, Callable[[Path], Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"BZh": ("bzip2", bz2.open),
    b"\xfd7zXZ": ("xz", lzma.open),
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_FOREIGN = {
    b"PK\x03\x04": "a ZIP archive or a workbook; unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "a workbook; save it as CSV",
    b"MATLAB": "a MATLAB file without a WFDB header; save it as CSV",
    b"RIFF": "a WAV file; convert it to NPY or CSV",
    b"\x89HDF": "an HDF5 file; export it as EDF or CSV",
}
_TYPOGRAPHY = {
    **str.maketrans({"\u2212": "-", "\xa0": " ", "\u202f": " ", "\ufeff": None, "\u200b": None}),
    # The full-width forms of ASCII, which East Asian keyboards type.
    **{code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)},
}
_COLOUR = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_UNDECODED = re.compile("[\udc80-\udcff]")


class Source:
    """A text file. Its compression and encoding are known once its lines have been read."""

    def __init__(self, path: Path, notes: list[str]) -> None:
        self.compression: str | None = None
        self.encoding: str | None = None
        self._path, self._notes = path, notes

    def lines(self) -> Iterator[str]:
        """Each ends in a newline, except perhaps the last."""
        return chain.from_iterable(self._blocks())

    def _open(self) -> Any:
        with self._path.open("rb") as file:
            magic = file.read(8)
        for mark, (name, opener) in _DECOMPRESSORS.items():
            if magic.startswith(mark):
                self.compression = name
                return opener(self._path)
        return self._path.open("rb")

    def _check_expansion(self, binary: Any) -> None:
        """Counted ahead, since parsing takes a hundred times as long as unpacking."""
        most = max(_HARMLESS_BYTES, _MOST_EXPANSION * self._path.stat().st_size)
        if binary.seek(most + 1) > most:
            raise InputError(
                f"the file unpacks to over {_MOST_EXPANSION} times its size; if it should, unpack it first"
            )

    def _blocks(self) -> Iterator[Iterable[str]]:
        try:
            with self._open() as binary:
                encoding = _encoding(binary.read(4096))
                self.encoding = encoding.upper()
                if self.compression:
                    self._check_expansion(binary)
                binary.seek(0)
                errors = "surrogateescape" if encoding == "utf-8" else "replace"
                with io.TextIOWrapper(binary, encoding, errors) as text:
                    while block := text.read(_BLOCK_CHARACTERS):
                        rest = text.readline(MAX_LINE_CHARACTERS)
                        if len(rest) == MAX_LINE_CHARACTERS:
                            raise InputError(
                                f"a line is over {MAX_LINE_CHARACTERS >> 20} MB; put each sample on its own"
                            )
                        read_bytes = os.lseek(binary.fileno(), 0, os.SEEK_CUR)
                        report_parsing(read_bytes / max(self._path.stat().st_size, 1))
                        lines, newline, last = self._clean(block + rest).rpartition("\n")
                        yield io.StringIO(lines + newline, newline="\n")
                        # Flash that was erased, or a file that was allocated ahead, follows the last line.
                        if last := last.rstrip("\0\x1aÿ"):
                            yield [last]
        except MemoryError as error:  # an xz header may ask for gigabytes
            raise InputError("unpacking the file needs more memory than there is; unpack it first") from error
        except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile) as error:
            raise InputError(
                "the compressed data is damaged or cut short; unpack what is left and open that"
            ) from error

    def _clean(self, text: str) -> str:
        if "\x1b" in text:
            text = _COLOUR.sub("", text)
        if text.isascii():
            return text
        if _UNDECODED.search(text):
            text = text.encode("utf-8", "surrogateescape").decode("cp1252", "replace")
            if self.encoding != "Windows-1252":
                self._notes.append("the text is not UTF-8; names and units are read as Windows-1252")
            self.encoding = "Windows-1252"
        return text.translate(_TYPOGRAPHY)


def read_lines(path: Path, notes: list[str]) -> Iterator[str]:
    return Source(path, notes).lines()


def _encoding(head: bytes) -> str:
    for mark, advice in _FOREIGN.items():
        if head.startswith(mark) and b"\0" in head:
            raise InputError(f"this is {advice}")
    marked = [encoding for mark, encoding in _MARKS.items() if head.startswith(mark)]
    for encoding in (*marked[:1], "utf-8", "utf-16-le", "utf-16-be"):
        text = head.decode(encoding, "replace")
        text = text.rstrip("\0\ufffd") if "\n" in text else text
        # A board that resets as the port opens starts its log with noise.
        text = text[len(text) // 4 :]
        # Samples in binary can pass for text in any encoding, but not for digits among printable characters.
        controls = len(re.findall("[\0-\x08\x0e-\x19\x1c-\x1f]", text))
        plain = len(re.findall("[ -~\t\r\n]", text))
        if controls <= len(text) // 100 and plain >= 0.6 * len(text):
            return encoding
    raise InputError(
        f"this is neither text, EDF nor NPY, and no .hea file describes it; a dump needs {USAGE}"
    )


def holds_numbers(path: Path) -> bool:
    """Whether a file of text may be a recording: some line near its start is mostly digits."""
    try:
        lines = list(islice(read_lines(path, []), 200))
    except (InputError, OSError):
        return True  # So that opening it reports the fault.
    numeric = [
        line for line in lines if len(re.findall(r"\d", line[:200])) > len(re.findall(r"[^\W\d]", line[:200]))
    ]
    return 4 * sum(map(len, numeric)) > sum(len(line[:200]) for line in lines)
