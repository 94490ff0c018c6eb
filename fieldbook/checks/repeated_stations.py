"""A station that was measured again, while its first try stayed in the line."""

import polars as pl

from fieldbook.model import findings
from fieldbook.model.edits import Edit, short_file_names
from fieldbook.reduce.reduction import Reduction


def repeated_stations(work: Reduction) -> tuple[pl.DataFrame, list[tuple[int, int, Edit]]]:
    """Return a finding and an edit for each station that the next one repeats between the same two points."""
    jumps = work.findings.filter(findings.IS_ERROR, code="names-do-not-chain")["last_station"].drop_nulls().unique()
    if jumps.is_empty():
        return findings.gather([]), []
    columns = work.stations.select("source", "row", "line", "from", "to", "dh_m", "excluded")
    jumps = jumps.filter(jumps > 0).sort()
    first, again = columns[jumps - 1], columns[jumps]
    is_repeat = pl.all_horizontal(pl.col(name) == again[name] for name in ("line", "from", "to"))
    repeats = first.with_columns(again_row=again["row"], apart_mm=1000 * (pl.col("dh_m") - again["dh_m"]).abs())
    repeats = repeats.filter(is_repeat, ~pl.col("excluded"), pl.col("apart_mm").is_not_null())
    files, mends, messages = short_file_names(work.files), [], []
    for station in repeats.iter_rows(named=True):
        source, row = station["source"], station["row"]
        edit = Edit("exclude", (), "the station was repeated", files[source], row, part="station")
        mends.append((source, row, edit))
        messages.append(
            f"The station {station['from']} → {station['to']} is measured again in row {station['again_row']}, with a "
            f"difference of {station['apart_mm']:.1f} mm. If the repeat is the one to keep: {edit}"
        )
    places = repeats.select("source", "row").with_columns(words=pl.Series(messages, dtype=pl.String))
    return findings.for_each(places, "repeated-station", "warning", pl.col("words")), mends
