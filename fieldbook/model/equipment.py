"""What is known of the staffs, the level and the air."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Equipment:
    name: str
    text: str
    values: Mapping[str, Any]
    places: tuple[Mapping[str, Any], ...]  # the [[where]] tables; a later one outranks an earlier

    def mentions(self, key: str) -> bool:
        return any(each.get(key, False) is not False for each in (self.values, *self.places))
