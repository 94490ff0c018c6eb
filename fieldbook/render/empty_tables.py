"""Empty tables to type into."""

import io

_WIRES = [f"{role}_{wire}_m" for role in ("back", "fore") for wire in ("upper", "middle", "lower")]
_DISTANCES = ["back_distance_m", "fore_distance_m"]
TEMPLATES = {
    "level-book": ["point", "back_m", "intermediate_m", "fore_m", *_DISTANCES, "height_m", "remark"],
    "double-scale": ["from", "to", "z1_m", "p1_m", "p2_m", "z2_m", *_DISTANCES, "constant_m", "order", "remark"],
    "three-wire": ["point", *_WIRES, "intermediate_m", "height_m", "remark"],
    "runs": ["run", "from", "to", "dh_m", "length_km", "stations", "date"],
    "control": ["point", "height_m", "sigma_mm", "role"],
    "points": ["point", "latitude_deg", "longitude_deg", "gravity_ms2", "mark_above_ground_m"],
    "trig": ["from", "to", "distance_m", "zenith_deg", "instrument_height_m", "target_height_m"],
    "pegtest": ["test", "a_m", "b_m", "a_distance_m", "b_distance_m"],
}


def template(kind: str, as_workbook: bool) -> bytes:
    """Return an empty table as CSV or as a workbook.

    In a workbook the columns of names are text, so that a spreadsheet leaves 0012 and 1.10 as they are typed.
    """
    columns = TEMPLATES[kind]
    if not as_workbook:
        return f"{','.join(columns)}\r\n".encode()
    from xlsxwriter import Workbook

    stream = io.BytesIO()
    with Workbook(stream, {"in_memory": True}) as workbook:
        sheet, text = workbook.add_worksheet(kind), workbook.add_format({"num_format": "@"})
        for n, name in enumerate(columns):
            sheet.set_column(n, n, max(len(name) + 3, 12), text if name in ("point", "from", "to") else None)
        sheet.write_row(0, 0, columns, workbook.add_format({"bold": True, "bottom": 1}))
        sheet.freeze_panes(1, 0)
    return stream.getvalue()
