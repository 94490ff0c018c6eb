"""Small instrument files written from the format descriptions, sharing no code with the drivers."""

import io
import random
from dataclasses import dataclass, field
from statistics import mean

import openpyxl

GSI_WORDS = {"B1": 331, "F1": 332, "B2": 335, "F2": 336}
GSI_METHODS = {"BF": 1, "BFFB": 2, "aBF": 3, "aBFFB": 4}


@dataclass
class Station:
    back: str
    fore: str
    order: str
    readings: dict
    back_m: float = 20.0
    fore_m: float = 20.0
    sights: list = field(default_factory=list)  # (point, reading), after the station's result

    def mean(self, role):
        return mean(value for key, value in self.readings.items() if key[0] == role)

    def in_order(self):
        for place, role in enumerate(self.order):
            key = f"{role}{self.order[:place].count(role) + 1}"
            point, distance = (self.back, self.back_m) if role == "B" else (self.fore, self.fore_m)
            yield key, point, self.readings[key], distance


@dataclass
class Line:
    method: str
    stations: list
    start_m: float = 100.0
    nominal_m: float | None = None


def line(points, dh_m=0.0, method="BF", sight_m=20.0, start_m=100.0, begins=None):
    """A line through the points. `dh_m` is a list, one a station, or a total that the last station holds."""
    names = points.split(" ")
    count = len(names) - 1
    rises = dh_m if isinstance(dh_m, list) else [0.0] * (count - 1) + [dh_m]
    order = begins or method.removeprefix("a")
    stations = []
    for back, fore, rise in zip(names, names[1:], rises, strict=False):
        back_m = round(1.5 + rise / 2, 3)
        readings = {
            f"{role}{n}": value
            for role, value in (("B", back_m), ("F", back_m - rise))
            for n in range(1, len(order) // 2 + 1)
        }
        stations.append(Station(back, fore, order, readings, sight_m, sight_m))
        if method.startswith("a"):
            order = order.translate(str.maketrans("BF", "FB"))
    return Line(method, stations, start_m)


def gsi(*lines, width=8, unit="8", flag="0"):
    """Rows of a GSI file. Lengths are in the file's own unit."""
    decimals = {"8": 5, "6": 4, "0": 3, "7": 4, "1": 3, "9": 4}[unit]
    rows = []

    def word(head, value):
        count = round(value * 10**decimals)
        return f"{head}{unit}{'-' if count < 0 else '+'}{abs(count):0{width}}"

    def block(index, data, *words):
        first = f"{'*' * (width == 16)}{index}{len(rows) + 1:04}+{data:0>{width}}"
        rows.append(" ".join([first, *words]) + " ")

    for each in lines:
        block(41, f"?......{GSI_METHODS.get(each.method, 2)}")
        block(11, each.stations[0].back if each.stations else "NONE", word("83..5", each.start_m))
        height, length, balance = each.start_m, 0, 0
        for station in each.stations:
            for key, point, reading, distance in station.in_order():
                block(11, point, word("32...", distance), word(f"{GSI_WORDS[key]}.{flag}", reading))
            horizon = height + station.mean("B")
            height = horizon - station.mean("F")
            length += station.back_m + station.fore_m
            balance += station.back_m - station.fore_m
            r = station.readings
            twice = [word("571.0", r["B1"] - r["F1"] - r["B2"] + r["F2"])] if "B2" in r else []
            block(11, station.fore, *twice, word("573..", balance), word("574..", length), word("83..0", height))
            for point, reading in station.sights:
                block(11, point, word("32...", 7.0), word(f"333.{flag}", reading))
                block(11, point, word("83..0", horizon - reading))
    return rows


def dini_items(*lines, heights=True):
    """(row type, information block, values) for each row of a DiNi file."""
    items = []
    for number, each in enumerate(lines, 1):

        def row(point, *values, kind="KD1", middle="", number=number):
            items.append((kind, f"{point:>8}     {middle:<10}{number:>4}", values))

        items.append(("TO ", f"Start-Line{each.method:>11}  {number:>4}", ()))
        row(each.stations[0].back, None, None, ("Z", each.start_m, 5))
        height = each.start_m
        for station in each.stations:
            for key, point, reading, distance in station.in_order():
                row(point, (f"R{key[0].lower()}", reading, 5), ("HD", distance, 3), middle=" 10:15:301")
            horizon = height + station.mean("B")
            height = horizon - station.mean("F")
            if heights:
                row(station.fore, None, None, ("Z", height, 5))
            for point, reading in station.sights:
                row(point, ("Rz", reading, 5), ("HD", 7.0, 3), ("Z", horizon - reading, 5), middle=" 10:15:301")
        end, nominal = each.stations[-1].fore, each.nominal_m
        typed = [] if nominal is None else [("dz", nominal - height, 5), ("Z", nominal, 5)]
        row(end, ("Sh", height - each.start_m, 5), *typed)
        back, fore = (sum(getattr(station, name) for station in each.stations) for name in ("back_m", "fore_m"))
        row(end, ("Db", back, 2), ("Df", fore, 2), ("Z", height, 5), kind="KD2", middle=f"{len(each.stations):>4}")
        items.append(("TO ", f"{'End-Line':<23}{number:>4}", ()))
    return items


def text_item(text, number=""):
    return ("TO ", f"{text:<23}{number:>4}", ())


def struck(item):
    return (item[0], item[1][:8] + "#####" + item[1][13:], item[2])


def as_m5(items, unit="m"):
    def value(v):
        return " " * 22 if v is None else f"{v[0]:<2} {v[1]:14.{v[2]}f} {unit:<4}"

    return [
        f"For M5|Adr {address:5}|{kind} {information}|"
        + "|".join(value(v) for v in [*values, None, None, None][:3])
        + "| "
        for address, (kind, information, values) in enumerate(items, 1)
    ]


def as_rec500(items):
    def value(v, width):
        return " " * (width + 2) if v is None else f"{v[0]:<2}{v[1]:{width}.{min(v[2], 4)}f}"

    return [
        f"   {address:4} {information} " + " ".join(map(value, [*values, None, None, None], (12, 13, 9)))
        for address, (_, information, values) in enumerate(items, 1)
    ]


def m5(*lines, heights=True):
    return as_m5(dini_items(*lines, heights=heights))


def rec500(*lines, heights=True):
    return as_rec500(dini_items(*lines, heights=heights))


def renumbered(rows):
    """GSI rows with their block numbers in order again, after rows were added or removed."""
    return [f"{row[:2]}{n:04}{row[6:]}" if row[:2] in ("11", "41") else row for n, row in enumerate(rows, 1)]


def codes(result, severity="error"):
    """(code, row) of the findings of one severity."""
    return result.findings.filter(severity=severity).select("code", "row").rows()


def verdicts(result):
    return result.sections.select("from", "to", "status").rows()


def measured_line(start, end, dh_m, seed, stations=4, method="BFFB"):
    """A line with irregular readings and sights, as a level gives them. Its readings sum to `dh_m` exactly."""
    chance = random.Random(seed)
    rises = [round(chance.uniform(-0.2, 0.2), 5) for _ in range(stations - 1)]
    work = line(" ".join([start, *map(str, range(1, stations)), end]), [*rises, dh_m - sum(rises)], method)
    for station in work.stations:
        station.back_m, station.fore_m = (round(chance.uniform(19.8, 20.2), 3) for _ in range(2))
        horizon_m = round(chance.uniform(-0.1, 0.1), 5)
        station.readings = {key: reading + horizon_m for key, reading in station.readings.items()}
    return work


def sokkia(*lines):
    """Sights of a station come between its backsight and its foresight."""
    sights = []
    for each in lines:
        height = each.start_m
        for station in each.stations:
            horizon = height + station.mean("B")
            for key, point, reading, distance in station.in_order():
                if key == "F1":
                    sights += [(name, 2, 7.0, seen, horizon - seen) for name, seen in station.sights]
                sights.append((point, 1 + (key[0] == "F"), distance, reading, horizon - station.mean(key[0])))
            height = horizon - station.mean("F")
    rows = [
        f"{n:04},{name},1,1,{kind},{m:.2f},{seen:.4f},{z:.4f}," for n, (name, kind, m, seen, z) in enumerate(sights, 1)
    ]
    return [f"SDL30,1112,000001,JOB1,0,{len(rows) + 1},,,", *rows]


def fixed_l(*lines):
    rows = []
    for each in lines:
        start, height, length = each.stations[0].back, each.start_m, 0
        rows.append(f"B{start:<8}{height:11.4f}m".ljust(83) + "2".ljust(15))
        for number, station in enumerate(each.stations, 1):
            heights = {"B": height, "F": height + station.mean("B") - station.mean("F")}
            for key, point, reading, distance in station.in_order():
                figures = f"{reading:10.4f}m{distance:10.3f}m{heights[key[0]]:10.4f}m{number:<5} 0.1 mm"
                rows.append(f"{'GI'[key[0] == 'F']}{figures}{point:<8}{start:<8} 3{key}".ljust(83) + "2".ljust(15))
            height, length = heights["F"], length + station.back_m + station.fore_m
        rise = f"{height - each.start_m:10.4f}m"
        rows.append(f"W{rise}{length:10.3f}m{height:10.4f}m{rise} {station.fore:<16}{length:10.3f}m")
    return rows


def topcon(*lines, from_zero=True):
    rows = []
    for each in lines:
        start = f"{each.stations[0].back},{round(each.start_m * 1e5):+010},2405011015,,,"
        rows.append(f"b,28,JOB,{start}" if each.method == "BF" else f"c,28,JOB{',' * 16}{start}")
        height = 0 if from_zero else each.start_m
        for station in each.stations:
            heights = {"B": height, "F": height + station.mean("B") - station.mean("F")}
            letters = {"B1": "g", "B2": "h", "F1": "i", "F2": "j"}
            sights = [(letters[key], name, seen, m, heights[key[0]]) for key, name, seen, m in station.in_order()]
            sights += [("k", name, seen, 7.0, 0) for name, seen in station.sights]
            for letter, name, seen, m, z in sights:
                rows.append(
                    f"{letter},28,{round(seen * 1e5):+08},{round(m * 1e3):+08},{round(z * 1e5):+09},3,0,{name},1015,,X,"
                )
            height = heights["F"]
        rows.append("w,28,1,,,")
    return rows


def level_book(*lines):
    rows = ["point,back_m,intermediate_m,fore_m,back_distance_m,fore_distance_m,height_m"]
    for each in lines:
        point, fore, height = each.stations[0].back, ("", ""), each.start_m
        for station in each.stations:
            rows.append(f"{point},{station.mean('B'):.4f},,{fore[0]},{station.back_m},{fore[1]},{height:.4f}")
            horizon = height + station.mean("B")
            rows += [f"{name},,{seen:.4f},,,7.0,{horizon - seen:.4f}" for name, seen in station.sights]
            point, fore, height = (
                station.fore,
                (f"{station.mean('F'):.4f}", station.fore_m),
                horizon - station.mean("F"),
            )
        rows.append(f"{point},,,{fore[0]},,{fore[1]},{height:.4f}")
    return rows


def workbook(*sheets):
    """An XLSX file of these sheets, each a list of rows. A cell may be a value and its number format."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for r, row in enumerate(rows, 1):
            for c, cell in enumerate(row, 1):
                value, shown_as = cell if isinstance(cell, tuple) else (cell, "General")
                sheet.cell(r, c, value).number_format = shown_as
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


WRITERS = {each.__name__: each for each in (gsi, m5, rec500, sokkia, fixed_l, topcon, level_book)}
