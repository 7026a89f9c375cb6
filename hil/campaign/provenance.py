"""What a result depends on: the tool, the firmware and the files."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from hil.installation import ROOT
from host.errors import InputError
from host.targets import Identity


@dataclass(frozen=True)
class Provenance:
    identity: Identity
    firmware_hash: str | None  # the build that a device names, or a hash of the compiled kernels
    firmware_sha256: str | None  # of an image that the user gave
    tool_hash: str  # of the model, the readers and the verifier, which may change within a version


def provenance_of(identity: Identity, firmware: Path | None) -> Provenance:
    return Provenance(
        identity,
        _kernels_hash() if identity.name == "c" else identity.build,
        hash_files([firmware]) if firmware else None,
        _tool_hash(),
    )


def hash_files(paths: Iterable[Path]) -> str:
    """SHA-256 of the contents, one after another."""
    state = hashlib.sha256()
    for path in paths:
        try:
            with path.open("rb") as file:
                while block := file.read(1 << 20):
                    state.update(block)
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from error
    return state.hexdigest()


@cache
def _kernels_hash() -> str:
    from host import _kernels

    return hash_files([Path(_kernels.__file__)])[:16]


@cache
def _tool_hash() -> str:
    folders = ("fixedpoint", "host", "hil/verify", "hil/campaign")
    return hash_files(path for name in folders for path in sorted((ROOT / name).rglob("*.py")))[:16]
