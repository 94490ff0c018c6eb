"""How large an input may be. A national network's million readings are about 150 MB."""

import os
from typing import BinaryIO

LARGEST_FILE_BYTES = 500_000_000
LONGEST_ROW_BYTES = 60_000
LARGEST_WORKBOOK_BYTES = 100_000_000  # unpacked
MOST_WORKBOOK_CELLS = 5_000_000


class Refusal(Exception):
    """A file cannot be read at all. The message is a sentence that says why."""

    def __init__(self, message: str, row: int | None = None) -> None:
        super().__init__(message)
        self.row = row


def rest_of(stream: BinaryIO, head: bytes = b"") -> bytes:
    """The whole content, of which `head` has been read. A pipe or device has no size, so it is cut off."""
    size_bytes = os.fstat(stream.fileno()).st_size
    if size_bytes <= LARGEST_FILE_BYTES:
        if size_bytes and stream.seekable():
            stream.seek(0)
            return stream.read()
        pieces, room = [head], LARGEST_FILE_BYTES - len(head)
        while room >= 0 and (piece := stream.read(1 << 20)):
            pieces.append(piece)
            room -= len(piece)
        if room >= 0:
            return b"".join(pieces)
    raise Refusal(f"The file is larger than the limit of {LARGEST_FILE_BYTES // 10**6} MB. Split it between two lines.")


def refuse_long_rows(content: bytes) -> None:
    start = 0
    while len(content) - start > LONGEST_ROW_BYTES:
        stretch = (start, start + LONGEST_ROW_BYTES + 1)
        end = max(content.rfind(b"\n", *stretch), content.rfind(b"\r", *stretch))
        if end < 0:
            told = f"The row is longer than the limit of {LONGEST_ROW_BYTES:,} bytes. Were the line ends lost?"
            raise Refusal(told, content.count(b"\n", 0, start) + 1)
        start = end + 1
