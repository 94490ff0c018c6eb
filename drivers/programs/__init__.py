"""The inputs of other adjustment programs."""

from typing import Any

READERS: list[tuple[str, Any, Any]] = []
