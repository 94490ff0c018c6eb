"""The errors that Fieldbook raises. Faults in the data are findings, not errors."""


class FieldbookError(Exception):
    """Something could not be done. The message says what, and what to do instead."""


class UsageError(FieldbookError, ValueError):
    """An argument, a spec or a list of names is wrong."""


class InputError(FieldbookError, OSError):
    """A port, journal or file that the work depends on cannot be used."""


class OutputError(FieldbookError, OSError):
    """A result could not be written."""
