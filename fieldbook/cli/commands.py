"""The commands, grouped by use. Each imports its heavy modules only when it runs."""

from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from fieldbook import __version__
from fieldbook.cli.bundles import unbundled

BY_USE = {
    "In the field": ("live", "download", "ports", "pegtest"),
    "The day's work": ("check", "report", "export", "trig"),
    "A project, and the nightly import": ("import", "status", "edit", "trace", "extract"),
    "Networks and heights": ("loops", "adjust", "compare", "traverse", "heights", "budget"),
    "To begin with": ("samples", "specs", "template", "simulate"),
}
_MODULES = {name: name for names in BY_USE.values() for name in names} | {"import": "importing"}


class _Grouped(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for use, names in BY_USE.items():
            with formatter.section(use):
                formatter.write_dl(
                    [(f"{name:<8}", (self.commands[name].help or "").split("\n\n")[0]) for name in names]
                )


def application(arguments: Sequence[str]) -> typer.Typer:
    """Return the program. Typer builds commands slowly, so only the one in the arguments is built."""
    app = typer.Typer(
        cls=_Grouped,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for name in [name for name in arguments[:1] if name in _MODULES] or _MODULES:
        module = import_module(f"fieldbook.cli.{_MODULES[name]}")
        if hasattr(module, "app"):
            app.add_typer(module.app, name=name)
        else:
            app.command(name)(unbundled(module.run))
    return app


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"fieldbook {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """From a digital level's raw readings to checked sections and adjusted heights.

    Exit status: 0 all good; 1 a tolerance failed or a record was bad; 2 wrong usage; 3 a file could not be used.
    """
