"""Where this release's own files lie, and its version."""

import tomllib
from contextlib import suppress
from importlib import metadata
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CSRC = ROOT / "csrc"


def own_version() -> str:
    try:
        return metadata.version("cardiorig")
    except metadata.PackageNotFoundError:  # a checkout that is not installed
        with suppress(OSError, ValueError, KeyError):
            return str(tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"])
        return "unknown"
