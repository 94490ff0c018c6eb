"""What is known about the staffs, the level and the air."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Equipment:
    """An equipment file: its name, its text, the values at its top, and its exceptions."""

    name: str
    text: str
    values: Mapping[str, Any]
    places: tuple[Mapping[str, Any], ...]  # the [[where]] tables; where two apply, the later one counts

    def mentions(self, key: str) -> bool:
        """Return whether the file asks for this key anywhere."""
        return any(each.get(key, False) is not False for each in (self.values, *self.places))
