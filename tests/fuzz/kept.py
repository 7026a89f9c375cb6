"""The small corpora in the repository. Each is one xz file of `counted` inputs."""

import lzma
import tempfile
from pathlib import Path

from fixedpoint.stream.wire import Cursor, counted
from tests.fuzz.libfuzzer import HERE, Harness, load, minimise


def read(name: str) -> list[bytes]:
    cursor, inputs = Cursor(lzma.decompress((HERE / f"corpus/{name}.xz").read_bytes())), []
    while cursor.remaining:
        inputs.append(cursor.counted("input"))
    return inputs


def renew(harness: Harness, folder: Path) -> None:
    """From the fuzzer and its corpus in `folder`."""
    with tempfile.TemporaryDirectory() as scratch:
        minimise(folder / "fuzzer", folder / "corpus", Path(scratch))
        inputs = sorted(load(Path(scratch)))
    (HERE / f"corpus/{harness.name}.xz").write_bytes(lzma.compress(b"".join(map(counted, inputs))))
