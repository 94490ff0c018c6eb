"""How a file that comes in is related to those that a project has: the same, a longer one, or a later version."""

import hashlib
import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import polars as pl

from drivers.files import Found, Opened, identity_of
from drivers.options import ReadOptions
from fieldbook.pipeline.inputs import StoredFile
from fieldbook.pipeline.versions import Succession
from fieldbook.project import cache, read_options
from fieldbook.project.row_changes import Change
from fieldbook.project.row_matching import Version, compare_versions, table_rows
from fieldbook.project.store import Store
from fieldbook.reduce.measured import Measured

_HEAD_BYTES = 512


def digest_of(raw: bytes) -> str:
    """Return the SHA-256 of the bytes, in hexadecimal digits."""
    return hashlib.sha256(raw).hexdigest()


class History:
    """The files of a project during one import. `changes` collects the rows in which new versions differ."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.sources: list[StoredFile] = []
        self.changes: list[Change] = []
        self._by_digest: dict[str, list[StoredFile]] = {}
        self._by_name: dict[str, list[StoredFile]] = {}
        self._sizes: set[int] = set()
        self._options: set[ReadOptions] = set()
        self._folder = identity_of(store.path.absolute().parent)
        self._successions = store.successions()
        self._sources_before = store.sources()
        self._remember(self._sources_before)

    def location_of(self, found: Found) -> str:
        """Return the file's path from the project's folder. It stays the same if both are moved together."""
        try:
            path = os.path.relpath(identity_of(found.path), self._folder)
        except ValueError:  # on another drive
            path = identity_of(found.path)
        return Path(path).as_posix().encode(errors="replace").decode()

    def known(self, found: Found) -> list[StoredFile]:
        """Return the stored sheets of a file that has the same bytes, or an empty list. A pipe is not read."""
        try:
            if not found.path.is_file() or found.path.stat().st_size not in self._sizes:
                return []
            with found.path.open("rb") as stream:
                return self.with_digest(hashlib.file_digest(stream, "sha256").hexdigest(), found)
        except OSError:
            return []

    def with_digest(self, digest: str, found: Found) -> list[StoredFile]:
        """Return the stored sheets with this SHA-256. A replaced table that comes back to its path is new again."""
        same = self._by_digest.get(digest, [])
        sheets = [each for each in same if each.holder == same[-1].holder]
        if sheets and (versions := self._versions(found)) and versions[-1][0].sha256 != digest:
            here = {each.id for version in versions for each in version if each.sha256 == digest}
            if here and any(each.source in here for each in self._successions):
                return []
        return sheets

    def options_for(self, found: Found, given: ReadOptions, defaults: ReadOptions, is_alone: bool) -> ReadOptions:
        """Return the options for a new file. Work that the project already has must read as it did before.

        `is_alone` says that the import names this file and no other. The given options are then meant for it.
        """
        if self._options <= {defaults}:
            return defaults
        if begun := self._file_it_continues(found):
            return read_options.over(given, begun.options) if is_alone else begun.options
        versions = self._versions(found)
        return read_options.over(given, versions[-1][0].options) if versions else defaults

    def add(self, found: Found, sheets: list[StoredFile], opened: Sequence[Opened], measured: Measured) -> None:
        """Store a new file, with the files that it continues and the rows that it replaces. `measured` has its rows."""
        raw, versions = opened[0].raw, self._versions(found)
        is_workbook = sheets[0].sheet is not None
        beginnings = (
            self._continued_sheets(versions, opened, sheets) if is_workbook else self._beginnings(sheets[0], raw)
        )
        successions: list[Succession] = []
        ids = [each.id for each in sheets]
        # A copy that broke off in the middle of a row is no new version.
        is_cut_off = not raw.endswith((b"\n", b"\r")) and any(
            part == ids[0] and self._content(whole)[len(raw)] not in b"\r\n" for part, whole in beginnings
        )
        if versions and not is_cut_off and (runs := measured.table_runs.filter(pl.col("source").is_in(ids))).height:
            texts = {each.text.source: each.text.rows() for each in opened if each.text.source in ids}
            successions = self._follow(versions, Version(sheets, table_rows(runs, sheets)), texts)
        if successions:
            # The earlier file gives up its rows, so it cannot stand for this one.
            beginnings = [(part, whole) for part, whole in beginnings if part not in ids]
        self._successions += successions
        self._store.put_file(sheets, raw, beginnings, successions)
        self._remember(sheets)

    def _follow(self, versions: list[list[StoredFile]], new: Version, texts: dict[int, list[str]]) -> list[Succession]:
        """Return the rows of the earlier versions that the new one replaces, and note the changes."""
        measured = self._measured_before
        replaced = {(each.source, each.row) for each in self._successions}
        rows_of = measured.table_runs.filter(
            pl.col("source").is_in([each.id for sheets in versions for each in sheets])
        ).partition_by("source", as_dict=True)
        earlier = [
            Version(
                sheets,
                [
                    row
                    for each in sheets
                    if (each.id,) in rows_of
                    for row in table_rows(rows_of[each.id,], sheets, replaced)
                ],
            )
            for sheets in versions
        ]
        successions, changes = compare_versions(earlier, new, texts)
        self.changes += changes
        with_work = {*measured.lines["source"], *measured.control["source"], *(source for (source,) in rows_of)}
        formats = {each.format for each in new.sheets}
        empty = [each.id for each in versions[-1] if each.id not in with_work and each.format in formats]
        return successions + [Succession(source, 0, new.sheets[0].id, None, False) for source in empty]

    @cached_property
    def _measured_before(self) -> Measured:
        return cache.measured_of(self._store, self._sources_before, update=False)

    def _remember(self, sources: list[StoredFile]) -> None:
        self.sources += sources
        for source in sources:
            self._sizes.add(source.size_bytes)
            self._options.add(source.options)
            self._by_digest.setdefault(source.sha256, []).append(source)
            for name in {source.name, source.location or source.name}:
                self._by_name.setdefault(name, []).append(source)

    def _content(self, number: int) -> bytes:
        return self._store.content(next(each for each in self.sources if each.id == number))

    def _versions(self, found: Found) -> list[list[StoredFile]]:
        """Return the sheets of each file that was imported from this path, the oldest file first."""
        location, versions = self.location_of(found), dict[int, list[StoredFile]]()
        for source in {*self._by_name.get(location, []), *self._by_name.get(found.name, [])}:
            # One relative name can mean two files, if the imports were run in two folders.
            if source.location in (location, None) or (source.name == found.name and found.path.is_absolute()):
                versions.setdefault(source.holder, []).append(source)
        return [sorted(sheets, key=lambda each: each.id) for _, sheets in sorted(versions.items())]

    def _file_it_continues(self, found: Found) -> StoredFile | None:
        """Return the largest stored file with whose bytes this one begins, or None."""
        try:
            if not found.path.is_file():
                return None
            with found.path.open("rb") as stream:
                alike = self._store.beginning_alike(stream.read(_HEAD_BYTES))
                for source in sorted((s for s in self.sources if s.id in alike), key=lambda each: -each.size_bytes):
                    stream.seek(0)
                    if digest_of(stream.read(source.size_bytes)) == source.sha256:
                        return source
        except OSError:
            pass
        return None

    def _beginnings(self, source: StoredFile, raw: bytes) -> list[tuple[int, int]]:
        """Return the pairs of this file and another, in which the first is the beginning of the second."""
        alike, pairs = self._store.beginning_alike(raw), []
        for other in (each for each in self.sources if each.id in alike):
            if other.size_bytes < len(raw) and digest_of(raw[: other.size_bytes]) == other.sha256:
                pairs.append((other.id, source.id))
            elif other.size_bytes > len(raw) and self._store.content(other).startswith(raw):
                pairs.append((source.id, other.id))
        # A file that has given up rows cannot stand for another one.
        replaced = {each.source for each in self._successions} if pairs else set()
        return [(part, whole) for part, whole in pairs if whole not in replaced]

    def _continued_sheets(
        self, versions: list[list[StoredFile]], opened: Sequence[Opened], sheets: list[StoredFile]
    ) -> list[tuple[int, int]]:
        """Return the pairs in which a sheet of lines in the last version is the beginning of a sheet of this one."""
        if not versions:
            return []
        ids, with_lines = {each.id for each in sheets}, set(self._measured_before.lines["source"])
        # All rows of a sheet are as wide as its widest row.
        texts = {each.text.source: [row.rstrip("\t") for row in each.text.rows()] for each in opened}
        pairs = []
        for old in (each for each in versions[-1] if each.id in with_lines):
            rows = [row.rstrip("\t") for row in cache.stored_text(self._store, old, versions[-1]).rows()]
            pairs += [(old.id, new) for new, text in texts.items() if new in ids and text[: len(rows)] == rows][:1]
        return pairs
