"""Options that several commands share, declared once as the fields of a dataclass."""

import functools
import inspect
from collections.abc import Callable
from enum import Enum
from typing import Any


class Bundle:
    def given(self) -> dict[str, Any]:
        """The options as arguments for the Python API, which has the same names."""
        values = {name: value for name, value in vars(self).items() if value is not None}
        return {name: value.value if isinstance(value, Enum) else value for name, value in values.items()}


def unbundled(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer needs it: with the fields of each bundle in that parameter's place."""
    own = inspect.signature(command).parameters
    bundles = {
        name: each.annotation
        for name, each in own.items()
        if inspect.isclass(each.annotation) and issubclass(each.annotation, Bundle)
    }
    parts = {name: inspect.signature(bundle).parameters for name, bundle in bundles.items()}

    @functools.wraps(command)
    def run(**given: Any) -> None:
        packed = {name: bundle(**{part: given.pop(part) for part in parts[name]}) for name, bundle in bundles.items()}
        command(**given, **packed)

    flat = [part for name, each in own.items() for part in parts.get(name, {name: each}).values()]
    run.__annotations__ = {part.name: part.annotation for part in flat}
    run.__dict__["__signature__"] = inspect.Signature([part.replace(kind=part.KEYWORD_ONLY) for part in flat])
    return run
