"""Files and a project as one body of work, with the rules and edits that go with it."""

import datetime
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath

import polars as pl

from drivers.files import read_files, split_rows
from drivers.options import ReadOptions
from drivers.registry import OPTICAL_FORMATS
from drivers.schema import schema_of
from fieldbook.errors import UsageError
from fieldbook.inputs.control import control_from_text, merged_control
from fieldbook.inputs.equipment_file import equipment_from_text
from fieldbook.inputs.spec_file import spec_from_text
from fieldbook.model import findings
from fieldbook.model.edits import Edit, parse_edit
from fieldbook.model.equipment import Equipment
from fieldbook.model.spec import Spec
from fieldbook.pipeline.measuring import measure
from fieldbook.project.cache import measured_of
from fieldbook.project.store import Source, Store, is_database, open_store
from fieldbook.reduce.corrections import Correcting
from fieldbook.reduce.marking import Naming
from fieldbook.reduce.measured import Measured, join_measured
from fieldbook.reduce.overlay import edit_findings


@dataclass(frozen=True)
class File:
    name: str
    format: str | None
    stored: Source | None = None
    use: str = "used"  # or "excluded"; or "continued", if another file begins with all its bytes
    within: int | None = None  # the number of that other file


@dataclass(frozen=True)
class Rules:
    """What the user says of the work. A project keeps its own, and any that are given replace them."""

    spec: Spec | None = None
    benchmarks: Sequence[str] = ()
    turning_points: Sequence[str] = ()
    options: ReadOptions = field(default_factory=ReadOptions)
    edits: Sequence[Edit] = ()
    equipment: Equipment | None = None
    close_loops: bool | None = None
    control: pl.DataFrame | None = None
    fixed: pl.DataFrame | None = None  # the heights of --fix
    typed_heights: bool | None = None
    is_levelled: bool = True  # no other height system is asked for


@dataclass(frozen=True)
class Inputs:
    files: list[File]  # `source` in the tables is a place in this list
    measured: Measured
    rules: Rules
    project: Path | None

    @property
    def paths(self) -> list[str]:
        """What must never be overwritten."""
        files = [file.stored.name if file.stored else file.name for file in self.files]
        return [*files, *self.control_paths, *([str(self.project)] if self.project else [])]

    @property
    def control_paths(self) -> list[str]:
        return [] if self.rules.control is None else self.rules.control["file"].drop_nulls().unique().to_list()

    @property
    def read_paths(self) -> list[str]:
        """The same, without the stray files of a folder, among which an earlier report may lie."""
        stray = {self.files[source].name for source in self.measured.findings.filter(code="skipped-file")["source"]}
        return [path for path in self.paths if path not in stray]

    @property
    def naming(self) -> Naming:
        rules = self.rules
        return Naming(
            benchmarks=rules.benchmarks,
            turning_points=rules.turning_points,
            control=merged_control(rules.control, rules.fixed),
            close_loops=bool(rules.close_loops),
            encoding=rules.options.encoding,
            holds_typed_heights=bool(rules.typed_heights),
            control_is_levelled=rules.is_levelled,
            files=[file.name for file in self.files],
        )

    @property
    def correcting(self) -> Correcting | None:
        optical = [n for n, file in enumerate(self.files) if file.format in OPTICAL_FORMATS]
        equipment = self.rules.equipment
        return Correcting(equipment, [file.name for file in self.files], optical) if equipment else None

    def content(self, source: int) -> bytes:
        file = self.files[source]
        if file.stored is None or self.project is None:
            return Path(file.name).read_bytes()
        with open_store(self.project, "read") as store:
            return store.content(file.stored)

    def rows(self, source: int) -> list[str]:
        """Its text rows, to quote from; none if it can no longer be read."""
        try:
            return split_rows(self.content(source), self.rules.options.encoding)
        except OSError:
            return []


def load_inputs(paths: Sequence[str], rules: Rules, skip: Sequence[str] = ()) -> Inputs:
    """Read any mix of files, folders and one project."""
    projects = list(dict.fromkeys(filter(is_database, paths)))
    if len(projects) > 1:
        raise UsageError(
            "Give one project at a time. 'fieldbook extract' writes a project's files out, to import them."
        )
    loose = [path for path in paths if path not in projects]
    if not projects:
        return _assemble(None, loose, rules, skip, keep=False)
    with open_store(projects[0], "read") as store:
        return _assemble(store, loose, rules, skip, keep=False)


def project_inputs(store: Store, keep: bool, edits: Sequence[Edit] = ()) -> Inputs:
    return _assemble(store, [], Rules(edits=edits), (), keep)


