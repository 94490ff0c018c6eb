"""The pages of the manual, their commands, and the printed outputs that they show.

The language of a fenced block says what the block is:

- `sh`: commands that the tests run, in the order of the page, in a new folder that holds the samples.
- `shell`: commands that need the reader's own files or level. They are not run.
- `text`: what the last command of the `sh` block before it prints. A row `...` stands for rows that are left out.
  `YYYY-MM-DD` stands for today's date, and `hh:mm:ss` for a time of day.
"""

import datetime
import re
import shlex
import shutil
from dataclasses import dataclass
from pathlib import Path

from tests.commands import run_in_process

ROOT = Path(__file__).parents[2]
PAGES = ["README.md", "samples/README.md", *sorted(f"docs/{path.name}" for path in (ROOT / "docs").glob("*.md"))]
# The `text` blocks of the architecture are diagrams.
PAGES_WITH_EXAMPLES = [name for name in PAGES if name != "docs/architecture.md"]
CUT = "..."
_BLOCK = re.compile(r"^```(?P<language>\w*)\n(?P<content>.*?)^```", re.DOTALL | re.MULTILINE)


@dataclass(frozen=True)
class Output:
    """One `text` block of a page, and what its command really printed."""

    span: tuple[int, int]  # where the block's content starts and ends in the page
    shown: list[str]
    printed: list[str]


def page(name):
    """Return the text of a page."""
    return (ROOT / name).read_text(encoding="utf-8")


def blocks(name, language):
    """Return the content of each block of this language in a page."""
    return [block["content"] for block in _BLOCK.finditer(page(name)) if block["language"] == language]


def copy_samples(folder):
    """Copy the samples into `folder`. They get today's time stamp, as they do from `fieldbook samples`."""
    shutil.copytree(ROOT / "samples", Path(folder, "samples"), copy_function=shutil.copyfile)


def run_page(text, folder):
    """Run the commands of a page in an empty folder. Return the finished commands and the page's outputs."""
    copy_samples(folder)
    finished, outputs, last = [], [], None
    for block in _BLOCK.finditer(text):
        rows = block["content"].splitlines()
        if block["language"] == "sh":
            for row in rows:
                last = None
                if arguments := shlex.split(row.partition("fieldbook ")[2]):
                    last = run_in_process(arguments, folder)
                    finished.append(last)
        elif block["language"] == "text":
            if last is None:
                raise ValueError(f"No fieldbook command comes before this output:\n{block['content']}")
            outputs.append(Output(block.span("content"), rows, rows_as_shown(last.stdout + last.stderr)))
        else:
            last = None
    return finished, outputs


def rows_as_shown(printed):
    """Return the printed rows without blanks at their ends, and with the patterns for today's date and for times."""
    # A date may be printed in UTC or in local time, and a test may run over midnight.
    for days in (-1, 0, 1):
        printed = printed.replace(str(datetime.date.today() + datetime.timedelta(days)), "YYYY-MM-DD")
    printed = re.sub(r"\d\d:\d\d:\d\d", "hh:mm:ss", printed)
    return [row.rstrip() for row in printed.rstrip().splitlines()]


def shows_truly(shown, printed):
    """Return whether the shown rows are all the printed rows. Each `...` must stand for one row or more."""
    pattern = "".join(r"(?:.*\n)+" if row == CUT else re.escape(row + "\n") for row in shown)
    return re.fullmatch(pattern, "".join(row + "\n" for row in printed)) is not None
