"""Numbers, dates and times in the cells of a described file."""

import datetime
import re
import unicodedata
from decimal import Decimal

from drivers.options import FOOT_M, Foot

# The size of "ft" is that of the foot that the user chooses.
UNITS_M = {
    **{"m": 1.0, "cm": 0.01, "mm": 0.001, "0.1 mm": 0.0001, "0.01 mm": 0.00001, "km": 1000.0},
    **{"ft": FOOT_M["international"], "international-ft": FOOT_M["international"], "us-ft": FOOT_M["us"]},
}
DATE_ORDERS = ("day-month-year", "month-day-year", "year-month-day")
# A measured value has decimals, which a serial number, a date or a version lacks.
MEASURED_VALUE = re.compile(r"(?<![0-9.,])[0-9]{1,9}[.,][0-9]{2,}(?![0-9]|\.[0-9])")
_NUMBER = re.compile(r"([+-]?) ?([0-9]{1,12}(?:[.,][0-9]{0,20})?|[.,][0-9]{1,20})((?:[eE][+-]?0?[0-9])?)")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}"
_DATE = re.compile(
    rf"(?<![0-9.])(?:([0-9]{{1,4}}) ?([./-]) ?([0-9]{{1,2}}) ?\2 ?([0-9]{{1,4}})"
    rf"|([0-9]{{1,2}})[ ./-]{{0,2}}({_MONTH})[ ./-]{{0,2}}([0-9]{{4}}|[0-9]{{2}})"
    rf"|({_MONTH})\.? ([0-9]{{1,2}}),? ([0-9]{{4}}))(?![0-9])",
    re.IGNORECASE,
)
_TIME = re.compile(r"(?<![0-9])([0-9]{1,2}): ?([0-9]{1,2})(?:: ?([0-9]{1,2}))?(?:\.[0-9]+)? ?([ap]m)?", re.IGNORECASE)
_FIRST_SHORT_YEAR = 70
_DAY_0_OF_SPREADSHEETS = datetime.date(1899, 12, 30)


def plain(text: str) -> str:
    """Return a title or a word in small letters and without blanks, for comparing."""
    return "".join(text.casefold().split())


def number_of(cell: str, unit: str | None = None) -> Decimal | None:
    """Return the cell as a number with all its digits, or None. The decimal mark may be a point or a comma."""
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-").removesuffix(unit or "").strip()
    match = _NUMBER.fullmatch(text)
    return Decimal(match[1] + match[2].replace(",", ".") + match[3]) if match else None


def scale_m(unit: str, foot: Foot | None) -> float:
    """Return the size of the unit in metres."""
    return FOOT_M[foot] if unit == "ft" and foot else UNITS_M[unit]


def unit_in(title: str) -> str | None:
    """Return the unit of length at the end of a title, or None."""
    return match[1] if (match := re.search(r"[(\[ _/](mm|cm|km|ft|m)[)\]]?$", title.lower())) else None


def last_digit(number: Decimal) -> float:
    """Return the size of the number's last digit, in its own unit."""
    return 10.0 ** int(number.as_tuple().exponent)


def date_in(text: str) -> re.Match[str] | None:
    """Return the first part of the text that has the form of a date, or None."""
    return _DATE.search(text)


def without_date(text: str) -> str:
    """Return the text without its dates, which can look like decimal numbers."""
    return _DATE.sub(" ", text)


def date_of(text: str, order: str | None) -> datetime.date | None:
    """Return the first date in the text. Without an order, None if its day and month could be swapped."""
    if re.fullmatch("[2-7][0-9]{4}", text):
        return _DAY_0_OF_SPREADSHEETS + datetime.timedelta(int(text))
    if packed := re.fullmatch(r"[0-9]{6}|[0-9]{8}", text.strip()):
        order = order or DATE_ORDERS[2]
        first = len(packed[0]) - 4 if order == DATE_ORDERS[2] else 2
        text = f"{packed[0][:first]}-{packed[0][first : first + 2]}-{packed[0][first + 2 :]}"
    if not (match := _DATE.search(text)):
        return None
    if month := match[6] or match[8]:
        return _date(match[7] or match[10], str(_MONTHS.index(month[:3].casefold()) + 1), match[5] or match[9])
    one, two, three = match[1], match[3], match[4]
    by_order = dict(
        zip(DATE_ORDERS, (_date(three, two, one), _date(three, one, two), _date(one, two, three)), strict=True)
    )
    if len(one) == 4 or order:
        return by_order[order if order and len(one) != 4 else DATE_ORDERS[2]]
    possible = {day for day in by_order.values() if day}
    return possible.pop() if len(possible) == 1 else None


def time_of(text: str) -> datetime.time | None:
    """Return the first time of day in the text, or None."""
    if not (match := _TIME.search(text)):
        return None
    hour = int(match[1]) % 12 + (12 if match[4].lower() == "pm" else 0) if match[4] else int(match[1])
    try:
        return datetime.time(hour, int(match[2]), int(match[3] or 0))
    except ValueError:
        return None


def _date(year: str, month: str, day: str) -> datetime.date | None:
    whole_year = int(year) + (0 if len(year) != 2 else 2000 if int(year) < _FIRST_SHORT_YEAR else 1900)
    try:
        return datetime.date(whole_year, int(month), int(day)) if 1800 <= whole_year < 2200 else None
    except ValueError:
        return None
