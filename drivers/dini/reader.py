"""Reading DiNi M5 and REC 500 files as records."""

from collections.abc import Sequence

import polars as pl

from drivers import notices
from drivers._fast.m5 import parse_m5
from drivers._fast.neighbours import Neighbours
from drivers._fast.rows import parse_rows
from drivers.columns import following, latest, previous
from drivers.dini import vocabulary as words
from drivers.dini.layouts import CLOCK, CODE, LINE_NUMBER, M5, POINT, Layout, clock_columns, fields_of
from drivers.options import FOOT_M, INCH_M, ReadOptions
from drivers.row_numbers import first_rows, flagged, forward_fill
from drivers.schema import Batch, Kind, choose_kind, is_kind, kind_literal
from drivers.screening import FOOT, screen
from drivers.text import Text

_INFORMATION, _ID, _WORDING = pl.col("information"), pl.col("id1"), pl.col("wording")


def read(layout: Layout, texts: Sequence[Text], options: ReadOptions) -> Batch:
    """Return the records and the notices of these files, which all have this layout."""
    foot = options.foot or "international"
    unit_sizes_m = {"m": 1.0, "ft": FOOT_M[foot], "in": INCH_M}

    def parse(raw: pl.Series) -> pl.DataFrame:
        return _classify(fields_of(raw, layout, unit_sizes_m))

    if layout is M5:
        rows = parse_rows(texts, lambda piece: parse_m5(piece, parse, unit_sizes_m))
    else:
        rows = _in_stated_unit(parse_rows(texts, lambda piece: parse(piece.texts())), unit_sizes_m)
    rows, inferred = _infer_roles(rows) if rows["kind"].has_nulls() else (rows, notices.NONE)
    rows = _assign_lines(_find_starts(rows))
    unknown = rows.select("source", "row", "id1", "kind", "line_row").filter(pl.col("kind").is_null())
    skipped = notices.each("skipped-row.unknown-type", unknown.drop_nulls("line_row"), identifier=_ID)
    records = _record_columns(rows).with_columns(foot=pl.when("in_feet").then(pl.lit(foot, FOOT)))
    return screen(records, options, [inferred, skipped])


def _classify(fields: pl.DataFrame) -> pl.DataFrame:
    """Return what each row says without its neighbours. The kind is null if the row's identifier is unknown."""

    def part(offset: int, size: int) -> pl.Expr:
        return _INFORMATION.str.slice(offset, size).str.strip_chars(" ")

    has_first, has_second, has_third = (pl.col(name) != "" for name in ("id1", "id2", "id3"))
    # REC 500 has no row types, so the content must show which rows are texts and totals.
    is_peg_test = _ID.is_in([*words.SINGLE_IDS, "c_"]) & _INFORMATION.str.contains(r"^\S{9}|^\S.* \w?[AB][12] *$")
    is_text = (pl.col("row_type") == "TO").fill_null(is_peg_test) | ~(has_first | has_second | has_third)
    fields = fields.with_columns(is_text=is_text, code=part(*CODE), clock=part(*CLOCK), line_number=part(*LINE_NUMBER))
    is_text, clock, code = pl.col("is_text"), pl.col("clock"), pl.col("code")
    counts_stations = has_first & has_second & clock.str.contains("^[0-9]+$") & (part(22, 1) == "")
    is_totals = (pl.col("row_type") == "KD2").fill_null(counts_stations) | _ID.is_in(words.DISTANCE_SUM_IDS)
    lacks_unit = pl.col("unknown_unit") & ~is_text & pl.col("id3").ne("Hz") & pl.col("id2").ne("Hz")
    fields = fields.with_columns(
        is_totals=is_totals & ~is_text,
        damage=pl.coalesce("damage", pl.when(lacks_unit).then(pl.lit("the unit of a value is unknown"))),
        wording=pl.when(is_text).then(_INFORMATION.str.head(23)),
    )
    kind = choose_kind(
        (pl.col("damage").is_not_null(), Kind.UNREADABLE),
        (is_text & has_first & has_second, Kind.PEG_TEST),
        (_WORDING.str.contains(words.LINE_END), Kind.LINE_END),
        (is_text, Kind.REMARK),
        (pl.col("is_totals") | (_ID == words.SUM_ID), Kind.SUMMARY),
        (_ID.is_in(words.BACK_IDS), Kind.BACK),
        (_ID.is_in(words.FORE_IDS), Kind.FORE),
        (_ID.is_in(words.INTERMEDIATE_IDS), Kind.INTERMEDIATE),
        (_ID.is_in(words.SINGLE_IDS), Kind.SINGLE),
        (~has_first & ~has_second, Kind.STATION_RESULT),
        ((_ID == words.SET_OUT_ID) | (pl.col("id2") == words.SET_OUT_ID) & ~has_first, Kind.REMARK),
        otherwise=None,
    )
    has_point = ~is_text & pl.col("damage").is_null()
    station_count = pl.when("is_totals").then(_INFORMATION.str.slice(13, 4)).str.strip_chars()
    return fields.with_columns(
        kind=kind,
        point=pl.when(has_point).then(part(*POINT)),
        cancelled=code == words.STRUCK_OUT,
        code=pl.when(has_point, code != "", code != words.STRUCK_OUT).then(code),
        **clock_columns(pl.when(has_point).then(clock)),
        station_count=station_count.cast(pl.Int32, strict=False),
        angles=~is_text & pl.any_horizontal(pl.col("id1", "id2").is_in(words.TOTAL_STATION_IDS)),
    ).drop("information", "clock", "row_type", "unknown_unit", "id2")


