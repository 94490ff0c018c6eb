"""Paths to one batch: find the files, tell their formats, and hand each format its files."""

import glob
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from drivers.options import ReadOptions
from drivers.registry import FORMATS, Format, format_of
from drivers.schema import Batch, join_batches, notice_each, notices_of
from drivers.text import FALLBACK_ENCODING, Text, decode

FILES = pl.Schema({"source": pl.UInt32, "file": pl.String, "format": pl.String})
# In a folder, a file with one of these endings was meant to be read, so failing to is an error.
_INSTRUMENT_ENDINGS = (".gsi", ".dat")
_HEAD_BYTES = 65536


@dataclass(frozen=True)
class _Input:
    path: Path
    in_folder: bool = False
    trouble: str | None = None


def read_files(paths: Iterable[str], options: ReadOptions) -> tuple[pl.DataFrame, Batch]:
    """The files met, in order, and all that they hold. A file that cannot be used becomes a notice."""
    files: list[tuple[int, str, str | None]] = []
    notices: list[tuple[int, int | None, str, str, str]] = []
    texts: dict[Format, list[Text]] = {}
    for source, item in enumerate(_without_repeats(_inputs(paths))):
        found = None
        try:
            found, text = _open(source, item, options)
        except OSError as error:
            cause = error.strerror or str(error)
            notices.append((source, None, "unreadable-file", "error", f"Cannot be read: {cause}."))
        else:
            if found is None:
                notices.append((source, None, *_refusal(item, text)))
            else:
                texts.setdefault(found, []).append(text)
        name = str(item.path).encode("utf-8", errors="replace").decode()
        files.append((source, name, found.name if found else None))
    assumed = [text.source for group in texts.values() for text in group if text.encoding_assumed]
    batch = join_batches(found.read(texts.pop(found), options) for found in list(texts))
    names = [batch.records.select("source", "row", "point")]
    names += [batch.table_runs.select("source", "row", point=end) for end in ("from", "to")]
    all_notices = pl.concat([notices_of(notices), _assumed_encodings(names, assumed), batch.notices])
    return pl.DataFrame(files, schema=FILES, orient="row"), replace(batch, notices=all_notices)


def read_rows(path: str, encoding: str | None = None) -> list[str]:
    """A text file's rows, numbered as the drivers number them."""
    return decode(0, Path(path).read_bytes(), encoding).utf8.decode().replace("\r", "").split("\n")[:-1]


def _open(source: int, item: _Input, options: ReadOptions) -> tuple[Format | None, Text]:
    if item.trouble:
        raise OSError(item.trouble)
    with item.path.open("rb") as stream:
        # The head alone tells the format, so a film in the folder is never loaded.
        raw = stream.read(_HEAD_BYTES)
        text = decode(source, raw, options.encoding)
        found = format_of(text)
        if found and len(raw) == _HEAD_BYTES:
            text = decode(
                source, item.path.read_bytes() if stream.seekable() else raw + stream.read(), options.encoding
            )
    return found, text


def _refusal(item: _Input, text: Text) -> tuple[str, str, str]:
    if item.in_folder and item.path.suffix.lower() not in _INSTRUMENT_ENDINGS:
        return "skipped-file", "note", "Skipped: this is no levelling file that Fieldbook knows."
    if not text.utf8.strip():
        return "unreadable-file", "error", "The file is empty."
    if text.utf8.startswith(b"PK\x03\x04"):
        return "unknown-format", "error", "This is a workbook or an archive. Save it as CSV, or unpack it."
    known = ", ".join(candidate.name for candidate in FORMATS)
    message = f"The format is none of: {known}. A table needs a header with the columns from, to and dh_m."
    return "unknown-format", "error", message


def _assumed_encodings(names: Sequence[pl.DataFrame], sources: list[int]) -> pl.DataFrame:
    """A guessed code page matters only where it decided the letters of a point's name."""
    affected = (
        pl.concat(names)
        .filter(pl.col("source").is_in(sources))
        .filter(pl.col("point").str.len_bytes() != pl.col("point").str.len_chars())
        .sort("source", "row")
        .unique("source", keep="first")
    )
    message = pl.format(
        f'The file is not UTF-8, so {FALLBACK_ENCODING} was taken, which gives the name "{{}}". '
        "If that is misspelt, name the code page, as in --encoding cp1250.",
        "point",
    )
    return notice_each(affected, "encoding-assumed", "warning", message)


def _inputs(paths: Iterable[str]) -> Iterator[_Input]:
    for given in paths:
        # A Windows shell hands wildcards on unexpanded.
        matches = [] if os.path.lexists(given) else sorted(glob.glob(given))  # noqa: PTH207
        for path in map(Path, matches or [given]):
            if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
                yield from list(_folder(path)) or [_Input(path, trouble="the folder holds no files")]
            else:
                yield _Input(path)


def _folder(folder: Path) -> Iterator[_Input]:
    try:
        entries = sorted(folder.iterdir(), key=lambda entry: entry.name.casefold())
    except OSError as error:
        yield _Input(folder, trouble=error.strerror)
        return
    for entry in entries:
        if entry.name.startswith("."):
            continue
        if entry.is_dir() and not entry.is_symlink():
            yield from _folder(entry)
        elif entry.is_file():
            yield _Input(entry, in_folder=True)


def _without_repeats(inputs: Iterable[_Input]) -> list[_Input]:
    unique: dict[str, _Input] = {}
    for item in inputs:
        unique.setdefault(os.path.normcase(os.path.realpath(item.path)), item)
    return list(unique.values())
