"""The words of integrity findings that suit only an instrument's file, and what others are told in their place."""

import re

import polars as pl

EXPORT_AGAIN = "Export the job again"
EXPORT_OR_RE_RUN = f"{EXPORT_AGAIN}, or re-run."
COPY_AGAIN = "Copy the file again"
RECORD_CHANGED = "A record is missing or was changed. "
LAST_ROW_CUT = "The file's last row is cut off or damaged"
ROW_UNUSABLE = "The row cannot be used"

_BOOK_WORDS = {
    LAST_ROW_CUT: ROW_UNUSABLE,
    RECORD_CHANGED: "",
    **dict.fromkeys((EXPORT_AGAIN, COPY_AGAIN), "Check it against the book"),
    "The instrument stored": "The book gives",
    "the instrument": "the book",
}


def for_a_book(message: pl.Expr) -> pl.Expr:
    """A typed book has no instrument and no job."""
    return message.str.replace_many(_BOOK_WORDS, leftmost=True)


def for_the_field(message: str) -> str:
    """On a cable there is no file to fetch again."""
    return re.sub(f" ({EXPORT_AGAIN}|{COPY_AGAIN}).*", "", message).replace(LAST_ROW_CUT, "A row is cut off or damaged")
