"""The limits on the size of an input. The million readings of a national network take about 150 MB."""

import os
from typing import BinaryIO

LARGEST_FILE_BYTES = 500_000_000
LONGEST_ROW_BYTES = 60_000
LARGEST_WORKBOOK_BYTES = 100_000_000  # unpacked
MOST_WORKBOOK_CELLS = 5_000_000


class Refusal(Exception):
    """A file cannot be read at all. The message says why, and `row` says where."""

    def __init__(self, message: str, row: int | None = None) -> None:
        super().__init__(message)
        self.row = row


def rest_of(stream: BinaryIO, head: bytes = b"") -> bytes:
    """Return the whole content of a stream, of which `head` has been read. Raises Refusal if it is too large.

    A pipe or a device has no size, so it is read only up to the limit.
    """
    size_bytes = os.fstat(stream.fileno()).st_size
    if size_bytes <= LARGEST_FILE_BYTES:
        if size_bytes and stream.seekable():
            stream.seek(0)
            return stream.read()
        pieces, free_bytes = [head], LARGEST_FILE_BYTES - len(head)
        while free_bytes >= 0 and (piece := stream.read(1 << 20)):
            pieces.append(piece)
            free_bytes -= len(piece)
        if free_bytes >= 0:
            return b"".join(pieces)
    raise Refusal(f"The file is larger than the limit of {LARGEST_FILE_BYTES // 10**6} MB. Split it between two lines.")


def refuse_long_rows(content: bytes) -> None:
    """Raise Refusal if a row is longer than the limit."""
    start = 0
    while len(content) - start > LONGEST_ROW_BYTES:
        window = (start, start + LONGEST_ROW_BYTES + 1)
        end = max(content.rfind(b"\n", *window), content.rfind(b"\r", *window))
        if end < 0:
            message = f"The row is longer than the limit of {LONGEST_ROW_BYTES:,} bytes. Its line ends may be lost."
            raise Refusal(message, content.count(b"\n", 0, start) + 1)
        start = end + 1
