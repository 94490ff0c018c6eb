"""A cache of the lines of each file, so that an import does not need to read the whole project again."""

import hashlib
import io
import json
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import polars as pl

import drivers
from drivers.files import read_texts, text_in
from drivers.options import ReadOptions
from drivers.schema import join_batches
from drivers.text import Text
from fieldbook.pipeline.inputs import StoredFile
from fieldbook.pipeline.measuring import measure
from fieldbook.project.store import Store
from fieldbook.reduce.measured import Measured, join_measured

_PREFIX = "measured "
_MOST_PARTS = 24


def measured_of(store: Store, sources: Sequence[StoredFile], update: bool) -> Measured:
    """Return the lines of all the project's files, with the file's id as `source`. `update` also renews the cache."""
    keys = [key for key in store.derived_keys() if key.startswith(_PREFIX)]
    unpacked = (_unpack(store.derived(key) or b"") for key in keys if key.startswith(_key_start()))
    wanted = {_label(source): source for source in sources}
    parts = [part for part in unpacked if part and wanted.keys() >= set(part[0])]
    covered = {label for labels, _ in parts for label in labels}
    missing = [source for label, source in wanted.items() if label not in covered]
    tables = [part for _, part in parts]
    if missing or not tables:
        tables.append(measure_texts((stored_text(store, each, sources), each.options) for each in missing))
    whole = join_measured(tables)
    # Many small parts are slow to load, so they are joined from time to time.
    if update and (missing or len(parts) < len(keys) or len(parts) > _MOST_PARTS):
        keep_part(store, sources, whole, replaced=keys)
    return whole


def stored_text(store: Store, source: StoredFile, sources: Sequence[StoredFile]) -> Text:
    """Return the text of a stored file, with its id as `source`. `sources` has the other sheets of its workbook."""
    sheets = [each.sheet for each in sources if each.holder == source.holder] if source.sheet is not None else []
    return replace(
        text_in(store.content(source), source.options, source.sheet, source.format, sheets), source=source.id
    )


def measure_texts(texts: Iterable[tuple[Text, ReadOptions]]) -> Measured:
    """Return the lines of these texts. Each is read with its own options."""
    groups: dict[ReadOptions, list[Text]] = {}
    for text, options in texts:
        groups.setdefault(options, []).append(text)
    return measure(join_batches(read_texts(groups.pop(options), options) for options in list(groups)))


def keep_part(store: Store, sources: Sequence[StoredFile], measured: Measured, replaced: Sequence[str] = ()) -> None:
    """Store the lines of these files in the cache, and remove the keys in `replaced`."""
    key = f"{_key_start()}{min((source.id for source in sources), default=0)}"
    store.change_derived(dict.fromkeys(replaced) | {key: _pack([_label(source) for source in sources], measured)})


def _key_start() -> str:
    return f"{_PREFIX}{_program()} "


def _label(source: StoredFile) -> str:
    """Return a text that stands for a file and the way in which it is read."""
    return f"{source.id} {hashlib.sha256(repr((source.options, source.sheet)).encode()).hexdigest()[:16]}"


@cache
def _program() -> str:
    """Return a digest of the code that fills the cache. A new version of the program then never uses old results."""
    ours = Path(__file__).parent.parent
    digest = hashlib.sha256(pl.__version__.encode())
    for folder in (Path(drivers.__file__).parent, *(ours / name for name in ("model", "reduce", "checks", "pipeline"))):
        for path in sorted([*folder.rglob("*.py"), *folder.rglob("*.toml")]):
            digest.update(path.read_bytes())
    for path in (ours / "__init__.py", Path(__file__)):
        digest.update(path.read_bytes() if path.exists() else b"")
    return digest.hexdigest()[:16]


def _pack(labels: list[str], measured: Measured) -> bytes:
    tables = {name: table.write_ipc(None, compression="lz4").getvalue() for name, table in measured.tables().items()}
    index = {"sources": labels, "sizes": {name: len(content) for name, content in tables.items()}}
    content = b"".join([json.dumps(index).encode(), b"\n", *tables.values()])
    return zlib.crc32(content).to_bytes(4) + content


def _unpack(packed: bytes) -> tuple[list[str], Measured] | None:
    """Return the labels and lines of a part, or None if it is damaged. SQLite would not notice a changed byte."""
    if len(packed) <= 4 or zlib.crc32(memoryview(packed)[4:]).to_bytes(4) != packed[:4]:
        return None
    stream = io.BytesIO(packed)
    stream.seek(4)
    index = json.loads(stream.readline())
    return index["sources"], Measured(**{name: pl.read_ipc(stream.read(size)) for name, size in index["sizes"].items()})
