"""Comparing a table with its declaration."""


def assert_declared(frame, table):
    """The frame has the declared columns and no others, each in its declared type."""
    assert dict(frame.schema) == dict(table.schema)
