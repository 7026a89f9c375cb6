"""Let several commands share a group of options, written once as a dataclass."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from typing import Any

from hil.cli.common.inputs import Inputs, watching


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of each dataclass parameter as options, and hand the command the dataclass.

    A parameter of the type Inputs is no option: it is handed the keeper of the files that the command reads.
    """
    groups: dict[str, Any] = {}
    flat: list[inspect.Parameter] = []
    keepers: list[str] = []
    for parameter in inspect.signature(command).parameters.values():
        if parameter.annotation is Inputs:
            keepers.append(parameter.name)
        elif isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation):
            groups[parameter.name] = parameter.annotation
            flat += inspect.signature(parameter.annotation).parameters.values()
        else:
            flat.append(parameter)

    @functools.wraps(command)
    def run(**given: Any) -> None:
        built = {
            name: group(**{field: given.pop(field) for field in inspect.signature(group).parameters})
            for name, group in groups.items()
        }
        with watching(inputs := Inputs()):
            command(**given, **built, **dict.fromkeys(keepers, inputs))

    keywords = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in flat]
    run.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return run
