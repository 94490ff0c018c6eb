"""The `fieldbook` command. Each command imports its heavy modules only when it runs."""

import os
import sys
from typing import Annotated

import typer

from fieldbook import __version__
from fieldbook.cli import (
    adjust,
    budget,
    check,
    compare,
    download,
    edit,
    export,
    extract,
    heights,
    importing,
    live,
    loops,
    pegtest,
    ports,
    report,
    samples,
    simulate,
    specs,
    status,
    streams,
    template,
    trace,
    traverse,
    trig,
)
from fieldbook.cli.bundles import unbundled
from fieldbook.errors import FieldbookError, UsageError
from fieldbook.printable import printable

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_COMMANDS = {
    "check": check,
    "export": export,
    "specs": specs,
    "report": report,
    "compare": compare,
    "template": template,
    "loops": loops,
    "adjust": adjust,
    "traverse": traverse,
    "heights": heights,
    "budget": budget,
    "trig": trig,
    "pegtest": pegtest,
    "live": live,
    "download": download,
    "ports": ports,
    "import": importing,
    "status": status,
    "edit": edit,
    "trace": trace,
    "extract": extract,
    "samples": samples,
}
for _name, _module in _COMMANDS.items():
    app.command(_name)(unbundled(_module.run))
app.add_typer(simulate.app, name="simulate")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"fieldbook {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """From a digital level's raw file to checked sections.

    Exit status: 0 all good; 1 a tolerance failed or a record was bad; 2 wrong usage; 3 a file could not be used.
    """


def main() -> None:
    streams.survive_any_code_page()
    try:
        # Wildcards are expanded where paths are read; here "BM*" may be a pattern of point names.
        app(prog_name="fieldbook", windows_expand_args=False)
    except FieldbookError as error:
        print(f"fieldbook: {printable(str(error))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, UsageError) else 3)
    except OSError as error:
        print(f"fieldbook: {printable(str(error))}", file=sys.stderr)
        sys.exit(3)
    except (KeyboardInterrupt, SystemExit):
        raise
    # A panic inside Polars is no Exception.
    except BaseException as error:
        if os.environ.get("FIELDBOOK_DEBUG"):
            raise
        print(
            f"fieldbook: stopped by a fault in the program ({printable(repr(error))}). Nothing was judged. "
            "Please report it with the file, and with what FIELDBOOK_DEBUG=1 prints.",
            file=sys.stderr,
        )
        sys.exit(3)
