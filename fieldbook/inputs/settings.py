"""Reading the files that the user's options name."""

from collections.abc import Collection, Iterable

from drivers.options import FOOT_M
from fieldbook.errors import UsageError
from fieldbook.inputs.control import fixed_heights, read_control
from fieldbook.inputs.edit_file import read_edits
from fieldbook.inputs.equipment_file import load_equipment
from fieldbook.inputs.spec_file import load_spec
from fieldbook.model.settings import AnyPath, Options, Settings, listed


def read_settings(options: Options, height_system: str = "levelled") -> Settings:
    """Return the settings that the options give. The control is read for heights in `height_system`."""
    refuse_unknown_arguments(options, Options.__annotations__)
    foot, encoding = options.get("foot"), known_encoding(options.get("encoding"))
    if foot is not None and foot not in FOOT_M:
        raise UsageError(f'The foot "{foot}" is unknown. Use "international" or "us".')
    spec, control, fix = options.get("spec"), options.get("control"), fixed_heights(options.get("fix", ()))
    edits, equipment, layout = options.get("edits"), options.get("equipment"), options.get("layout")
    return Settings(
        spec=None if spec is None else load_spec(spec),
        control=None if control is None else read_control(control, encoding, height_system),
        fix=fix if fix.height else None,
        typed_heights=options.get("typed_heights"),
        benchmarks=tuple(listed(options.get("benchmarks", ()))),
        turning_points=tuple(listed(options.get("turning_points", ()))),
        close_loops=options.get("close_loops"),
        edits=() if edits is None else read_edits(edits, encoding),
        equipment=None if equipment is None else load_equipment(equipment),
        foot=foot,
        encoding=encoding,
        height_system=height_system,
        layout=None if layout is None else _layout_text(layout),
    )


def _layout_text(path: AnyPath) -> str:
    # Few commands have a layout, and its reader is slow to import.
    from fieldbook.inputs.layout_file import load_layout

    return load_layout(path)


def known_encoding(encoding: str | None) -> str | None:
    """Return the name of the encoding as it is. Raise UsageError if Python does not know it."""
    try:
        b"a".decode(encoding or "ascii", errors="replace")
    except (LookupError, ValueError) as error:
        raise UsageError(f'The encoding "{encoding}" is unknown. Use a name such as cp1250 or cp1251.') from error
    return encoding


def refuse_unknown_arguments(given: Iterable[str], known: Collection[str]) -> None:
    """Raise UsageError if a given name is not among the known ones."""
    if unknown := set(given) - set(known):
        raise UsageError(f"There is no argument {min(unknown)}.")
