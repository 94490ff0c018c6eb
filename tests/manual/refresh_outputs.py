"""Write what the manual's commands print now into its pages: `python -m tests.manual.refresh_outputs`.

Read the changes before you commit them. A figure that has changed may be a fault in the program.
"""

import itertools
import tempfile
from difflib import SequenceMatcher

from tests.manual.pages import CUT, PAGES_WITH_EXAMPLES, ROOT, page, run_page, shows_truly


def main():
    """Refresh every page, and print the names of those that changed."""
    for name in PAGES_WITH_EXAMPLES:
        with tempfile.TemporaryDirectory() as folder:
            text = refreshed_page(page(name), folder)
        if text != page(name):
            (ROOT / name).write_text(text, encoding="utf-8", newline="\n")
            print(f"Changed {name}")


def refreshed_page(text, folder):
    """Return the text of a page with each output as its command prints it now."""
    _, outputs = run_page(text, folder)
    # The last output comes first, so that the places of the others stay right.
    for output in reversed(outputs):
        start, end = output.span
        text = text[:start] + "".join(row + "\n" for row in refreshed_rows(output.shown, output.printed)) + text[end:]
    return text


def refreshed_rows(shown, printed):
    """Return the printed rows, cut at about the same places as the shown ones."""
    if shows_truly(shown, printed):
        return shown
    pieces = [list(rows) for is_cut, rows in itertools.groupby(shown, key=lambda row: row == CUT) if not is_cut]
    if CUT not in shown or not pieces:
        return printed
    rows, position = [], 0
    for piece in pieces:
        starts = [0] if piece is pieces[0] and shown[0] != CUT else _places_to_cut(printed, position)
        ends = [len(printed)] if piece is pieces[-1] and shown[-1] != CUT else _places_to_cut(printed, position)
        spans = [(start, end) for start in starts for end in ends if start < end]
        if spans:
            start, end = _span_most_like(piece, printed, spans)
            rows += [CUT] if start > position else []
            rows += printed[start:end]
            position = end
    return [*rows, CUT] if position < len(printed) else rows


def _places_to_cut(printed, position):
    """Return the row numbers from `position` on where a cut parts no row from the indented rows under it."""
    return [number for number in range(position, len(printed)) if not printed[number].startswith("  ")] + [len(printed)]


def _span_most_like(piece, printed, spans):
    """Return the span of printed rows whose words are most like those of the piece. Of equals, the shortest wins."""
    words = " ".join(piece).split()

    def likeness(span):
        start, end = span
        return SequenceMatcher(None, " ".join(printed[start:end]).split(), words, autojunk=False).ratio(), start - end

    return max(spans, key=likeness)


if __name__ == "__main__":
    main()
