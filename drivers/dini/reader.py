"""DiNi M5 and REC 500 files to records."""

from collections.abc import Sequence

import polars as pl

from drivers._fast.m5 import parse_m5
from drivers._fast.rows import map_rows
from drivers.columns import following, latest, previous
from drivers.dini import vocabulary as words
from drivers.dini.layouts import CLOCK, CODE, LABEL, M5, POINT, Layout, clock_columns, fields_of
from drivers.options import FOOT_M, INCH_M, ReadOptions
from drivers.row_numbers import Neighbours, first_rows, flagged, lasting
from drivers.schema import Batch, Kind, is_kind, kind_literal, notice_each
from drivers.screening import FOOT, screen
from drivers.text import Text

_INFORMATION = pl.col("information")
_ID = pl.col("id1")
_IN_A_LINE = (Kind.BACK, Kind.FORE, Kind.STATION_RESULT, Kind.SUMMARY)


def read(layout: Layout, texts: Sequence[Text], options: ReadOptions) -> Batch:
    foot = options.foot or "international"
    units = {"m": 1.0, "ft": FOOT_M[foot], "in": INCH_M}

    def parse(raw: pl.Series) -> pl.DataFrame:
        return _describe(fields_of(raw, layout, units))

    rows = map_rows(texts, lambda piece: parse_m5(piece, parse, units) if layout is M5 else parse(piece.raw()))
    rows, inferred = _infer_roles(rows if layout.values[0].unit_at else _in_stated_unit(rows, units))
    rows = _assign_lines(_find_starts(rows))
    unknown = rows.select("source", "row", "id1", "kind", "line_row").filter(pl.col("kind").is_null())
    skipped = notice_each(
        unknown.drop_nulls("line_row"),
        "skipped-row",
        "warning",
        pl.format('Skipped a record of the unknown type "{}".', _ID),
    )
    records = _values(rows).with_columns(foot=pl.when("in_feet").then(pl.lit(foot, FOOT)))
    return screen(records, options, [inferred, skipped])


def _describe(fields: pl.DataFrame) -> pl.DataFrame:
    """What each row says by itself. The kind stays null where its identifier is unknown."""

    def part(offset: int, size: int) -> pl.Expr:
        return _INFORMATION.str.slice(offset, size).str.strip_chars(" ")

    has = {n: pl.col(f"id{n}") != "" for n in (1, 2, 3)}
    untyped_test = _ID.is_in([*words.SINGLE_IDS, "c_"]) & _INFORMATION.str.contains(r"^\S{9}|^\S.* \w?[AB][12] *$")
    is_text = (pl.col("row_type") == "TO").fill_null(untyped_test) | ~(has[1] | has[2] | has[3])
    fields = fields.with_columns(is_text=is_text, code=part(*CODE), clock=part(*CLOCK), label=part(*LABEL))
    clock, code = pl.col("clock"), pl.col("code")
    counts_stations = has[1] & has[2] & clock.str.contains("^[0-9]+$") & (part(22, 1) == "")
    totals = (pl.col("row_type") == "KD2").fill_null(counts_stations) | _ID.is_in(words.DISTANCE_SUM_IDS)
    is_text = pl.col("is_text")
    damage = pl.coalesce(
        "damage",
        pl.when(pl.col("unknown_unit") & ~is_text & pl.col("id3").ne("Hz") & pl.col("id2").ne("Hz")).then(
            pl.lit("a value's unit is unknown")
        ),
    )
    fields = fields.with_columns(
        totals=totals & ~is_text, damage=damage, wording=pl.when(is_text).then(_INFORMATION.str.head(23))
    )
    kinds = (
        (pl.col("damage").is_not_null(), Kind.UNREADABLE),
        (is_text & has[1] & has[2], Kind.PEG_TEST),
        (pl.col("wording").str.contains(words.LINE_END), Kind.LINE_END),
        (is_text, Kind.REMARK),
        (pl.col("totals") | (_ID == words.SUM_ID), Kind.SUMMARY),
        (_ID.is_in(words.BACK_IDS), Kind.BACK),
        (_ID.is_in(words.FORE_IDS), Kind.FORE),
        (_ID.is_in(words.INTERMEDIATE_IDS), Kind.INTERMEDIATE),
        (_ID.is_in(words.SINGLE_IDS), Kind.SINGLE),
        (~has[1] & ~has[2], Kind.STATION_RESULT),
        ((_ID == words.SET_OUT_ID) | (pl.col("id2") == words.SET_OUT_ID) & ~has[1], Kind.REMARK),
    )
    of_point = ~is_text & pl.col("damage").is_null()
    return fields.with_columns(
        kind=pl.coalesce(pl.when(condition).then(kind_literal(kind)) for condition, kind in kinds),
        point=pl.when(of_point).then(part(*POINT)),
        cancelled=code == words.STRUCK_OUT,
        code=pl.when(of_point, code != "", code != words.STRUCK_OUT).then(code),
        **clock_columns(pl.when(of_point).then(clock)),
        station_count=pl.when("totals")
        .then(_INFORMATION.str.slice(13, 4))
        .str.strip_chars()
        .cast(pl.Int32, strict=False),
        angles=~is_text & pl.any_horizontal(pl.col("id1", "id2").is_in(words.TOTAL_STATION_IDS)),
    ).drop("information", "clock", "row_type", "unknown_unit", "id2")


