"""How a benchmark script starts and ends."""

import sys
from collections.abc import Callable, Sequence
from typing import NoReturn

from fixedpoint.errors import CardiorigError, ParameterError


def run_script(main: Callable[[], int | None]) -> NoReturn:
    """Exit with the status that `main` returns. An error of ours is one line, and has its own status."""
    try:
        sys.exit(main())
    except CardiorigError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(error.exit_status)


def run_parts(parts: Sequence[Callable[[], None]], asked: Sequence[str]) -> None:
    """Call the parts whose names are asked for, or else all of them."""
    named = {part.__name__: part for part in parts}
    if unknown := [name for name in asked if name not in named]:
        raise ParameterError(f"there is no part {unknown[0]!r}; choose from {', '.join(named)}")
    for name in asked or named:
        named[name]()
