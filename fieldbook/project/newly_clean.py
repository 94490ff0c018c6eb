"""Which sections are newly clean. The project remembers the clean sections that an import has already reported."""

import json
import zlib

import polars as pl

from fieldbook.pipeline.result import CheckResult
from fieldbook.project.store import Store

_REPORTED_KEY = "clean sections"


def became_clean(store: Store, result: CheckResult) -> pl.DataFrame:
    """Return the sections that became clean since the last completed import.

    An import that was stopped half way does not count, so no section is missed.
    """
    clean, reported = _clean(result), _reported(store)
    _remember(store, reported, set(clean["key"]))
    return clean.filter(~pl.col("key").is_in(list(reported))).drop("key")


def forget_unclean(store: Store, result: CheckResult) -> None:
    """Forget the sections that an edit has made unclean. They are reported again when they become clean."""
    reported = _reported(store)
    _remember(store, reported, reported & set(_clean(result)["key"]))


def _clean(result: CheckResult) -> pl.DataFrame:
    is_unpaired = result.verdicts.sections.select(pl.col("finished") | pl.col("is_loop")).to_series()
    ends = (pl.min_horizontal("from", "to"), pl.max_horizontal("from", "to"))
    key = pl.concat_str(*ends, pl.when(is_unpaired).then(pl.col("dh_m").round(6)), separator="\t", ignore_nulls=True)
    return result.sections.with_columns(key=key).filter(status="clean")


def _reported(store: Store) -> set[str]:
    try:
        return set(json.loads(zlib.decompress(store.derived(_REPORTED_KEY) or b"")))
    except zlib.error:
        return set()


def _remember(store: Store, before: set[str], now: set[str]) -> None:
    if now != before:
        store.change_derived({_REPORTED_KEY: zlib.compress(json.dumps(sorted(now)).encode())})
