"""Reading files and folders as one batch: find the files, recognise their formats, and call the drivers."""

import glob
import os
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from drivers import notices
from drivers.limits import Refusal, refuse_long_rows, rest_of
from drivers.notices import Notice
from drivers.options import ReadOptions
from drivers.registry import Format, format_of, formats
from drivers.schema import Batch, join_batches
from drivers.sheet_choice import levelling_sheets
from drivers.text import FALLBACK_ENCODING, Text, decode, sheet_text
from drivers.workbook import is_workbook, sheets_of

# Unknown files in a folder are skipped. With one of these endings, an unknown file is an error instead.
_INSTRUMENT_ENDINGS = (".gsi", ".dat", ".l", ".top")
_WORKBOOK_ENDINGS = (".xlsx", ".xlsm", ".xls", ".ods")
_HEAD_BYTES = 65536
_NO_TEXT = Text(0, b"\n")


@dataclass(frozen=True)
class Found:
    """A file that the user named, or that is in a folder that the user named."""

    path: Path
    in_folder: bool = False
    system_error: str | None = None

    @property
    def name(self) -> str:
        """Return the path as text that can be printed and stored."""
        return str(self.path).encode("utf-8", errors="replace").decode()


@dataclass(frozen=True)
class Opened:
    """A file's bytes, text and format, or else the reason why it cannot be used. `modified` is a Unix time.

    Each sheet of levelling in a workbook is a file of its own. `is_further_sheet` is true for all but the first.
    """

    path: str
    format: Format | None = None
    raw: bytes = b""
    modified: float = 0.0
    refusal: Notice | None = None
    text: Text = _NO_TEXT
    is_further_sheet: bool = False

    @property
    def name(self) -> str:
        """Return the name that findings and edits use."""
        return name_with_sheet(self.path, self.text.sheet if self.is_further_sheet else None)


def name_with_sheet(name: str, sheet: str | None) -> str:
    """Return a name such as ``book.xlsx[Day 2]``, or the plain name if there is no sheet."""
    return name if sheet is None else f"{name}[{sheet}]"


def find_files(paths: Iterable[str], skip: Sequence[str] = ()) -> list[Found]:
    """Return each file of the paths once. `skip` lists Fieldbook's own files, which may be in the same folders."""
    return _without_duplicates(_inputs(paths), skip)


def open_file(found: Found, options: ReadOptions) -> list[Opened]:
    """Return the file, or each of its sheets that holds levelling. The list is never empty."""
    try:
        return _open(found, options)
    except OSError as error:
        return [Opened(found.name, refusal=Notice("unreadable-file.system", reason=error.strerror or str(error)))]
    except Refusal as error:
        return [Opened(found.name, refusal=Notice("unreadable-file", at_row=error.row, reason=str(error)))]


def open_files(paths: Iterable[str], options: ReadOptions, skip: Sequence[str] = ()) -> Iterator[Opened]:
    """Yield each file of the paths once, and each sheet of levelling as a file of its own."""
    for found in find_files(paths, skip):
        yield from open_file(found, options)


def read_files(
    paths: Iterable[str], options: ReadOptions, first_source: int = 0, skip: Sequence[str] = ()
) -> tuple[list[tuple[str, str | None]], Batch]:
    """Return the name and format of each file, and all that they contain. An unusable file gives a notice."""
    files, batch = read_opened(open_files(paths, options, skip), options, first_source)
    return [(file.name, file.format.name if file.format else None) for file in files], batch


def read_opened(given: Iterable[Opened], options: ReadOptions, first_source: int = 0) -> tuple[list[Opened], Batch]:
    """Return the files without their contents, and all that they contain. An unusable file gives a notice."""
    files: list[Opened] = []

    def texts() -> Iterator[Text]:
        for source, opened in enumerate(given, first_source):
            files.append(replace(opened, raw=b"", text=replace(opened.text, utf8=b"\n")))
            if not opened.refusal:
                yield replace(opened.text, source=source)

    batch = read_texts(texts(), options)
    refusals = [(source, None, file.refusal) for source, file in enumerate(files, first_source) if file.refusal]
    return files, replace(batch, notices=pl.concat([notices.table_of(refusals), batch.notices]))


def read_contents(contents: Iterable[tuple[int, bytes]], options: ReadOptions) -> Batch:
    """Return all that these files contain. Each is given as its source number and its bytes.

    One number is one sheet, so of a workbook only the first sheet of levelling is read. A notice names the others.
    """
    return read_texts((replace(text_in(raw, options), source=source) for source, raw in contents), options)


def text_in(
    raw: bytes,
    options: ReadOptions,
    sheet: str | None = None,
    format_name: str | None = None,
    also_read: Collection[str | None] = (),
) -> Text:
    """Return the text of a file, or of one sheet of a workbook. Raises Refusal for a bad workbook.

    Without `sheet`, it is the first sheet of levelling that has the format, or else the first of any format.
    The first sheet that is read gets a notice that names those which are neither it nor in `also_read`.
    """
    if not is_workbook(raw):
        return _decoded(raw, options)
    texts = levelling_sheets(raw, options.layout)
    if sheet is None:
        fitting = (text for text in texts if (found := format_of(text)) and found.name == format_name)
        text = next(fitting, texts[0])
    else:
        named = (sheet_text(each) for each in sheets_of(raw) if each.name == sheet)
        text = replace(next(named, _NO_TEXT), layout=options.layout)
    read = [each.sheet for each in texts if each.sheet == text.sheet or each.sheet in also_read]
    unread = [each.sheet for each in texts if each.sheet not in read]
    about_others = (*texts[0].notices, *([Notice("unread-sheet", sheets=unread)] if unread else []))
    return replace(text, notices=about_others if read[:1] == [text.sheet] else ())


