"""Results as the manual shows them."""

from collections.abc import Iterable, Sequence


def _row(cells: Iterable[object]) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"


def _heading(titles: Sequence[str]) -> str:
    return f"{_row(titles)}\n{'|---' * len(titles)}|"


def table(title: str, heading: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join([f"## {title}", "", _heading(heading), *map(_row, rows), ""])


def print_heading(*titles: str) -> None:
    """For a table whose rows take long, and are shown as they come."""
    print(f"\n{_heading(titles)}")


def print_row(*cells: object) -> None:
    print(_row(cells), flush=True)
