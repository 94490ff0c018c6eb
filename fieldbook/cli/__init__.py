"""The `fieldbook` command. Each way in which it can end gives a message and an exit status."""

import atexit
import gc
import os
import sys

from fieldbook.cli import streams
from fieldbook.errors import FieldbookError, UsageError
from fieldbook.model.printable import printable

_ALLOCATIONS_BETWEEN_COLLECTIONS = 500_000


def main() -> None:
    """Run the command that the program's arguments give, and exit with its status."""
    # This saves time: Python would search for garbage many times during the imports, and again at exit.
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    run(sys.argv[1:])


def run(arguments: list[str]) -> None:
    """Run one command. It always ends by raising SystemExit with the exit status."""
    from fieldbook.cli.commands import application

    streams.survive_any_code_page()
    try:
        # Wildcards are expanded where paths are read; here "BM*" may be a pattern of point names.
        application(arguments)(arguments, prog_name="fieldbook", windows_expand_args=False)
    except FieldbookError as error:
        print(f"fieldbook: {printable(str(error))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, UsageError) else 3)
    except OSError as error:
        print(f"fieldbook: {printable(str(error))}", file=sys.stderr)
        sys.exit(3)
    except (KeyboardInterrupt, SystemExit):
        raise
    # A panic inside Polars is not an Exception.
    except BaseException as error:
        if os.environ.get("FIELDBOOK_DEBUG"):
            raise
        print(
            f"fieldbook: stopped by a fault in the program ({printable(repr(error))}). Nothing was judged. "
            "Please report it with the file, and with what FIELDBOOK_DEBUG=1 prints.",
            file=sys.stderr,
        )
        sys.exit(3)
