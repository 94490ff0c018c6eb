"""Paths to one batch: find the files, tell their formats, and hand each format its files."""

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
from drivers.workbook import ZIP_MARK

# In a folder, a file with one of these endings was meant to be read, so failing to is an error.
_INSTRUMENT_ENDINGS = (".gsi", ".dat", ".l", ".top")
_WORKBOOK_ENDINGS = (".xlsx", ".xlsm")
_HEAD_BYTES = 65536
_NO_TEXT = Text(0, b"\n")


@dataclass(frozen=True)
class _Input:
    path: Path
    in_folder: bool = False
    trouble: str | None = None


@dataclass(frozen=True)
class Opened:
    """A file's bytes, text and format, or else why it cannot be used."""

    name: str
    format: Format | None = None
    raw: bytes = b""
    modified: float = 0.0
    refusal: Notice | None = None
    text: Text = _NO_TEXT


def open_files(paths: Iterable[str], options: ReadOptions, skip: Sequence[str] = ()) -> Iterator[Opened]:
    """Each file under the paths, once. `skip` are files of our own that may lie among them."""
    for item in _without_repeats(_inputs(paths), skip):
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
    """The name and format of each file met, and all that they hold. One that cannot be used becomes a notice."""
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
    return read_texts((_levelling_text(source, raw, options.encoding) for source, raw in contents), options)


def read_texts(given: Iterable[Text], options: ReadOptions) -> Batch:
    """All that these sources hold, each format in one pass."""
    texts: dict[Format | None, list[Text]] = {}
    for text in given:
        texts.setdefault(format_of(text), []).append(text)
    unknown = notices.table_of((text.source, None, _unknown_format()) for text in texts.pop(None, []))
    unread = notices.table_of(_unread_sheets(text) for group in texts.values() for text in group if text.unread_sheets)
    assumed = [text.source for group in texts.values() for text in group if text.encoding_assumed]
    batch = join_batches(found.read(texts.pop(found), options) for found in list(texts) if found)
    names = [batch.records.select("source", "row", "point")]
    names += [batch.table_runs.select("source", "row", point=end) for end in ("from", "to")]
    return replace(batch, notices=pl.concat([unknown, unread, _assumed_encodings(names, assumed), batch.notices]))


def _levelling_text(source: int, raw: bytes, encoding: str | None) -> Text:
    return text_of(source, raw, encoding, format_of)


def matches_of(given: str) -> list[str]:
    """A Windows shell hands wildcards on unexpanded."""
    return [given] if os.path.lexists(given) else sorted(glob.glob(given)) or [given]  # noqa: PTH207


def identity_of(path: str | os.PathLike[str]) -> str:
    """The same for every spelling of one file's path."""
    return os.path.normcase(os.path.realpath(path))


def split_rows(raw: bytes, encoding: str | None = None) -> list[str]:
    """A text file's rows, numbered as the drivers number them."""
    return _levelling_text(0, raw, encoding).utf8.decode().replace("\r", "").split("\n")[:-1]


def _open(name: str, item: _Input, options: ReadOptions) -> Opened:
    if item.trouble:
        raise OSError(item.trouble)
    with item.path.open("rb") as stream:
        # The head alone tells the format, so a film or an archive in the folder is never loaded.
        raw = stream.read(_HEAD_BYTES)
        is_opened = not _is_stray(item) or item.path.suffix.lower() in _WORKBOOK_ENDINGS
        if raw.startswith(ZIP_MARK) and is_opened:
            raw = rest_of(stream, raw)
        text = _levelling_text(0, raw, options.encoding) if is_opened else decode(0, raw, options.encoding)
        found = format_of(text) if is_opened or not raw.startswith(ZIP_MARK) else None
        if found is None and _is_stray(item):
            return Opened(name, refusal=Notice("skipped-file"))
        if found is None:
            refuse_long_rows(text.utf8)
            return Opened(name, refusal=_unknown_format() if text.utf8.strip() else Notice("unreadable-file.empty"))
        if len(raw) == _HEAD_BYTES and not raw.startswith(ZIP_MARK):
            raw = rest_of(stream, raw)
            text = decode(0, raw, options.encoding)
        if not raw.startswith(ZIP_MARK):
            refuse_long_rows(raw)
        return Opened(name, found, raw, os.fstat(stream.fileno()).st_mtime, text=text)


def _unknown_format() -> Notice:
    return Notice("unknown-format", formats=", ".join(each.name for each in formats()))


def _is_stray(item: _Input) -> bool:
    return item.in_folder and item.path.suffix.lower() not in _INSTRUMENT_ENDINGS


def _unread_sheets(text: Text) -> tuple[int, None, Notice]:
    return text.source, None, Notice("unread-sheet", sheets=text.unread_sheets)


def _assumed_encodings(names: Sequence[pl.DataFrame], sources: list[int]) -> pl.DataFrame:
    """A guessed code page matters only where it decided the letters of a point's name."""
    affected = (
        pl.concat(names)
        .filter(pl.col("source").is_in(sources))
        .filter(pl.col("point").str.len_bytes() != pl.col("point").str.len_chars())
        .sort("source", "row")
        .unique("source", keep="first")
    )
    return notices.each("encoding-assumed", affected, encoding=FALLBACK_ENCODING, point=pl.col("point"))


def _inputs(paths: Iterable[str]) -> Iterator[_Input]:
    for given in paths:
        for path in map(Path, matches_of(given)):
            if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
                yield from _folder(path)
            else:
                yield _Input(path)


def _folder(folder: Path) -> Iterator[_Input]:
    try:
        entries = sorted(folder.iterdir(), key=lambda entry: entry.name.casefold())
    except OSError as error:
        yield _Input(folder, trouble=error.strerror)
        return
    for entry in entries:
        if entry.name.startswith((".", "~$")):
            continue
        if entry.is_dir() and not entry.is_symlink():
            yield from _folder(entry)
        elif entry.is_file():
            yield _Input(entry, in_folder=True)


def _without_repeats(inputs: Iterable[_Input], skip: Sequence[str]) -> list[_Input]:
    unique: dict[str, _Input] = {}
    for item in inputs:
        unique.setdefault(identity_of(item.path), item)
    for own in skip:
        unique.pop(identity_of(own), None)
    return list(unique.values())
