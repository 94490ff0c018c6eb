"""Every format that can be read. A new one is a module and an entry here."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from drivers.dini import layouts
from drivers.dini import reader as dini
from drivers.journal import entries, replay
from drivers.leica import reader as leica
from drivers.options import ReadOptions
from drivers.schema import Batch
from drivers.tables import sections
from drivers.text import Text


@dataclass(frozen=True)
class Format:
    name: str
    recognise: Callable[[str], object]  # true if a file that begins so has this format
    read: Callable[[Sequence[Text], ReadOptions], Batch]  # all files of the format in one pass


FORMATS = (
    # First, since a journal holds rows of the others.
    Format("Fieldbook journal", entries.SIGNATURE.match, replay.read),
    Format("DiNi M5", layouts.M5.signature.search, partial(dini.read, layouts.M5)),
    Format("Leica GSI", leica.recognise, leica.read),
    Format("DiNi REC 500", layouts.REC500.signature.search, partial(dini.read, layouts.REC500)),
    Format("CSV table", sections.recognise, sections.read),
)
# No level has corrected the readings of these.
OPTICAL_FORMATS = ("level book",)


def format_of(text: Text) -> Format | None:
    head = text.head()
    return next((candidate for candidate in FORMATS if candidate.recognise(head)), None)
