"""Every format that can be read. A new one is a module and an entry here."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

from drivers.journal import entries
from drivers.options import ReadOptions
from drivers.schema import Batch
from drivers.text import Text

# No level has corrected the readings of these.
OPTICAL_FORMATS = ("level book",)


@dataclass(frozen=True)
class Format:
    name: str
    recognise: Callable[[str], object] = field(compare=False)  # true if a file that begins so has this format
    read: Callable[[Sequence[Text], ReadOptions], Batch] = field(compare=False)  # all its files in one pass


def formats() -> Iterator[Format]:
    """In the order in which they are tried. Importing them all would take a good part of a day's check."""
    # First, since a journal holds rows of the others.
    yield Format("Fieldbook journal", entries.SIGNATURE.match, _read_journals)

    from drivers.dini import layouts
    from drivers.dini import reader as dini

    yield Format("DiNi M5", layouts.M5.signature.search, partial(dini.read, layouts.M5))

    from drivers.leica import reader as leica

    yield Format("Leica GSI", leica.recognise, leica.read)
    yield Format("DiNi REC 500", layouts.REC500.signature.search, partial(dini.read, layouts.REC500))

    from drivers.sokkia import reader as sokkia
    from drivers.tables import book_rows, books, sections
    from drivers.topcon import dl100, fixed_width

    yield Format("Sokkia SDL", sokkia.SIGNATURE.search, sokkia.read)
    yield Format("fixed-width .L", fixed_width.SIGNATURE.search, fixed_width.read)
    yield Format("Topcon DL-100", dl100.SIGNATURE.search, dl100.read)
    yield Format("level book", book_rows.header_of, books.read)
    yield Format("CSV table", sections.header_of, sections.read)


def format_of(text: Text) -> Format | None:
    head = text.head()
    return next((candidate for candidate in formats() if candidate.recognise(head)), None)


def _read_journals(texts: Sequence[Text], options: ReadOptions) -> Batch:
    from drivers.journal import replay

    return replay.read(texts, options)
