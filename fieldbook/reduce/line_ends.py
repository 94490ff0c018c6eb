"""Which ends of lines the crew named on purpose."""

import polars as pl

from drivers.columns import latest, previous

BARE_NUMBER = r"^[0-9]+([.,][0-9]+)?$"
_SIGHTS_IN_A_ROW = 30
_POINT = pl.col("point")


def trusted_ends(stations: pl.DataFrame, lines: pl.DataFrame, sights: pl.DataFrame) -> tuple[pl.Series, pl.Series]:
    """Return the stations whose backsight is a trusted start, and those whose foresight is a trusted end."""
    fore = stations.select("station", "source", "line", "number", point="to", back="from").with_columns(
        last=pl.col("line").ne_missing(pl.col("line").shift(-1))
    )
    counter = _POINT.cast(pl.Int64, strict=False)
    # The numbers inside the lines matter only if some line ends on a number.
    if not (ends := fore.filter("last")).select(counter.count()).item():
        fore = ends
    # The counter passes over named points, and may run on from the line before.
    fore = fore.with_columns(counter=counter).with_columns(
        count_so_far=previous(latest(pl.when(~pl.col("last")).then("counter"))),
        step=pl.col("counter") - previous(pl.col("counter"), "line"),
    )
    ends = fore.with_columns(same_step=pl.col("step") == previous(pl.col("step"), "line")).filter("last")
    starts = stations.select("station", "line", "number", point="from").filter(number=1)
    # Some levels number their intermediate sights with the same counter.
    sighted = sights.select("line", counter=_POINT.cast(pl.Int64, strict=False) + 1, after_sight=True).unique()
    ends = ends.with_columns(start=starts["point"], unfinished=lines["unfinished"].gather(ends["line"])).join(
        sighted, on=["line", "counter"], how="left", maintain_order="left"
    )
    closes = (pl.col("start") == _POINT) & (pl.col("back") != _POINT)
    ends = ends.with_columns(trusted=closes | ~(pl.col("unfinished") | _continues_counter()))
    # A level offers the number at which the last line stopped as the next start, so the crew may not have meant it.
    stops = ends.filter(_POINT.str.contains(BARE_NUMBER), ~pl.col("trusted")).select(pl.col("station") + 1, "point")
    # Without a start record of that name, a line may begin anywhere.
    recorded = starts.filter(_POINT.eq_missing(lines["start_point"].gather(starts["line"])))
    return recorded.join(stops, on=["station", "point"], how="anti")["station"], ends.filter("trusted")["station"]


def _continues_counter() -> pl.Expr:
    """A line's last point is named as its next turning point would have been."""

    def prefix(name: str) -> pl.Expr:
        return pl.col(name).str.strip_chars_end("0123456789")

    def count(name: str) -> pl.Expr:
        return pl.col(name).str.extract(r"([0-9]{1,15})$").cast(pl.Int64)

    counter, inside = pl.col("counter"), pl.col("number") > 1
    from_a_name = ~pl.col("start").str.contains(BARE_NUMBER)
    next_number = (counter == pl.col("count_so_far") + 1) & (inside | from_a_name)
    first_number = (counter == 1) & ~inside & from_a_name
    # V16, V17 is a counter too, unless the line began at a V: then these are its benchmarks.
    next_name = (
        inside
        & (prefix("point") == prefix("back"))
        & (prefix("point") != prefix("start"))
        & (count("point") == count("back") + 1)
    )
    same_name = (inside & (pl.col("back") == _POINT)) | (_POINT == "0")
    return pl.any_horizontal(
        next_number,
        first_number,
        next_name,
        same_name,
        "same_step",
        pl.col("after_sight") & pl.col("count_so_far").is_between(counter - _SIGHTS_IN_A_ROW, counter - 2),
    ).fill_null(False)
