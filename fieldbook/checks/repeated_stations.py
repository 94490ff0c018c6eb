"""A station that was measured again, while its first measurement stayed in the line."""

import polars as pl

from fieldbook.model import findings
from fieldbook.model.edits import Edit, short_file_names
from fieldbook.reduce.reduction import Reduction


def repeated_stations(work: Reduction) -> tuple[pl.DataFrame, list[tuple[int, int, Edit]]]:
    """Return a finding and an edit for each station that the next station repeats between the same two points.

    Each edit comes with the source and the row of its finding.
    """
    jumps = work.findings.filter(findings.IS_ERROR, code="names-do-not-chain")["last_station"].drop_nulls()
    if jumps.is_empty():
        return findings.NONE, []
    again = work.stations.filter(pl.col("station").is_in(jumps.implode()), pl.col("station") > 0)
    again = again.select(pl.col("station") - 1, "line", "from", "to", again_row="row", again_dh_m="dh_m")
    repeats = work.stations.join(again, on=["station", "line", "from", "to"], maintain_order="left")
    repeats = repeats.filter(~pl.col("excluded")).drop_nulls(["dh_m", "again_dh_m"])
    files, mends, found = short_file_names(work.files), [], []
    for station in repeats.iter_rows(named=True):
        source, row = station["source"], station["row"]
        edit = Edit("exclude", (), "the station was repeated", files[source], row, part="station")
        mends.append((source, row, edit))
        apart_mm = 1000 * abs(station["dh_m"] - station["again_dh_m"])
        figures = {name: station[name] for name in ("from", "to", "again_row")}
        place = {"source": source, "row": row}
        found.append(findings.one("repeated-station", place, apart_mm=apart_mm, edit=edit, **figures))
    return findings.gather(found), mends
