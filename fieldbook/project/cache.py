"""A cache of the lines of each file, so that an import does not need to read the whole project again."""

import hashlib
import io
import json
import zlib
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import polars as pl

import drivers
from drivers.files import read_contents
from drivers.options import ReadOptions
from fieldbook.pipeline.inputs import StoredFile
from fieldbook.pipeline.measuring import measure
from fieldbook.project.store import Store
from fieldbook.reduce.measured import Measured, join_measured

_PREFIX = "measured "
_MOST_PARTS = 24


def measured_of(store: Store, sources: Sequence[StoredFile], options: ReadOptions, update: bool) -> Measured:
    """Return the lines of all these files, with the file's id as `source`. `update` also renews the cache."""
    keys = [key for key in store.derived_keys() if key.startswith(_PREFIX)]
    current = _key_start(options)
    parts = {key: part for key in keys if key.startswith(current) and (part := _unpack(store.derived(key) or b""))}
    covered = {number for numbers, _ in parts.values() for number in numbers}
    missing = [source for source in sources if source.id not in covered]
    tables = [part for _, part in parts.values()]
    if missing or not tables:
        tables.append(measure(read_contents(((each.id, store.content(each)) for each in missing), options)))
    whole = join_measured(tables)
    # Many small parts are slow to load, so they are joined from time to time.
    if update and (missing or len(parts) < len(keys) or len(parts) > _MOST_PARTS):
        keep_part(store, [source.id for source in sources], whole, options, replaced=keys)
    return whole


def keep_part(
    store: Store, numbers: list[int], measured: Measured, options: ReadOptions, replaced: Sequence[str] = ()
) -> None:
    """Store the lines of the files with these ids in the cache, and remove the keys in `replaced`."""
    key = f"{_key_start(options)}{min(numbers, default=0)}"
    store.change_derived(dict.fromkeys(replaced) | {key: _pack(numbers, measured)})


def _key_start(options: ReadOptions) -> str:
    return f"{_PREFIX}{_program()} {options.foot} {options.encoding} "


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


def _pack(numbers: list[int], measured: Measured) -> bytes:
    tables = {name: table.write_ipc(None, compression="lz4").getvalue() for name, table in measured.tables().items()}
    index = {"sources": numbers, "sizes": {name: len(content) for name, content in tables.items()}}
    content = b"".join([json.dumps(index).encode(), b"\n", *tables.values()])
    return zlib.crc32(content).to_bytes(4) + content


def _unpack(packed: bytes) -> tuple[list[int], Measured] | None:
    """Return the ids and lines of a part, or None if it is damaged. SQLite itself would not notice a changed byte."""
    if len(packed) <= 4 or zlib.crc32(memoryview(packed)[4:]).to_bytes(4) != packed[:4]:
        return None
    stream = io.BytesIO(packed)
    stream.seek(4)
    index = json.loads(stream.readline())
    return index["sources"], Measured(**{name: pl.read_ipc(stream.read(size)) for name, size in index["sizes"].items()})
