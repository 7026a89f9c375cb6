"""Results as the manual shows them."""

from collections.abc import Iterable, Sequence


def table(title: str, heading: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ["| " + " | ".join(row) + " |" for row in (heading, *rows)]
    return "\n".join([f"## {title}", "", lines[0], "|---" * len(heading) + "|", *lines[1:], ""])