def _in_stated_unit(rows: pl.DataFrame, unit_sizes_m: dict[str, float]) -> pl.DataFrame:
    """Convert REC 500 values to metres. They have no units, so they are metres unless an earlier text names a unit."""
    rows = rows.with_columns(unit=latest(_WORDING.str.extract(words.UNITS)).fill_null("m"))
    unit_m = pl.col("unit").replace_strict(unit_sizes_m, return_dtype=pl.Float64)
    return rows.with_columns(pl.col(r"^(value|resolution)\d_m$") * unit_m, in_feet=pl.col("unit") == "ft")


def _infer_roles(rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the rows with kinds for the unknown identifiers of files that have no known backsight, and notices.

    The identifier of the backsight is the one that is read on the point whose height was just stored. That of the
    foresight is the most common other one. A reading that has its own height is an intermediate sight.
    """
    is_unknown, is_height = pl.col("kind").is_null(), is_kind(Kind.STATION_RESULT)
    rows = rows.with_columns(
        kind=choose_kind((is_unknown & following(pl.col("is_totals")), Kind.SUMMARY)),
        has_height=pl.col("id3").eq_missing(latest(pl.when(is_height).then("id3"))),
        on_known_point=pl.col("point").eq_missing(latest(pl.when(is_height).then("point"))),
        in_unknown_language=~is_kind(Kind.BACK).any().over("source") & ~pl.col("angles"),
    )
    is_reading = (is_unknown | is_kind(Kind.FORE)) & ~pl.col("has_height") & (pl.col("line_number") != "")
    back = _ID.filter("on_known_point").first()
    fore = _ID.filter(_ID != back).mode().sort().first()
    readings = rows.filter("in_unknown_language", is_reading)
    roles = readings.group_by("source").agg(pl.col("row").first(), back=back, fore=fore).drop_nulls()
    kind = choose_kind(
        (is_unknown & (_ID == pl.col("back")), Kind.BACK),
        (is_unknown & (_ID == pl.col("fore")), Kind.FORE),
        (is_unknown & pl.col("back").is_not_null() & pl.col("has_height"), Kind.INTERMEDIATE),
    )
    rows = rows.join(roles.drop("row"), on="source", how="left", maintain_order="left").with_columns(kind=kind)
    return rows, notices.each("roles-inferred", roles, back=pl.col("back"), fore=pl.col("fore"))


def _find_starts(rows: pl.DataFrame) -> pl.DataFrame:
    """Find the titles and the start heights of lines, and add `starts_line`.

    A start height looks like the result of a station: both have only a point and a height. It is a start height if it
    follows a title or a summary, or if it has a new line number.
    """
    line_number, has_point = rows["line_number"], ~pl.col("is_text")
    texts = rows["is_text"].arg_true()
    next_row = Neighbours(rows, texts).next()
    # In every language, the name of the method ends at position 21.
    ends_at_21 = _WORDING.str.slice(20).str.strip_chars().str.len_chars() == 1
    names_method = _WORDING.str.head(21).str.contains(r"^.{15,}\sa?(\p{Lu}{2}){1,2}$") & ends_at_21
    is_title = _WORDING.str.contains(words.LINE_START) | (names_method & is_kind(Kind.STATION_RESULT, column="next"))
    text_rows = pl.DataFrame({"wording": rows["wording"].gather(texts), "next": rows["kind"].gather(next_row)})
    titles = texts.filter(text_rows.select(is_title).to_series())
    rows, is_title = rows.with_columns(is_title=flagged(titles, rows.height)), pl.col("is_title")

    heights = rows.select(pl.arg_where(is_kind(Kind.STATION_RESULT))).to_series()
    near = Neighbours(rows, heights)
    after_title = rows["is_title"].gather(near.before(has_point | is_title)).fill_null(False)
    after_summary = rows["kind"].gather(near.before(has_point)).eq_missing(Kind.SUMMARY.value)
    own_number = line_number.gather(heights)
    has_new_number = own_number.ne_missing(line_number.gather(near.before(has_point & ~is_kind(Kind.UNREADABLE))))
    untitled = heights.filter(~after_title & (own_number != "") & (after_summary | has_new_number))

    # A text just before such a start, with the same line number, is that line's title.
    is_other_title = next_row.is_in(untitled.implode()) & (line_number.gather(texts) == line_number.gather(next_row))
    rows = rows.with_columns(
        is_title=flagged(titles.append(texts.filter(is_other_title)), rows.height),
        is_untitled=flagged(untitled, rows.height),
        is_start=flagged(heights.filter(after_title).append(untitled), rows.height),
    )
    kind = choose_kind((is_title & ~is_kind(Kind.UNREADABLE), Kind.LINE_START), (pl.col("is_start"), Kind.START_HEIGHT))
    starts_line = is_title | (pl.col("is_untitled") & ~previous(is_title).fill_null(False))
    return rows.with_columns(kind=kind, starts_line=starts_line)


def _assign_lines(rows: pl.DataFrame) -> pl.DataFrame:
    """Add `line_row`. A row belongs to the latest line with its line number, which also joins a continued line."""
    same_number = ["source", "line_number"]
    may_change = pl.col("starts_line") | pl.col("line_number").ne_missing(previous(pl.col("line_number")))
    changes = rows.select(*same_number, "row", "starts_line").with_row_index("record").filter(may_change)
    line_rows = changes.select(pl.when("starts_line").then("row").forward_fill().over(same_number)).to_series()
    rows = rows.with_columns(line_row=forward_fill(line_rows, changes["record"], rows.height))
    lacks_start = pl.col("line_row").is_null() & is_kind(Kind.BACK, Kind.FORE)
    if rows.select(lacks_start.any()).item():
        first_reading = pl.when(lacks_start).then("row").cum_min().forward_fill()
        rows = rows.with_columns(line_row=pl.coalesce("line_row", first_reading.over(same_number)))
    is_damaged = is_kind(Kind.UNREADABLE)
    if not rows.select(is_damaged.any()).item():
        return rows
    line_before = latest(pl.when(~is_damaged).then("line_row"))
    return rows.with_columns(line_row=pl.when(is_damaged).then(line_before).otherwise("line_row"))


def _record_columns(rows: pl.DataFrame) -> pl.DataFrame:
    """Return the columns of the records. The kind of a row decides what its three values mean."""
    first_m, second_m, third_m = pl.col("value1_m"), pl.col("value2_m"), pl.col("value3_m")
    is_totals, second_digit_m = pl.col("is_totals"), pl.col("resolution2_m")
    is_reading = is_kind(Kind.BACK, Kind.FORE, Kind.INTERMEDIATE, Kind.SINGLE, Kind.PEG_TEST)
    is_sum = is_kind(Kind.SUMMARY) & ~is_totals
    # If heights are not recorded, the third value of a reading is its standard deviation.
    sight_has_height = is_kind(Kind.INTERMEDIATE) & ~pl.col("id3").str.starts_with("s")
    is_set_out = is_kind(Kind.INTERMEDIATE) & following(is_kind(Kind.REMARK) & ~pl.col("is_text")).fill_null(False)
    method = _WORDING.str.extract(r"\s(a?(?:\p{Lu}{2}){1,2})\s*$").str.replace_many(words.METHOD_LETTERS)
    texts = rows["wording"].is_not_null().arg_true()
    meanings = rows.select("wording", "kind")[texts].select(
        text=pl.when(is_kind(Kind.LINE_START)).then(method).otherwise(_WORDING.str.strip_chars()),
        curvature=_WORDING.str.extract(words.CURVATURE) == "ON",
    )
    # For speed, only the few rows with a text were examined. This puts their results back in place.
    rows = rows.hstack(meanings[first_rows(texts, rows.height)])
    is_corrected = latest(pl.col("curvature")) if meanings["curvature"].count() else pl.col("curvature")
    return rows.select(
        pl.col("source", "row", "line_row", "address", "cancelled", "point", "code", "time", "temperature_c"),
        pl.col("station_count", "in_feet", "angles", "stray", "collimation_arcsec"),
        kind=choose_kind((is_set_out, Kind.SET_OUT)).fill_null(kind_literal(Kind.REMARK)),
        text=pl.coalesce("damage", "text"),
        ends_explicitly=pl.when("starts_line").then(True),
        reading_m=pl.when(is_reading).then(first_m),
        distance_m=pl.when(is_reading).then(second_m),
        height_m=pl.when(is_kind(Kind.START_HEIGHT, Kind.STATION_RESULT) | sight_has_height | is_totals).then(third_m),
        dh_m=pl.when(is_sum).then(first_m),
        nominal_height_m=pl.when(is_sum).then(third_m),
        length_m=pl.when(is_totals).then(first_m + second_m),
        balance_m=pl.when(is_totals).then(first_m - second_m),
        resolution_m=pl.when(is_reading | is_sum).then("resolution1_m").otherwise("resolution3_m"),
        # REC 500 rounds its totals to two decimals, but prints three.
        distance_resolution_m=pl.when(is_totals).then(second_digit_m.clip(0.01)).when(is_reading).then(second_digit_m),
        curvature_corrected=pl.when(is_reading).then(is_corrected),
    )
