"""`fieldbook edit`."""

from dataclasses import asdict
from typing import Annotated

import typer

from fieldbook.cli import options
from fieldbook.cli.json_output import print_json
from fieldbook.errors import UsageError


def run(
    project: options.Project,
    words: Annotated[list[str] | None, typer.Argument(metavar="ACTION", help="One of the actions above.")] = None,
    reason: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Why you make the edit. Every edit needs a reason.")
    ] = None,
    run: Annotated[str | None, typer.Option(metavar="FILE:ROW", help="The run, as findings name it.")] = None,
    station: Annotated[str | None, typer.Option(metavar="FILE:ROW", help="The station to exclude.")] = None,
    reading: Annotated[str | None, typer.Option(metavar="FILE:ROW", help="One reading or sight.")] = None,
    file: Annotated[str | None, typer.Option("--file", metavar="FILE", help="The file to exclude.")] = None,
    copy: Annotated[
        str | None, typer.Option(metavar="FILE:ROW", help="Of two copies that differ, the wrong one.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Add an edit to a project, list its edits, or undo one. The raw data never changes.

    \b
    rename OLD NEW [--run FILE:ROW]   rename a point everywhere, or in one run
    rename OLD NEW --reading FILE:ROW rename one visit or sight
    benchmark NAME
    turning-point NAME
    exclude --run FILE:ROW | --copy FILE:ROW | --file FILE
    exclude --station FILE:ROW        leave out a station that was repeated
    exclude --reading FILE:ROW        leave out one reading or sight
    reverse --run FILE:ROW            change the sign of a row in a table
    close --run FILE:ROW              say that the line ended on its start
    accept FROM TO                    accept a failed section
    list
    undo NUMBER
    """
    from fieldbook.api.project import Project
    from fieldbook.model.edits import edit_of
    from fieldbook.model.printable import printable
    from fieldbook.render.documents import objects
    from fieldbook.render.terminal.console import open_console, paragraph

    words = words or ["list"]
    undoes = words[0] == "undo"
    if undoes and not (len(words) == 2 and words[1].isdecimal()):
        raise UsageError("undo takes the number of an edit, as 'list' shows it.")
    places = {"run": run, "station": station, "reading": reading, "file": file, "copy": copy}
    edit = None if undoes or words == ["list"] else edit_of(words, reason, None, **places)
    opened = Project(project)
    changes = opened.edit(edit) if edit else opened.undo(int(words[1])) if undoes else None
    log = opened.edit_log()
    if as_json:
        edits = [{key: value for key, value in asdict(each).items() if key != "source"} for each in log]
        print_json({"edits": edits, "changes": [] if changes is None else objects(changes)})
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
            paragraph(console, f"{start} → {end}: was {before or 'not there'}, is now {after or 'gone'}", indent=2)
