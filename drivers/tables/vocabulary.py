"""The names of columns in English, Croatian, German, French and Spanish, and their units.

A *stem* is the name of a column without its unit.
"""

import re
import unicodedata
from functools import cache, lru_cache

_BACK = (
    "back backsight backsights back_sight back_sights bs b_s b zadnja zadnje natrag z ruckblick rueckblick ruck r "
    "arriere ar lar atras espalda vat v_at vatras v_atras l_ar"
)
_FORE = (
    "fore foresight foresights fore_sight fore_sights front_sight forward_sight fs f_s f prednja prednje naprijed p "
    "vorblick vor v avant av lav adelante frente vad v_ad vadelante v_adelante l_av"
)
_INTERMEDIATE = (
    "intermediate intermediate_sight intermediate_sights inter inter_sight intersight int_sight is i_s int ifs ss "
    "side_shot side_shots sideshot intermediate_foresight medutocka medjutocka meduocitanje detalj zwischenblick "
    "intermediaire rayonnement intermedia intermedio vi"
)
_READING = "reading readings staff_reading staff_readings staff rod ocitanje ablesung lecture lectures lectura lecturas"
_SIGHT = f"{_READING} visee visees coup vista vistas visual mira"
_DH = (
    "dh d_h delta_h deltah height_difference height_diff elevation_difference visinska_razlika "
    "vis_razlika hohenunterschied hoehenunterschied hohendifferenz denivelee denivelees denivele dn desnivel "
    "desniveles diferencia_de_nivel rise_fall rise_or_fall"
)
_WAYS = {
    "forward": "forward fwd naprijed hin hinweg aller ida",
    "backward": "backward bwd back natrag nazad ruck rueck ruckweg return reverse retour vuelta regreso",
}
_ROLES = {"back": _BACK, "fore": _FORE}
_DISTANCE = "distance distances dist udaljenost duljina duzina entfernung distanz strecke zielweite portee distancia"
_WIRES = {
    "upper": "upper top gornja gornji oben oberfaden haut superieur superior",
    "middle": "middle mid centre center srednja srednji mitte mittelfaden niveleur milieu medio",
    "lower": "lower bottom donja donji unten unterfaden bas inferieur inferior",
}
_SETUP = "setup set_up stajaliste standpunkt aufstellung"


def _pairs(firsts: str, seconds: str) -> str:
    """Return each first word joined to each second word, in both orders."""
    return " ".join(f"{a}_{b} {b}_{a}" for a in firsts.split() for b in seconds.split())


def _numbered(stems: str, number: int) -> str:
    return " ".join(f"{stem}{number} {stem}_{number} {stem}_{'i' * number}" for stem in stems.split())


