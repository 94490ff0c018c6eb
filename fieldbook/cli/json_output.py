"""Printing the answer of a command as JSON."""

import sys
from typing import Any


def print_json(document: dict[str, Any]) -> None:
    """Print one JSON document. Every document has `findings`, even if there are none."""
    from fieldbook.render.documents import dumps

    sys.stdout.write(dumps(document | {"findings": document.get("findings", [])}))
