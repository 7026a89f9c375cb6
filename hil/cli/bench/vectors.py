"""The vectors command."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from hil.cli.bench.export import Force
from hil.cli.common.options import Json, names
from hil.cli.common.printing import print_json, print_table, say, warn


def vectors(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder to write.")],
    stages: Annotated[
        str | None, Option(metavar="A,B", help="Only these stages; `stream` stands for the whole codecs.")
    ] = None,
    stage_kb: Annotated[
        int, Option(min=0, metavar="KB", help="Add edge cases to a stage until its data reaches this size.")
    ] = 12,
    seed: Annotated[int, Option(min=0, help="Seeds the signals and the streams' settings.")] = 0,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write golden vectors as C headers, hex and NPY, with a manifest and a C runner."""
    from hil.vectors import write_vectors

    chosen, written = write_vectors(folder, stages=names(stages), stage_kb=stage_kb, seed=seed, force=force)
    warn(f"kept your edited {folder / name}, which is not part of this set" for name in written.kept)
    sizes = {
        stage: {"vectors": len(group), "bytes": sum(vector.size_bytes for vector in group)}
        for stage, group in chosen.items()
    }
    totals = {key: sum(size[key] for size in sizes.values()) for key in ("vectors", "bytes")}
    if as_json:
        print_json({"manifest": str(folder / "manifest.json"), "seed": seed, **totals, "stages": sizes})
    else:
        print_table(("stage", "vectors", "bytes"), ((name, *size.values()) for name, size in sizes.items()))
        say(f"{totals['vectors']} vectors with {totals['bytes']:,} bytes of data in {folder}")
