"""Reading a file by its layout."""

from collections.abc import Sequence

from drivers.options import ReadOptions
from drivers.schema import Batch
from drivers.text import Text


def fits(text: Text) -> bool:
    return False


def read(texts: Sequence[Text], options: ReadOptions) -> Batch:
    return Batch()
