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
from drivers.sokkia import reader as sokkia
from drivers.tables import book_rows, books, sections
from drivers.text import Text
from drivers.topcon import dl100, fixed_width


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
    Format("Sokkia SDL", sokkia.SIGNATURE.search, sokkia.read),
    Format("fixed-width .L", fixed_width.SIGNATURE.search, fixed_width.read),
    Format("Topcon DL-100", dl100.SIGNATURE.search, dl100.read),
    Format("level book", book_rows.header_of, books.read),
    Format("CSV table", sections.header_of, sections.read),
)
# No level has corrected the readings of these.
OPTICAL_FORMATS = ("level book",)


def format_of(text: Text) -> Format | None:
    head = text.head()
    return next((candidate for candidate in FORMATS if candidate.recognise(head)), None)
