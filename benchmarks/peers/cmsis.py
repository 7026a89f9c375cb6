"""CMSIS-DSP's C, from the source package of its Python wrapper."""

import subprocess
import sys
import tarfile
from pathlib import Path

from hil.firmware.cache import cached
from host.errors import InputError

VERSION = "1.10.3"
_SHA256 = "307d32298faa7c58db912851027fce35f886fec7eb1a27c4b309ce1a97f47519"
_PACKAGE = f"cmsisdsp-{VERSION}"


def find_cmsis(folder: Path | None = None) -> Path:
    """The folder that holds Include and Source: the user's, or else the cache's, fetched on first use."""
    folder = folder or cached(f"peers/{_PACKAGE}", _fetch)
    if not (folder / "Include/arm_math.h").is_file():
        raise InputError(f"{folder} has no Include/arm_math.h; give --cmsis the top folder of CMSIS-DSP")
    return folder.absolute()


def _fetch(folder: Path) -> None:
    scratch = folder.parent
    # pip runs the package's setup.py, and checks the hash before it does.
    (scratch / "pin.txt").write_text(f"cmsisdsp=={VERSION} --hash=sha256:{_SHA256}\n", encoding="utf-8")
    command = [sys.executable, "-m", "pip", "download", "--no-deps", "--no-binary=cmsisdsp", "-r", "pin.txt"]
    done = subprocess.run(command, cwd=scratch, capture_output=True, encoding="utf-8", errors="replace")
    if done.returncode != 0:
        raise InputError(f"pip cannot download {_PACKAGE}; name a copy with --cmsis\n{done.stderr.strip()}")
    with tarfile.open(scratch / f"{_PACKAGE}.tar.gz") as archive:
        archive.extractall(scratch, filter="data")
