"""The `.L` files of Kolida levels."""

from collections.abc import Sequence

from drivers.options import ReadOptions
from drivers.schema import Batch
from drivers.text import Text


def recognise(head: str) -> bool:
    return False


def read(texts: Sequence[Text], options: ReadOptions) -> Batch:
    return Batch()
