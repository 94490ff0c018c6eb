"""`fieldbook edit`."""

import sys
from dataclasses import asdict
from typing import Annotated

import typer

from fieldbook.cli import options
from fieldbook.errors import UsageError


def run(
    project: options.Project,
    words: Annotated[list[str] | None, typer.Argument(metavar="ACTION", help="One of those above.")] = None,
    reason: Annotated[str | None, typer.Option(metavar="TEXT", help="Why. Every edit needs one.")] = None,
    run: Annotated[str | None, typer.Option(metavar="FILE:ROW", help="The run, as findings name it.")] = None,
    station: Annotated[str | None, typer.Option(metavar="FILE:ROW", help="The station to exclude.")] = None,
    reading: Annotated[str | None, typer.Option(metavar="FILE:ROW", help="One reading or sight.")] = None,
    file: Annotated[str | None, typer.Option("--file", metavar="FILE", help="The file to exclude.")] = None,
    copy: Annotated[str | None, typer.Option(metavar="FILE:ROW", help="The wrong side of a conflict.")] = None,
    as_json: options.Json = False,
) -> None:
    """Lay a decision over a project's raw data, list those made, or undo one.

    \b
    rename OLD NEW [--run FILE:ROW]   everywhere, or in one run
    rename OLD NEW --reading FILE:ROW one visit or sight
    benchmark NAME
    turning-point NAME
    exclude --run FILE:ROW | --copy FILE:ROW | --file FILE
    exclude --station FILE:ROW        a station that was repeated
    exclude --reading FILE:ROW        one reading or sight
    reverse --run FILE:ROW            the sign of a table's row
    close --run FILE:ROW              its line ended on its start
    accept FROM TO                    a failed section
    list
    undo NUMBER
    """
    from fieldbook.api.project import Project
    from fieldbook.model.edits import edit_of
    from fieldbook.model.printable import printable
    from fieldbook.render.documents import dumps, objects
    from fieldbook.render.terminal.console import open_console, paragraph

    words = words or ["list"]
    undoes = words[0] == "undo"
    if undoes and not (len(words) == 2 and words[1].isdecimal()):
        raise UsageError("undo takes the number of an edit, as 'list' shows it.")
    edit = None if undoes or words == ["list"] else edit_of(words, reason, run, file, copy, None, station, reading)
    opened = Project(project)
    changes = opened.edit(edit) if edit else opened.undo(int(words[1])) if undoes else None
    log = opened.edit_log()
    if as_json:
        edits = [{key: value for key, value in asdict(each).items() if key != "source"} for each in log]
        sys.stdout.write(
            dumps({"edits": edits, "changes": [] if changes is None else objects(changes), "findings": []})
        )
    elif changes is None:
        # The list is itself an edit file for --edits.
        for each in log:
            undone = f", undone {each.undone_at}\n# " if each.undone_at else "\n"
            print(f"# {each.number}, made {each.made_at}{undone}{printable(each.text)}")
        if not log:
            print("# No edits yet.")
    else:
        console = open_console()
        done = f"Edit {words[1]} is undone." if undoes else f"Edit {log[-1].number} is stored."
        paragraph(console, done + ("" if changes.height else " No section's status changed."))
        for start, end, before, after in changes.iter_rows():
            paragraph(console, f"{start} → {end}: was {before or 'not there'}, is {after or 'gone'}", indent=2)
