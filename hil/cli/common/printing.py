"""Results go to standard output; notes and progress go to standard error. Users' text stays text."""

import json
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from host.output import plain


def say(*lines: str) -> None:
    for line in lines:
        print(plain(line), flush=True)


def warn(notes: Iterable[object], kind: str = "note") -> None:
    for note in notes:
        print(f"{kind}: {plain(str(note))}", file=sys.stderr)


def print_json(report: Mapping[str, object]) -> None:
    print(json.dumps(_without_infinities(report), indent=2, allow_nan=False))


def _without_infinities(value: object) -> object:
    """JSON has no infinity, so it becomes null."""
    if isinstance(value, Mapping):
        return {key: _without_infinities(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_infinities(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """The first column is set to the left, the others to the right."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False)
    for index, heading in enumerate(headings):
        table.add_column(Text(plain(heading)), justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(plain(str(cell))) for cell in row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the share done. Only a terminal is shown the bar."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        task = progress.add_task(label, total=1)
        yield lambda share: progress.update(task, completed=share)