# The other stems for each of Fieldbook's own stems.
_SYNONYMS = {
    "from": (
        "from_point from_bm from_station start start_point od od_tocke od_repera pocetna_tocka pocetni_reper "
        "polazna_tocka von von_punkt anfangspunkt startpunkt de depart origine point_de_depart desde origen "
        "punto_inicial"
    ),
    "to": (
        "to_point to_bm to_station end end_point do do_tocke do_repera zavrsna_tocka zavrsni_reper krajnja_tocka nach "
        "bis nach_punkt endpunkt zielpunkt a vers arrivee point_d_arrivee hasta destino punto_final"
    ),
    "point": (
        "point_name point_id point_no name id pt benchmark bm mark station tocka tacka reper broj_tocke "
        "oznaka punkt punktnummer punktnr punkt_nr pkt festpunkt points sta stn station_no staff_station "
        "staff_position matricule repere nom n_point no_point point_vise points_vises punto puntos pto pv "
        "punto_visado nombre estacion"
    ),
    "dh": _DH,
    **{f"dh{n}_{way}": _pairs(_numbered("dh h", n), words) for n in (1, 2) for way, words in _WAYS.items()},
    **{
        f"dh_{way}": f"{words} {_pairs('dh h run height_difference denivelee dn desnivel', words)}"
        for way, words in (_WAYS | {"forward": f"{_WAYS['forward']} fore"}).items()
    },
    "mean": "average mean_dh dh_mean sredina mittel moyenne media promedio",
    "length": f"len l section_length lange laenge streckenlange longueur longitud {_DISTANCE}",
    "stations": (
        "setups set_ups number_of_stations no_of_stations stajalista broj_stajalista standpunkte "
        "aufstellungen stationen nombre_de_stations nb_stations estaciones"
    ),
    "sigma": (
        "sd std stdev std_dev standard_deviation srednja_pogreska standardno_odstupanje standardabweichung "
        "ecart_type desviacion_estandar desviacion_tipica"
    ),
    "weight": "tezina gewicht poids peso",
    "run": "run_id run_no mjerenje messung lauf",
    "ignore": "ignored exclude excluded skip omit reject rejected disabled ignorieren ignorer exclure ignorar excluir",
    "use": "used include included enable enabled verwenden utiliser usar",
    "date": "datum day dan fecha",
    "temperature": "temp temperatura temperatur",
    "height": (
        "h elevation elev level rl r_l reduced_level reduced_levels visina kota nadmorska_visina hohe hoehe "
        "altitude altitudes cote cota cotas altitud elevacion"
    ),
    "role": "uloga rolle",
    "latitude": "lat phi sirina geografska_sirina breite geographische_breite latitud",
    "longitude": "lon long lambda duzina duljina geografska_duzina lange laenge geographische_lange longitud",
    "gravity": "g ubrzanje ubrzanje_sile_teze schwere",
    "free_air_anomaly": "anomaly fayeova_anomalija anomalija freiluftanomalie",
    "density": "gustoca dichte",
    "distance": f"horizontal_distance hd d horizontaldistanz {_DISTANCE}",
    **{f"distance{n}": _numbered(f"d {_DISTANCE}", n) for n in (1, 2)},
    "chainage": (
        "ch chain stationing cumulative_distance total_distance running_distance stacionaza stationierung "
        "chainages pk distance_cumulee abscisa progresiva cadenamiento distancia_acumulada"
    ),
    "slope_distance": "sd kosa_duljina kosa_duzina schragdistanz schragstrecke",
    "zenith": "z zenith_angle zenitni_kut zenitna_daljina zenitwinkel zenitdistanz",
    "instrument_height": "i hi ih visina_instrumenta instrumentenhohe hauteur_instrument altura_instrumento",
    "target_height": "t ht th visina_signala zielhohe reflektorhohe hauteur_cible hauteur_prisme altura_prisma",
    **_WIRES,
    **{role: f"{words} {_pairs(words, _SIGHT)}" for role, words in _ROLES.items()},
    "intermediate": f"{_INTERMEDIATE} {_pairs(_INTERMEDIATE, _SIGHT)} {_numbered('is', 1)}",
    **{
        f"{role}{n}": f"{_numbered(words, n)} {_pairs(_numbered(_SETUP, n), words)}"
        for role, words in _ROLES.items()
        for n in (1, 2)
    },
    **{f"{role}_distance": _pairs(words, f"d length {_DISTANCE}") for role, words in _ROLES.items()},
    **{f"{role}_{wire}": _pairs(words, _WIRES[wire]) for role, words in _ROLES.items() for wire in _WIRES},
    "reading": _READING,
    "sight": "sight_type type reading_type bs_fs b_f bf vizura visee vista tipo",
    "setup": f"{_SETUP} setup_no set_up_no instrument_station",
    "rise": "rises uspon steigen steigt montee sube subida",
    "fall": "falls pad fallen fallt descente baja bajada",
    "collimation": (
        "hi h_i hc hpc hoc hcl ih height_of_collimation collimation_height collimation_level height_of_instrument "
        "ht_of_instrument ht_of_collimation instrument_height height_of_plane_of_collimation plane_of_collimation "
        "line_of_collimation horizont visina_vizure kota_vizure instrumentenhorizont ziellinienhohe plan_de_visee "
        "altitude_du_plan_de_visee ai altura_instrumental altura_de_instrumento altura_del_instrumento "
        "altura_instrumento cota_instrumental plano_de_comparacion"
    ),
    "remark": (
        "remarks note notes comment comments description napomena opis bemerkung bemerkungen remarque remarques "
        "observation observations obs observacion observaciones descripcion"
    ),
    "constant": "k staff_constant konstanta konstanta_letve konstante lattenkonstante constante",
    **{f"{role}_constant": _pairs(words, "k constant konstanta konstante") for role, words in _ROLES.items()},
    "line": "vlak zug ligne cheminement linea",
    "order": "redoslijed reihenfolge",
}
_LENGTHS_M = {"m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1000.0, "half_m": 0.5, "half_cm": 0.005, "half_mm": 0.0005}
_OTHER_UNITS = ("deg", "gon", "min", "sec", "c", "ms2", "mgal", "kgm3", "gpu", "arcsec")
# These are listed so that such a column is reported, and not ignored. Only a level book may be in feet.
_REFUSED_UNITS = ("ft", "in", "rad", "mi", "dm", "0_1_mm", "0_01_mm")
_UNIT_SPELLINGS = {
    **{unit: unit for unit in (*_LENGTHS_M, *_OTHER_UNITS, *_REFUSED_UNITS)},
    **dict.fromkeys(("metres", "meters", "metre", "meter", "metara", "metros"), "m"),
    **dict.fromkeys(("millimetres", "millimeters", "milimetros"), "mm"),
    **dict.fromkeys(("hcm", "half_centimetres", "pola_cm", "halb_cm", "0_5_cm", "1_2_cm"), "half_cm"),
    **dict.fromkeys(("degrees", "degree", "dms", "stupnjevi"), "deg"),
    **{"m_s2": "ms2", "kg_m3": "kgm3", "g_p_u": "gpu", "deg_c": "c"},
    **dict.fromkeys(("feet", "foot", "us_ft", "us_feet", "usft", "sft", "ift", "survey_feet", "us_survey_feet"), "ft"),
}
_LETTERS = str.maketrans({"đ": "d", "δ": "d", "∆": "d", "σ": "sigma", "φ": "phi", "λ": "lambda", "°": " deg "})
# These columns need no unit, because a range check would find a wrong one. Columns in metres need none either.
_NEED_NO_UNIT = ("latitude_deg", "longitude_deg", "gravity_ms2", "temperature_c")
_SAID_TWICE = ("back", "fore", "intermediate", "collimation", "height", "dh")
_LONGEST_TITLE = 60
_DOT_IN_ABBREVIATION = re.compile(r"(?<![a-z])([a-z])\.(?=[a-z](?![a-z])| [a-z]\.)\s?")
_SIGNS = {"+": ("plus", "rise"), "-": ("minus", "fall"), "+-": ("dh", "dh"), "+/-": ("dh", "dh"), "±": ("dh", "dh")}
_SIGN = re.compile(r"\+/?-|[+±]|(?<![a-z0-9])-|-(?![a-z0-9])")


@lru_cache(maxsize=4096)
def normalise(cell: str) -> str:
    """Return a title in small letters without accents or signs. `dH (m)`, `Δh [m]` and `"dh_m"` all give `dh_m`.

    `B.S.` gives `bs`. A sign is kept only where it is the meaning: `+S` gives `plus`, and `dh −` gives `fall`.
    """
    letters = unicodedata.normalize("NFKD", cell.casefold().translate(_LETTERS))
    letters = _DOT_IN_ABBREVIATION.sub(r"\1", "".join(each for each in letters if not unicodedata.combining(each)))
    name = re.sub(r"[^0-9a-z]+", "_", letters).strip("_")
    if len(signs := _SIGN.findall(letters.replace("−", "-").replace("–", "-"))) == 1:
        stem, unit = stem_and_unit(f"s_{name}" if name in _UNIT_SPELLINGS else name)
        if stem in ("", "s", "v", "sight", "vista") or stem in stems_of("dh_m"):
            return "_".join(filter(None, (_SIGNS[signs[0]][stem in _DH.split()], unit)))
    return name


@lru_cache(maxsize=4096)
def stem_and_unit(name: str) -> tuple[str, str | None]:
    """Return the stem and the unit of a normalised title. The unit is None if the title has none."""
    for spelling in sorted(_UNIT_SPELLINGS, key=len, reverse=True):
        if name.endswith(f"_{spelling}"):
            return name.removesuffix(f"_{spelling}").removesuffix("_in").removesuffix("_u"), _UNIT_SPELLINGS[spelling]
    return name, None


@lru_cache(maxsize=4096)
def stem_of(title: str) -> str:
    """Return the stem of a title as it is typed. One that says the same twice, like `Back sight (BS)`, is cut."""
    stem = stem_and_unit(normalise(title))[0]
    if "_" in stem and len(stem) < _LONGEST_TITLE and stem not in _all_stems():
        for cut in re.finditer("_", stem):
            first, second = stem[: cut.start()], stem[cut.end() :]
            if min(len(first), len(second)) > 1 and any({first, second} <= stems_of(own) for own in _SAID_TWICE):
                return first
    return stem


@cache
def _all_stems() -> frozenset[str]:
    return frozenset().union(*map(stems_of, _SYNONYMS))


def is_unit(cell: str) -> bool:
    """Return whether the cell has only the name of a unit."""
    return normalise(cell) in _UNIT_SPELLINGS


@lru_cache(maxsize=512)
def stems_of(column: str) -> frozenset[str]:
    """Return all stems that mean this column."""
    stem = stem_and_unit(column)[0]
    return frozenset([stem, *_SYNONYMS.get(stem, "").split()])


def unit_factor(column: str, unit: str | None, foot_m: float | None = None) -> float | None:
    """Return the factor that converts a value in this unit to the column's unit, or None if there is none.

    Feet are converted only if `foot_m` is given.
    """
    own_unit = stem_and_unit(column)[1]
    if unit == own_unit or (unit is None and (own_unit == "m" or column in _NEED_NO_UNIT)):
        return 1.0
    size_m = foot_m if unit == "ft" else _LENGTHS_M.get(unit or "")
    return size_m / _LENGTHS_M[own_unit] if size_m and own_unit in _LENGTHS_M else None