def _assemble(store: Store | None, paths: Sequence[str], rules: Rules, skip: Sequence[str], keep: bool) -> Inputs:
    files: list[File] = []
    parts = []
    place: dict[int, int] = {}
    if store:
        # Ordered by what they are and not by when they came, so that the order of imports cannot matter.
        sources = sorted(
            store.sources(), key=lambda each: (each.date, each.name.casefold(), each.size_bytes, each.sha256)
        )
        place = {source.id: number for number, source in enumerate(sources)}
        rules = _with_stored(rules, store, place)
        uses = Counter(source.name for source in sources)
        files = [File(each.name + f"@{each.sha256[:6]}" * (uses[each.name] > 1), each.format, each) for each in sources]
        by_id = [place.get(number) for number in range(max(place, default=0) + 1)]
        parts.append(measured_of(store, sources, rules.options, keep).with_sources(by_id))
    if paths or not store:
        names, batch = read_files(paths, rules.options, first_source=len(files), skip=skip)
        files += [File(*each) for each in names]
        parts.append(measure(batch))
    edits = [
        replace(edit, source=_source_named(edit, files)) if edit.file and edit.source is None else edit
        for edit in rules.edits
    ]
    exclusions = [edit for edit in edits if edit.action == "exclude" and edit.row is None]
    beginnings = [(place[part], place[whole]) for part, whole in store.beginnings()] if store else []
    files = _with_uses(files, exclusions, beginnings)
    measured = _dated(join_measured(parts), files)
    if any(file.use != "used" for file in files):
        measured = measured.with_sources([n if file.use == "used" else None for n, file in enumerate(files)])
    told = edit_findings(exclusions, [edit.source is not None for edit in exclusions])
    measured = replace(measured, findings=findings.gather([measured.findings, told, _still_counted(files, beginnings)]))
    # Rows keep their numbers in a file that goes on from another.
    edits = [
        replace(edit, source=files[edit.source].within)
        if edit.source is not None and files[edit.source].use == "continued"
        else edit
        for edit in edits
    ]
    return Inputs(files, measured, replace(rules, edits=edits), store.path if store else None)


def _with_stored(given: Rules, store: Store, place: dict[int, int]) -> Rules:
    stored = store.settings()
    logged = [
        replace(
            parse_edit(each.text), origin=f"Edit {each.number} of {each.made_at}", source=place.get(each.source or -1)
        )
        for each in store.edits()
        if each.undone_at is None
    ]
    return Rules(
        spec=given.spec or (spec_from_text(**stored["spec"]) if stored.get("spec") else None),
        benchmarks=given.benchmarks or stored.get("benchmarks", ()),
        turning_points=given.turning_points or stored.get("turning_points", ()),
        options=ReadOptions(given.options.foot or stored.get("foot"), given.options.encoding or stored.get("encoding")),
        close_loops=stored.get("close_loops") if given.close_loops is None else given.close_loops,
        edits=[*logged, *given.edits],
        equipment=given.equipment or (equipment_from_text(**stored["equipment"]) if stored.get("equipment") else None),
        control=control_from_text(stored.get("control")) if given.control is None else given.control,
        fixed=control_from_text(stored.get("fix")) if given.fixed is None else given.fixed,
        typed_heights=stored.get("typed_heights") if given.typed_heights is None else given.typed_heights,
        is_levelled=given.is_levelled,
    )


def _source_named(edit: Edit, files: list[File]) -> int | None:
    """The file whose name ends so. Several versions of one name are told apart by the "@…" that findings show."""

    def parts(name: str) -> tuple[str, ...]:
        return PurePath(name.replace("\\", "/")).parts

    wanted = parts(edit.file or "")
    found = [
        number
        for number, file in enumerate(files)
        if any(
            parts(name)[-len(wanted) :] == wanted
            for name in (file.name, file.stored.name if file.stored else file.name)
        )
    ]
    if len(found) > 1:
        raise UsageError(f'"{edit.file}" could be any of {", ".join(files[n].name for n in found)}. Say which.')
    return found[0] if found else None


def _with_uses(files: list[File], exclusions: Sequence[Edit], beginnings: list[tuple[int, int]]) -> list[File]:
    excluded = {edit.source for edit in exclusions}
    files = [replace(file, use="excluded") if number in excluded else file for number, file in enumerate(files)]

    def size(pair: tuple[int, int]) -> tuple[int, int]:
        stored = files[pair[1]].stored
        return stored.size_bytes if stored else 0, pair[1]

    # The largest comes last, and so wins.
    for part, whole in sorted(beginnings, key=size):
        if not {part, whole} & excluded:
            files[part] = replace(files[part], use="continued", within=whole)
    return files


def _still_counted(files: list[File], beginnings: list[tuple[int, int]]) -> pl.DataFrame:
    """Excluding one evening's export of a job leaves the same lines in the others."""
    pairs = [pair for each in beginnings for pair in (each, each[::-1])]
    rows = [
        (other, files[one].name) for one, other in pairs if (files[one].use, files[other].use) == ("excluded", "used")
    ]
    message = pl.format("This file has lines of the excluded {}, and they count. Exclude it or its runs too.", "name")
    return findings.for_each(
        pl.DataFrame(rows, schema=["source", "name"], orient="row"), "still-counted", "warning", message
    )


def _dated(measured: Measured, files: list[File]) -> Measured:
    """Lines without a date take their file's. In a job that grew, that is the first evening's to hold them."""
    days = [
        (
            file.within if file.within is not None else number,
            file.stored.rows,
            datetime.date.fromisoformat(file.stored.date),
            file.stored.date_from,
        )
        for number, file in enumerate(files)
        if file.stored
    ]
    if not days:
        return measured
    schema = schema_of({"source": pl.UInt32, "rows": pl.Int64, "day": pl.Date, "origin": pl.String})
    frame = pl.DataFrame(days, schema=schema, orient="row")

    def dated(table: pl.DataFrame) -> pl.DataFrame:
        holders = (
            table.select("source", "row").unique().join(frame, on="source").filter(pl.col("row") <= pl.col("rows"))
        )
        first = holders.sort("day", "rows").unique(["source", "row"], keep="first").drop("rows")
        table = table.join(first, on=["source", "row"], how="left", maintain_order="left")
        takes = pl.col("day").is_not_null() & (pl.col("date").is_null() | (pl.col("origin") == "option"))
        return table.with_columns(
            date=pl.when(takes).then("day").otherwise("date"),
            date_from=pl.when(takes).then("origin").otherwise("date_from"),
        ).drop("day", "origin")

    return replace(measured, lines=dated(measured.lines), table_runs=dated(measured.table_runs))
