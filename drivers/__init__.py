"""Reading and writing the files and messages of levels. Programs should use the `fieldbook` package instead.

`files` is the way in, `registry` lists the formats, and `schema` declares the tables that every driver fills.
"""
