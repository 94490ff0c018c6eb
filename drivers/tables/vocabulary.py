"""The names of columns in English, Croatian and German, and their units.

A *stem* is the name of a column without its unit.
"""

import re
import unicodedata
from functools import lru_cache

_BACK = "back backsight back_sight bs b zadnja zadnje natrag z ruckblick rueckblick ruck r"
_FORE = "fore foresight fore_sight fs f prednja prednje naprijed p vorblick vor v"
_DH = (
    "dh d_h delta_h deltah height_difference height_diff elevation_difference visinska_razlika "
    "vis_razlika hohenunterschied hoehenunterschied hohendifferenz"
)
_WAYS = {"forward": "forward fwd naprijed hin hinweg", "backward": "backward bwd back natrag nazad ruck rueck ruckweg"}
_ROLES = {"back": _BACK, "fore": _FORE}
_DISTANCE = "distance dist udaljenost duljina duzina entfernung distanz strecke zielweite"
_WIRES = {
    "upper": "upper top gornja gornji oben oberfaden",
    "middle": "middle mid centre center srednja srednji mitte mittelfaden",
    "lower": "lower bottom donja donji unten unterfaden",
}


def _pairs(firsts: str, seconds: str) -> str:
    """Return each first word joined to each second word, in both orders."""
    return " ".join(f"{a}_{b} {b}_{a}" for a in firsts.split() for b in seconds.split())


def _numbered(stems: str, number: int) -> str:
    return " ".join(f"{stem}{number} {stem}_{number}" for stem in stems.split())