def read_texts(given: Iterable[Text], options: ReadOptions) -> Batch:
    """Return all that these texts contain. Each format is read in one pass."""
    texts: dict[Format | None, list[Text]] = {}
    for text in given:
        texts.setdefault(format_of(text), []).append(text)
    unknown = notices.table_of((text.source, None, _unknown_format()) for text in texts.pop(None, []))
    unread = notices.table_of(
        (text.source, None, notice) for group in texts.values() for text in group for notice in text.notices
    )
    assumed = [text.source for group in texts.values() for text in group if text.encoding_assumed]
    batch = join_batches(found.read(texts.pop(found), options) for found in list(texts) if found)
    return replace(batch, notices=pl.concat([unknown, unread, _assumed_encodings(batch, assumed), batch.notices]))


def _decoded(raw: bytes, options: ReadOptions) -> Text:
    return replace(decode(0, raw, options.encoding), layout=options.layout)


def matches_of(given: str) -> list[str]:
    """Return the paths that match a wildcard, or else the path itself. A Windows shell does not expand wildcards."""
    return [given] if os.path.lexists(given) else sorted(glob.glob(given)) or [given]  # noqa: PTH207


def identity_of(path: str | os.PathLike[str]) -> str:
    """Return a text that is the same for every spelling of one file's path."""
    return os.path.normcase(os.path.realpath(path))


def _open(item: Found, options: ReadOptions) -> list[Opened]:
    if item.system_error:
        raise OSError(item.system_error)
    may_be_skipped = item.in_folder and item.path.suffix.lower() not in _INSTRUMENT_ENDINGS
    with item.path.open("rb") as stream:
        # The head is enough to recognise the format, so a video or an archive in the folder is never loaded.
        raw = stream.read(_HEAD_BYTES)
        if not (is_packed := is_workbook(raw)):
            texts = [_decoded(raw, options)]
        elif may_be_skipped and item.path.suffix.lower() not in _WORKBOOK_ENDINGS:
            return [Opened(item.name, refusal=Notice("skipped-file"))]
        else:
            raw = rest_of(stream, raw)
            texts = levelling_sheets(raw, options.layout)
        found = format_of(texts[0])
        if found is None and may_be_skipped:
            return [Opened(item.name, refusal=Notice("skipped-file"))]
        if found is None:
            refuse_long_rows(texts[0].utf8)
            is_empty = not texts[0].utf8.strip()
            return [Opened(item.name, refusal=Notice("unreadable-file.empty") if is_empty else _unknown_format())]
        if len(raw) == _HEAD_BYTES and not is_packed:
            raw = rest_of(stream, raw)
            texts = [_decoded(raw, options)]
        if not is_packed:
            refuse_long_rows(raw)
        first = Opened(item.name, found, raw, os.fstat(stream.fileno()).st_mtime, text=texts[0])
    return [first, *(replace(first, format=format_of(text), text=text, is_further_sheet=True) for text in texts[1:])]


def _unknown_format() -> Notice:
    return Notice("unknown-format", formats=", ".join(each.name for each in formats()))


def _assumed_encodings(batch: Batch, sources: list[int]) -> pl.DataFrame:
    """Return a notice for each of these files in which the guessed code page decided the letters of a name."""
    point = pl.col("point")
    names = [batch.records.select("source", "row", point)]
    names += [batch.table_runs.select("source", "row", point=end) for end in ("from", "to")]
    guessed = pl.concat(names).filter(pl.col("source").is_in(sources))
    found = guessed.filter(point.str.len_bytes() != point.str.len_chars()).sort("source", "row")
    first = found.unique("source", keep="first")
    return notices.each("encoding-assumed", first, encoding=FALLBACK_ENCODING, point=point)


def _inputs(paths: Iterable[str]) -> Iterator[Found]:
    for path in (Path(match) for given in paths for match in matches_of(given)):
        # Path.is_dir would raise for a name that is too long.
        yield from _folder(path) if os.path.isdir(path) else [Found(path)]  # noqa: PTH112


def _folder(folder: Path) -> Iterator[Found]:
    try:
        entries = sorted(folder.iterdir(), key=lambda entry: entry.name.casefold())
    except OSError as error:
        yield Found(folder, system_error=error.strerror)
        return
    for entry in entries:
        if entry.name.startswith((".", "~$")):
            continue
        if entry.is_dir() and not entry.is_symlink():
            yield from _folder(entry)
        elif entry.is_file():
            yield Found(entry, in_folder=True)


def _without_duplicates(inputs: Iterable[Found], skip: Sequence[str]) -> list[Found]:
    unique: dict[str, Found] = {}
    for item in inputs:
        unique.setdefault(identity_of(item.path), item)
    for own in skip:
        unique.pop(identity_of(own), None)
    return list(unique.values())
