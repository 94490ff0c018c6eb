"""The formats that can be read. A new format needs a module and an entry here."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

from drivers.journal import entries
from drivers.options import ReadOptions
from drivers.schema import Batch
from drivers.text import Text

if TYPE_CHECKING:
    from drivers.dini.layouts import Layout

# In these formats, no level has corrected the readings.
OPTICAL_FORMATS = ("level book",)


@dataclass(frozen=True)
class Format:
    """One format of file.

    Attributes:
        recognise: Takes the beginning of a file, and returns a true value if the file has this format.
        read: Reads all files of this format in one pass.
    """

    name: str
    recognise: Callable[[str], object] = field(compare=False)
    read: Callable[[Sequence[Text], ReadOptions], Batch] = field(compare=False)


def formats() -> Iterator[Format]:
    """Yield the formats in the order in which they are tried. Each is imported late, because imports are slow."""
    # The journal comes first, because it has rows of the other formats.
    yield Format("Fieldbook journal", entries.SIGNATURE.match, _read_journals)

    from drivers.dini import layouts

    yield Format("DiNi M5", layouts.M5.signature.search, partial(_read_dini, layouts.M5))

    from drivers.leica import reader as leica

    yield Format("Leica GSI", leica.SIGNATURE.search, leica.read)
    yield Format("DiNi REC 500", layouts.REC500.signature.search, partial(_read_dini, layouts.REC500))

    from drivers import programs
    from drivers.leica import sprinter
    from drivers.sokkia import reader as sokkia
    from drivers.tables import book_rows, books, sections
    from drivers.topcon import dl100, fixed_width, kolida

    yield Format("Leica Sprinter", sprinter.recognise, sprinter.read)
    yield Format("Sokkia SDL", sokkia.SIGNATURE.search, sokkia.read)
    yield Format("fixed-width .L", fixed_width.SIGNATURE.search, fixed_width.read)
    yield Format("Topcon DL-100", dl100.SIGNATURE.search, dl100.read)
    yield Format("Kolida .L", kolida.recognise, kolida.read)
    yield from (Format(*each) for each in programs.READERS)
    yield Format("level book", book_rows.header_of, books.read)
    yield Format("CSV table", sections.header_of, sections.read)


def format_of(text: Text) -> Format | None:
    """Return the format of the text, or None if it is unknown."""
    head = text.head()
    if text.layout and not entries.SIGNATURE.match(head):
        from drivers.layout import reader

        if reader.fits(text):
            return Format("layout file", bool, reader.read)
    return next((candidate for candidate in formats() if candidate.recognise(head)), None)


def _read_journals(texts: Sequence[Text], options: ReadOptions) -> Batch:
    from drivers.journal import replay

    return replay.read(texts, options)


def _read_dini(layout: "Layout", texts: Sequence[Text], options: ReadOptions) -> Batch:
    from drivers.dini import reader

    return reader.read(layout, texts, options)