def _in_stated_unit(rows: pl.DataFrame, metres_per_unit: dict[str, float]) -> pl.DataFrame:
    """REC 500 rows have no units. They are in metres unless a text row before them says otherwise."""
    rows = rows.with_columns(unit=latest(pl.col("wording").str.extract(words.UNITS)).fill_null("m"))
    scale = pl.col("unit").replace_strict(metres_per_unit, return_dtype=pl.Float64)
    return rows.with_columns(pl.col(r"^(value|place)\d_m$") * scale, in_feet=pl.col("unit") == "ft")


def _infer_roles(rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Find the roles of identifiers that we do not know, in files that have no known backsight.

    The backsight's identifier is the one read on the point whose height was just stored; the foresight's
    is the commonest other one. A reading with its own height is an intermediate sight.
    """
    unknown = pl.col("kind").is_null()
    found = pl.DataFrame(schema={"source": pl.UInt32, "row": pl.UInt32, "back": pl.String, "fore": pl.String})
    if rows["kind"].has_nulls():
        height = is_kind(Kind.STATION_RESULT)
        rows = rows.with_columns(
            kind=pl.when(unknown & following(pl.col("totals"))).then(kind_literal(Kind.SUMMARY)).otherwise("kind"),
            with_height=pl.col("id3").eq_missing(latest(pl.when(height).then("id3"))),
            on_known_point=pl.col("point").eq_missing(latest(pl.when(height).then("point"))),
            foreign=~is_kind(Kind.BACK).any().over("source") & ~pl.col("angles"),
        )
        readings = rows.filter("foreign", unknown | is_kind(Kind.FORE), ~pl.col("with_height"), pl.col("label") != "")
        back = _ID.filter("on_known_point").first()
        found = (
            readings.group_by("source")
            .agg(pl.col("row").first(), back=back, fore=_ID.filter(_ID != back).mode().sort().first())
            .drop_nulls()
        )
        rows = rows.join(found.drop("row"), on="source", how="left", maintain_order="left").with_columns(
            kind=pl.when(~unknown | pl.col("back").is_null())
            .then("kind")
            .when(_ID == pl.col("back"))
            .then(kind_literal(Kind.BACK))
            .when(_ID == pl.col("fore"))
            .then(kind_literal(Kind.FORE))
            .when("with_height")
            .then(kind_literal(Kind.INTERMEDIATE))
        )
    message = pl.format(
        'The menu language is unknown. By the order of the rows, "{}" is a backsight and "{}" a foresight.',
        "back",
        "fore",
    )
    return rows, notice_each(found, "roles-inferred", "note", message)


def _find_starts(rows: pl.DataFrame) -> pl.DataFrame:
    """Tell a line's start height from a station's result: both are a point and a height alone."""
    label, of_point = rows["label"], ~pl.col("is_text")
    texts = rows["is_text"].arg_true()
    next_row = Neighbours(rows, texts).next()
    wording = pl.col("wording")
    # In every language the method's name ends at position 21.
    named_method = wording.str.head(21).str.contains(r"^.{15,}\sa?(\p{Lu}{2}){1,2}$") & (
        wording.str.slice(20).str.strip_chars().str.len_chars() == 1
    )
    announces = wording.str.contains(words.LINE_START) | (named_method & is_kind(Kind.STATION_RESULT, column="next"))
    said = pl.DataFrame({"wording": rows["wording"].gather(texts), "next": rows["kind"].gather(next_row)})
    announcing = texts.filter(said.select(announces).to_series())
    rows = rows.with_columns(announces=flagged(announcing, rows.height))

    heights = rows.select(pl.arg_where(is_kind(Kind.STATION_RESULT))).to_series()
    near = Neighbours(rows, heights)
    point_before = near.before(of_point)
    announced = rows["announces"].gather(near.before(of_point | pl.col("announces"))).fill_null(False)
    after_summary = rows["kind"].gather(point_before).eq_missing(Kind.SUMMARY.value)
    label_before = label.gather(near.before(of_point & ~is_kind(Kind.UNREADABLE)))
    own_label = label.gather(heights)
    silent = heights.filter(~announced & (own_label != "") & (after_summary | own_label.ne_missing(label_before)))

    # A text row just before a silent start, under the same line number, is that line's head.
    is_head = next_row.is_in(silent.implode()) & (label.gather(texts) == label.gather(next_row))
    rows = rows.with_columns(
        announces=flagged(announcing.append(texts.filter(is_head)), rows.height),
        silent=flagged(silent, rows.height),
        starts=flagged(heights.filter(announced).append(silent), rows.height),
    )
    return rows.with_columns(
        kind=pl.when("announces", ~is_kind(Kind.UNREADABLE))
        .then(kind_literal(Kind.LINE_START))
        .when("starts")
        .then(kind_literal(Kind.START_HEIGHT))
        .otherwise("kind"),
        opens=pl.col("announces") | (pl.col("silent") & ~previous(pl.col("announces")).fill_null(False)),
    )


def _assign_lines(rows: pl.DataFrame) -> pl.DataFrame:
    """A row belongs to the latest line with its line number. That is all that a continued line needs."""
    same_number = ["source", "label"]
    # The line can change only where one opens or the number changes.
    changes = pl.col("opens") | pl.col("label").ne_missing(previous(pl.col("label")))
    turns = rows.select(*same_number, "row", "opens").with_row_index("record").filter(changes)
    line_rows = turns.select(pl.when("opens").then("row").forward_fill().over(same_number)).to_series()
    rows = rows.with_columns(line_row=lasting(line_rows, turns["record"], rows.height))
    headless = pl.col("line_row").is_null() & is_kind(*_IN_A_LINE)
    if rows.select(headless.any()).item():
        first = pl.when(headless & is_kind(Kind.BACK, Kind.FORE)).then("row").cum_min().forward_fill()
        rows = rows.with_columns(line_row=pl.coalesce("line_row", first.over(same_number)))
    unreadable = is_kind(Kind.UNREADABLE)
    if not rows.select(unreadable.any()).item():
        return rows
    return rows.with_columns(
        line_row=pl.when(unreadable).then(latest(pl.when(~unreadable).then("line_row"))).otherwise("line_row")
    )


def _values(rows: pl.DataFrame) -> pl.DataFrame:
    """The three value fields under the names that their row's kind gives them."""
    first, second, third = (pl.col(f"value{n}_m") for n in (1, 2, 3))
    wording, totals = pl.col("wording"), pl.col("totals")
    reads = is_kind(Kind.BACK, Kind.FORE, Kind.INTERMEDIATE, Kind.SINGLE, Kind.PEG_TEST)
    sums = is_kind(Kind.SUMMARY) & ~totals
    # Where heights are not recorded, a reading's third value is its standard deviation.
    with_height = is_kind(Kind.INTERMEDIATE) & ~pl.col("id3").str.starts_with("s")
    sets_out = is_kind(Kind.INTERMEDIATE) & following(is_kind(Kind.REMARK) & ~pl.col("is_text")).fill_null(False)
    method = wording.str.extract(r"\s(a?(?:\p{Lu}{2}){1,2})\s*$").str.replace_many(
        [*words.BACK_LETTERS, *words.FORE_LETTERS], ["B"] * len(words.BACK_LETTERS) + ["F"] * len(words.FORE_LETTERS)
    )
    curvature = (
        pl.when(wording.str.contains(words.CURVATURE_ON))
        .then(True)
        .when(wording.str.contains(words.CURVATURE_OFF))
        .then(False)
    )
    texts = rows["wording"].is_not_null().arg_true()
    said = rows.select("wording", "kind")[texts].select(
        text=pl.when(is_kind(Kind.LINE_START)).then(method).otherwise(wording.str.strip_chars()), curvature=curvature
    )
    rows = rows.hstack(said[first_rows(texts, rows.height)])
    corrected = latest(pl.col("curvature")) if said["curvature"].count() else pl.col("curvature")
    return rows.select(
        *("source", "row", "line_row", "address", "cancelled", "point", "code", "time", "temperature_c"),
        *("station_count", "in_feet", "angles", "stray", "collimation_arcsec"),
        kind=pl.when(sets_out).then(kind_literal(Kind.SET_OUT)).otherwise("kind").fill_null(kind_literal(Kind.REMARK)),
        text=pl.coalesce("damage", "text"),
        ends_explicitly=pl.when("opens").then(True),
        reading_m=pl.when(reads).then(first),
        distance_m=pl.when(reads).then(second),
        height_m=pl.when(is_kind(Kind.START_HEIGHT, Kind.STATION_RESULT) | with_height | totals).then(third),
        dh_m=pl.when(sums).then(first),
        nominal_height_m=pl.when(sums).then(third),
        length_m=pl.when(totals).then(first + second),
        balance_m=pl.when(totals).then(first - second),
        resolution_m=pl.when(reads | sums).then("place1_m").otherwise("place3_m"),
        # REC 500 prints three decimals of sums that it has rounded to two.
        distance_resolution_m=pl.when(totals).then(pl.col("place2_m").clip(0.01)).when(reads).then("place2_m"),
        curvature_corrected=pl.when(reads).then(corrected),
    )
