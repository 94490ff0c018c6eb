"""Reading files and folders as one batch: find the files, recognise their formats, and call the drivers."""

import glob
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from drivers import notices
from drivers.limits import Refusal, refuse_long_rows, rest_of
from drivers.notices import Notice
from drivers.options import ReadOptions
from drivers.registry import Format, format_of, formats
from drivers.schema import Batch, join_batches
from drivers.text import FALLBACK_ENCODING, Text, decode, text_of
from drivers.workbook import is_workbook

# Unknown files in a folder are skipped. With one of these endings, an unknown file is an error instead.
_INSTRUMENT_ENDINGS = (".gsi", ".dat", ".l", ".top")
_WORKBOOK_ENDINGS = (".xlsx", ".xlsm", ".xls", ".ods")
_HEAD_BYTES = 65536
_NO_TEXT = Text(0, b"\n")


@dataclass(frozen=True)
class _Input:
    path: Path
    in_folder: bool = False
    system_error: str | None = None


@dataclass(frozen=True)
class Opened:
    """A file's bytes, text and format, or else the reason why it cannot be used. `modified` is a Unix time."""

    name: str
    format: Format | None = None
    raw: bytes = b""
    modified: float = 0.0
    refusal: Notice | None = None
    text: Text = _NO_TEXT


def open_files(paths: Iterable[str], options: ReadOptions, skip: Sequence[str] = ()) -> Iterator[Opened]:
    """Yield each file of the paths once. `skip` lists Fieldbook's own files, which may be in the same folders."""
    for item in _without_duplicates(_inputs(paths), skip):
        name = str(item.path).encode("utf-8", errors="replace").decode()
        try:
            yield _open(name, item, options)
        except OSError as error:
            yield Opened(name, refusal=Notice("unreadable-file.system", reason=error.strerror or str(error)))
        except Refusal as error:
            yield Opened(name, refusal=Notice("unreadable-file", at_row=error.row, reason=str(error)))


def read_files(
    paths: Iterable[str], options: ReadOptions, first_source: int = 0, skip: Sequence[str] = ()
) -> tuple[list[tuple[str, str | None]], Batch]:
    """Return the name and format of each file, and all that they contain. An unusable file gives a notice."""
    files: list[tuple[str, str | None]] = []
    refusals: list[tuple[int, None, Notice]] = []

    def texts() -> Iterator[Text]:
        for source, opened in enumerate(open_files(paths, options, skip), first_source):
            files.append((opened.name, opened.format.name if opened.format else None))
            if opened.refusal:
                refusals.append((source, None, opened.refusal))
            else:
                yield replace(opened.text, source=source)

    batch = read_texts(texts(), options)
    return files, replace(batch, notices=pl.concat([notices.table_of(refusals), batch.notices]))


def read_contents(contents: Iterable[tuple[int, bytes]], options: ReadOptions) -> Batch:
    """Return all that these files contain. Each is given as its source number and its bytes."""
    return read_texts((_levelling_text(source, raw, options) for source, raw in contents), options)


def read_texts(given: Iterable[Text], options: ReadOptions) -> Batch:
    """Return all that these texts contain. Each format is read in one pass."""
    texts: dict[Format | None, list[Text]] = {}
    for text in given:
        texts.setdefault(format_of(text), []).append(text)
    unknown = notices.table_of((text.source, None, _unknown_format()) for text in texts.pop(None, []))
    sheets = [(text.source, text.unread_sheets) for group in texts.values() for text in group if text.unread_sheets]
    unread = notices.table_of((source, None, Notice("unread-sheet", sheets=names)) for source, names in sheets)
    assumed = [text.source for group in texts.values() for text in group if text.encoding_assumed]
    batch = join_batches(found.read(texts.pop(found), options) for found in list(texts) if found)
    return replace(batch, notices=pl.concat([unknown, unread, _assumed_encodings(batch, assumed), batch.notices]))


def _levelling_text(source: int, raw: bytes, options: ReadOptions) -> Text:
    text = text_of(source, raw, options.encoding, lambda sheet: format_of(replace(sheet, layout=options.layout)))
    return replace(text, layout=options.layout)


def _decoded(raw: bytes, options: ReadOptions) -> Text:
    return replace(decode(0, raw, options.encoding), layout=options.layout)


def matches_of(given: str) -> list[str]:
    """Return the paths that match a wildcard, or else the path itself. A Windows shell does not expand wildcards."""
    return [given] if os.path.lexists(given) else sorted(glob.glob(given)) or [given]  # noqa: PTH207


def identity_of(path: str | os.PathLike[str]) -> str:
    """Return a text that is the same for every spelling of one file's path."""
    return os.path.normcase(os.path.realpath(path))


def split_rows(raw: bytes, encoding: str | None = None) -> list[str]:
    """Return the rows of a file as text. Row 1 of the records is the first item."""
    return _levelling_text(0, raw, ReadOptions(encoding=encoding)).utf8.decode().replace("\r", "").split("\n")[:-1]


def _open(name: str, item: _Input, options: ReadOptions) -> Opened:
    if item.system_error:
        raise OSError(item.system_error)
    may_be_skipped = item.in_folder and item.path.suffix.lower() not in _INSTRUMENT_ENDINGS
    may_be_workbook = not may_be_skipped or item.path.suffix.lower() in _WORKBOOK_ENDINGS
    with item.path.open("rb") as stream:
        # The head is enough to recognise the format, so a video or an archive in the folder is never loaded.
        raw = stream.read(_HEAD_BYTES)
        is_packed = is_workbook(raw)
        if is_packed and may_be_workbook:
            raw = rest_of(stream, raw)
        text = _levelling_text(0, raw, options) if may_be_workbook else _decoded(raw, options)
        found = format_of(text) if may_be_workbook or not is_packed else None
        if found is None and may_be_skipped:
            return Opened(name, refusal=Notice("skipped-file"))
        if found is None:
            refuse_long_rows(text.utf8)
            return Opened(name, refusal=_unknown_format() if text.utf8.strip() else Notice("unreadable-file.empty"))
        if len(raw) == _HEAD_BYTES and not is_packed:
            raw = rest_of(stream, raw)
            text = _decoded(raw, options)
        if not is_packed:
            refuse_long_rows(raw)
        return Opened(name, found, raw, os.fstat(stream.fileno()).st_mtime, text=text)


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


def _inputs(paths: Iterable[str]) -> Iterator[_Input]:
    for path in (Path(match) for given in paths for match in matches_of(given)):
        # Path.is_dir would raise for a name that is too long.
        yield from _folder(path) if os.path.isdir(path) else [_Input(path)]  # noqa: PTH112


def _folder(folder: Path) -> Iterator[_Input]:
    try:
        entries = sorted(folder.iterdir(), key=lambda entry: entry.name.casefold())
    except OSError as error:
        yield _Input(folder, system_error=error.strerror)
        return
    for entry in entries:
        if entry.name.startswith((".", "~$")):
            continue
        if entry.is_dir() and not entry.is_symlink():
            yield from _folder(entry)
        elif entry.is_file():
            yield _Input(entry, in_folder=True)


def _without_duplicates(inputs: Iterable[_Input], skip: Sequence[str]) -> list[_Input]:
    unique: dict[str, _Input] = {}
    for item in inputs:
        unique.setdefault(identity_of(item.path), item)
    for own in skip:
        unique.pop(identity_of(own), None)
    return list(unique.values())
