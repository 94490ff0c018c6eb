"""Which clean sections are news. The project remembers those that an import has told of."""

import json
import zlib

import polars as pl

from fieldbook.pipeline.result import CheckResult
from fieldbook.project.store import Store

_TOLD = "clean sections"


def became_clean(store: Store, result: CheckResult) -> pl.DataFrame:
    """Held against the last import that got so far, so that one killed on the way loses no news."""
    clean, told = _clean(result), _told(store)
    _remember(store, told, set(clean["key"]))
    return clean.filter(~pl.col("key").is_in(list(told))).drop("key")


def forget_unclean(store: Store, result: CheckResult) -> None:
    """After an edit: a section that it took out is news again when it comes back."""
    told = _told(store)
    _remember(store, told, told & set(_clean(result)["key"]))


def _clean(result: CheckResult) -> pl.DataFrame:
    alone = result.verdicts.sections.select(pl.col("finished") | pl.col("is_loop")).to_series()
    ends = (pl.min_horizontal("from", "to"), pl.max_horizontal("from", "to"))
    key = pl.concat_str(*ends, pl.when(alone).then(pl.col("dh_m").round(6)), separator="\t", ignore_nulls=True)
    return result.sections.with_columns(key=key).filter(status="clean")


def _told(store: Store) -> set[str]:
    try:
        return set(json.loads(zlib.decompress(store.derived(_TOLD) or b"")))
    except zlib.error:
        return set()


def _remember(store: Store, before: set[str], now: set[str]) -> None:
    if now != before:
        store.change_derived({_TOLD: zlib.compress(json.dumps(sorted(now)).encode())})
