"""The folder of vectors: C, hex and NPY, and the manifest that describes them."""

import hashlib
import io
import json
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from fixedpoint.arithmetic import Integers
from fixedpoint.stream.header import VERSION as FORMAT_VERSION
from hil.generated import Written, read_tree, write_generated
from hil.installation import CSRC, own_version
from hil.vectors import c_source
from hil.vectors.choice import Vector, choose

MANIFEST_VERSION = 1


def write_vectors(
    folder: Path | str,
    *,
    stages: Sequence[str] | None = None,
    stage_kb: int = 12,
    seed: int = 0,
    force: bool = False,
) -> tuple[dict[str, list[Vector]], Written]:
    """Write the vectors of `stages`, or of all; "stream" stands for the whole codecs.

    A stage gets edge cases until its data reaches `stage_kb`, and always at least one vector.
    """
    chosen = choose(stages, stage_kb, seed)
    files = render(chosen, {"seed": seed, "stage_kb": stage_kb})
    ledger = ".cardiorig-vectors.json"
    return chosen, write_generated(Path(folder), files, ledger, force=force, keep_edits=False)


def render(chosen: Mapping[str, Sequence[Vector]], settings: Mapping[str, int]) -> dict[str, bytes]:
    files = read_tree(CSRC / "vectors")
    groups = {
        stage: {f"{stage}_{number:02}": vector for number, vector in enumerate(vectors)}
        for stage, vectors in chosen.items()
    }
    files["c/table.c"] = c_source.table(groups).encode()
    entries = []
    for stage, group in groups.items():
        files[f"c/cr_vectors_{stage}.h"] = c_source.header(stage, group).encode()
        for identifier, vector in group.items():
            entry = {"id": identifier, "stage": stage, "name": vector.name} | _conditions(vector)
            for role, array in vector.arrays.items():
                paths = {kind: f"{kind}/{identifier}_{role}.{kind}" for kind in ("hex", "npy")}
                files |= {paths["hex"]: _hex(array), paths["npy"]: _npy(array)}
                entry[role] = {"type": array.dtype.name, "shape": array.shape, **paths}
            entries.append(entry)
    manifest = {
        "manifest_version": MANIFEST_VERSION,
        "versions": {"cardiorig": own_version(), "stream_format": FORMAT_VERSION, "numpy": np.__version__},
        **settings,
        "vectors": entries,
        "sha256": {name: hashlib.sha256(files[name]).hexdigest() for name in sorted(files)},
    }
    return files | {"manifest.json": json.dumps(manifest, indent=1).encode() + b"\n"}


def _conditions(vector: Vector) -> dict[str, object]:
    if vector.stage is None:
        spans = [
            {"position": span.position, "count": span.count, "present": span.present, "last": bool(span.last)}
            for span in vector.spans
        ]
        return {"codec": vector.codec, "spans": spans}
    return {
        "number": vector.stage.number,
        "parameters": dict(zip(vector.stage.parameters, vector.parameters, strict=True)),
        "refused": "output" not in vector.arrays,
    }


def _hex(array: Integers) -> bytes:
    """One value a line, in two's complement at the type's full width."""
    digits, mask = 2 * array.itemsize, (1 << 8 * array.itemsize) - 1
    return "".join(f"{value & mask:0{digits}x}\n" for value in array.ravel().tolist()).encode()


def _npy(array: Integers) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, array, allow_pickle=False)
    return buffer.getvalue()
