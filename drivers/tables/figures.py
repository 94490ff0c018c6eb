"""Numbers as people type them: with a decimal comma, in full-width digits, or with their unit."""

from typing import NamedTuple

import polars as pl

from drivers.tables.vocabulary import stem_and_unit, unit_factor

# A Chinese or Japanese keyboard types the full-width form of each ASCII sign.
_PLAIN_SIGNS = {chr(ord(sign) + 0xFEE0): sign for sign in "0123456789+-.,/:mck"} | {"−": "-", "–": "-", "\u3002": "."}
_WITH_UNIT = r"^(?<figure>[-+]?\s*[0-9.,]*[0-9]\.?)\s*(?<unit>(?i:mm|cm|km|m|ft|feet)|'|′)\.?$"
_FEET = dict.fromkeys(("feet", "'", "′"), "ft")
# A number in any of these forms.
NUMBER = r"^\W{0,2}\d[\d\s.,\uff0e\uff0c]*(?:[eE][-+]?\d+)?\s*(?:(?i:[mck]?m|ft)|°C?|%)?$"
# A cell that only says that nothing was measured.
BLANK = r"^[-–—/]+$"


class Lengths(NamedTuple):
    """A column of lengths. `texts` are its cells without their units. `unit` is the unit that the cells give."""

    texts: pl.Series
    numbers: pl.Series
    unit: str | None = None


def in_plain_signs(text: pl.Expr) -> pl.Expr:
    """Return the text with its full-width digits and its long minus signs as ASCII."""
    return text.str.replace_many(_PLAIN_SIGNS)


def as_number(text: pl.Expr) -> pl.Expr:
    """Return the text as a finite number, or null. A comma is read as a decimal point."""
    value = text.str.replace_many(_PLAIN_SIGNS | {",": ".", "\uff0c": "."}).cast(pl.Float64, strict=False)
    return pl.when(value.is_finite()).then(value)


def has_length_unit(name: str) -> bool:
    """Return whether one of Fieldbook's own columns is a length, such as `dh_m` or `sigma_mm`."""
    return stem_and_unit(name)[1] in ("m", "mm", "km")


def read_lengths(cells: pl.Series, name: str, scale: float | None, unit: str | None, foot_m: float | None) -> Lengths:
    """Return the cells of the column `name` as numbers in the unit of that name.

    `scale` and `unit` are those of the column's title. A unit in a cell outranks them. If the title has no unit and
    some cells have another than the usual one, a bare number gives null.
    """
    frame, text = cells.to_frame("text"), pl.col("text")
    frame = frame.with_columns(value=text.cast(pl.Float64, strict=False))
    if frame["value"].null_count() > cells.null_count():
        frame = frame.with_columns(in_plain_signs(text)).with_columns(value=as_number(text))
    value = pl.when(pl.col("value").is_finite()).then("value")
    if frame["value"].null_count() > cells.null_count():
        parts = pl.when(pl.col("value").is_null()).then(text).str.extract_groups(_WITH_UNIT).struct
        frame = frame.with_columns(parts.field("figure"), parts.field("unit").str.to_lowercase().replace(_FEET))
        found = {each: unit_factor(name, each, foot_m) for each in frame["unit"].drop_nulls().unique().sort()}
        if factors := {each: factor for each, factor in found.items() if factor}:
            bare_scale = scale if unit or set(factors.values()) == {scale} else None
            has_unit = pl.col("unit").is_in(list(factors))
            frame = frame.with_columns(
                text=pl.when(has_unit).then(pl.col("figure").str.replace(r"\s+", "")).otherwise(text)
            )
            factor = pl.col("unit").replace_strict(factors, default=bare_scale, return_dtype=pl.Float64)
            numbers = frame.select((as_number(text) * factor).round_sig_figs(15)).to_series()
            return Lengths(frame["text"], numbers, unit or max(factors, key=factors.__getitem__))
    numbers = frame.select(value if scale in (1, None) else (value * scale).round_sig_figs(15)).to_series()
    return Lengths(frame["text"], numbers)