# The other stems for each of Fieldbook's own_unit stems.
_SYNONYMS = {
    "from": (
        "from_point from_bm start start_point od od_tocke od_repera pocetna_tocka pocetni_reper polazna_tocka "
        "von von_punkt anfangspunkt startpunkt"
    ),
    "to": (
        "to_point to_bm end end_point do do_tocke do_repera zavrsna_tocka zavrsni_reper krajnja_tocka nach "
        "bis nach_punkt endpunkt zielpunkt"
    ),
    "point": (
        "point_name point_id point_no name id pt benchmark bm mark station tocka tacka reper broj_tocke "
        "oznaka punkt punktnummer punktnr punkt_nr pkt festpunkt"
    ),
    "dh": _DH,
    **{f"dh{n}_{way}": _pairs(_numbered("dh h", n), words) for n in (1, 2) for way, words in _WAYS.items()},
    "length": f"len l section_length lange laenge streckenlange {_DISTANCE}",
    "stations": (
        "setups set_ups number_of_stations no_of_stations stajalista broj_stajalista standpunkte "
        "aufstellungen stationen"
    ),
    "sigma": "sd std stdev std_dev standard_deviation srednja_pogreska standardno_odstupanje standardabweichung",
    "weight": "tezina gewicht",
    "run": "run_id run_no mjerenje messung lauf",
    "date": "datum day dan",
    "temperature": "temp temperatura temperatur",
    "height": "h elevation elev level rl reduced_level visina kota nadmorska_visina hohe hoehe",
    "role": "uloga rolle",
    "latitude": "lat phi sirina geografska_sirina breite geographische_breite",
    "longitude": "lon long lambda duzina duljina geografska_duzina lange laenge geographische_lange",
    "gravity": "g ubrzanje ubrzanje_sile_teze schwere",
    "free_air_anomaly": "anomaly fayeova_anomalija anomalija freiluftanomalie",
    "density": "gustoca dichte",
    "distance": f"horizontal_distance hd d horizontaldistanz {_DISTANCE}",
    "slope_distance": "sd kosa_duljina kosa_duzina schragdistanz schragstrecke",
    "zenith": "z zenith_angle zenitni_kut zenitna_daljina zenitwinkel zenitdistanz",
    "instrument_height": "i hi ih visina_instrumenta instrumentenhohe",
    "target_height": "t ht th visina_signala zielhohe reflektorhohe",
    **_WIRES,
    **_ROLES,
    "intermediate": "intermediate_sight inter is int medutocka medjutocka meduocitanje detalj zwischenblick",
    **{f"{role}{n}": _numbered(words, n) for role, words in _ROLES.items() for n in (1, 2)},
    **{f"{role}_distance": _pairs(words, f"d {_DISTANCE}") for role, words in _ROLES.items()},
    **{f"{role}_{wire}": _pairs(words, _WIRES[wire]) for role, words in _ROLES.items() for wire in _WIRES},
    "constant": "k staff_constant konstanta konstanta_letve konstante lattenkonstante",
    **{f"{role}_constant": _pairs(words, "k constant konstanta konstante") for role, words in _ROLES.items()},
    "line": "vlak zug",
    "order": "redoslijed reihenfolge",
}
_LENGTHS_M = {"m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1000.0, "half_m": 0.5, "half_cm": 0.005, "half_mm": 0.0005}
_OTHER_UNITS = ("deg", "gon", "min", "sec", "c", "ms2", "mgal", "kgm3", "gpu", "arcsec")
# These are listed so that such a column is reported, and not ignored. A table cannot say which foot it uses.
_REFUSED_UNITS = ("ft", "in", "rad", "mi", "dm", "0_1_mm", "0_01_mm")
_UNIT_SPELLINGS = {
    **{unit: unit for unit in (*_LENGTHS_M, *_OTHER_UNITS, *_REFUSED_UNITS)},
    **dict.fromkeys(("metres", "meters", "metre", "meter", "metara"), "m"),
    **dict.fromkeys(("hcm", "half_centimetres", "pola_cm", "halb_cm", "0_5_cm", "1_2_cm"), "half_cm"),
    **dict.fromkeys(("degrees", "degree", "dms", "stupnjevi"), "deg"),
    **{"m_s2": "ms2", "kg_m3": "kgm3", "g_p_u": "gpu", "deg_c": "c"},
    **dict.fromkeys(("feet", "foot", "us_ft", "us_feet", "usft", "sft", "ift", "survey_feet", "us_survey_feet"), "ft"),
}
_LETTERS = str.maketrans({"đ": "d", "δ": "d", "∆": "d", "σ": "sigma", "φ": "phi", "λ": "lambda", "°": " deg "})
# These columns need no unit, because a range check would find a wrong one. Columns in metres need none either.
_NEED_NO_UNIT = ("latitude_deg", "longitude_deg", "gravity_ms2", "temperature_c")


@lru_cache(maxsize=4096)
def normalise(cell: str) -> str:
    """Return a title in small letters without accents or signs. `dH (m)`, `Δh [m]` and `"dh_m"` all give `dh_m`."""
    letters = unicodedata.normalize("NFKD", cell.casefold().translate(_LETTERS))
    return re.sub(r"[^0-9a-z]+", "_", "".join(each for each in letters if not unicodedata.combining(each))).strip("_")


@lru_cache(maxsize=4096)
def stem_and_unit(name: str) -> tuple[str, str | None]:
    """Return the stem and the unit of a normalised title. The unit is None if the title has none."""
    for spelling in sorted(_UNIT_SPELLINGS, key=len, reverse=True):
        if name.endswith(f"_{spelling}"):
            return name.removesuffix(f"_{spelling}").removesuffix("_in").removesuffix("_u"), _UNIT_SPELLINGS[spelling]
    return name, None


def is_unit(cell: str) -> bool:
    """Return whether the cell has only the name of a unit."""
    return normalise(cell) in _UNIT_SPELLINGS


@lru_cache(maxsize=512)
def stems_of(column: str) -> frozenset[str]:
    """Return all stems that mean this column."""
    stem = stem_and_unit(column)[0]
    return frozenset([stem, *_SYNONYMS.get(stem, "").split()])


def unit_factor(column: str, unit: str | None) -> float | None:
    """Return the factor that converts a value in this unit to the column's unit, or None if there is none."""
    own_unit = stem_and_unit(column)[1]
    if unit == own_unit or (unit is None and (own_unit == "m" or column in _NEED_NO_UNIT)):
        return 1.0
    return _LENGTHS_M[unit] / _LENGTHS_M[own_unit] if unit in _LENGTHS_M and own_unit in _LENGTHS_M else None
