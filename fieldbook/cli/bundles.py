"""Options that several commands share. Each group is declared once, as the fields of a dataclass."""

import functools
import inspect
from collections.abc import Callable
from enum import Enum
from typing import Annotated, Any, get_args, get_origin


class Bundle:
    """A group of options. A command takes all of them by naming the class as the type of one parameter."""

    def given(self) -> Any:
        """Return the options that were given, as arguments for the Python API, which has the same names."""
        values = {name: value for name, value in vars(self).items() if value is not None}
        return {name: value.value if isinstance(value, Enum) else value for name, value in values.items()}


class Only:
    """In `Annotated[bundle, Only(...)]`: the command takes only these options of the bundle."""

    def __init__(self, *names: str) -> None:
        self.names = names

    def __contains__(self, name: str) -> bool:
        return name in self.names


class Without(Only):
    """In `Annotated[bundle, Without(...)]`: the command takes all options of the bundle but these."""

    def __contains__(self, name: str) -> bool:
        return name not in self.names


def unbundled(command: Callable[..., None]) -> Callable[..., None]:
    """Return the command as Typer needs it, with the options of each bundle in the place of its parameter."""
    bundles: dict[str, tuple[type[Bundle], list[str]]] = {}
    flat: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        kind, *choices = (
            get_args(parameter.annotation) if get_origin(parameter.annotation) is Annotated else [parameter.annotation]
        )
        if inspect.isclass(kind) and issubclass(kind, Bundle):
            options = inspect.signature(kind).parameters
            bundles[name] = kind, [option for option in options if all(option in choice for choice in choices)]
            flat += [options[option] for option in bundles[name][1]]
        else:
            flat.append(parameter)

    @functools.wraps(command)
    def run(**given: Any) -> None:
        packed = {name: kind(**{each: given.pop(each) for each in names}) for name, (kind, names) in bundles.items()}
        command(**given, **packed)

    run.__annotations__ = {each.name: each.annotation for each in flat}
    run.__dict__["__signature__"] = inspect.Signature([each.replace(kind=each.KEYWORD_ONLY) for each in flat])
    return run
