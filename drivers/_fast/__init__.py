"""Fast paths for large instrument files. They work on bytes, and only the drivers use them.

A level writes only a few kinds of row. So one row of each kind is parsed as text, and the fields of all similar rows
are cut from their bytes at once. Any other row is parsed as text too. The tests check that both ways give the same
records, so you can understand a format without reading this package.

| module | job |
|---|---|
| `rows` | finds the rows of a file, and parses large files piece by piece |
| `shapes` | groups the rows that have the same shape |
| `packed_ascii` | converts eight characters in one step |
| `gsi`, `m5` | use those three for Leica GSI and DiNi M5 |
| `neighbours` | finds the row before or after a few chosen rows |

A worked example
----------------

Here are three GSI readings. The second is damaged: it has the letter O instead of a zero.

>>> from drivers.text import Text
>>> text = Text(source=0, utf8=b"331.08+00150000\\n331.08+0015O000\\n332.08-00012345\\n")

A *shape* gives the lowest and the highest character that is allowed at each place of a row.

>>> from drivers._fast.shapes import Shape, group_by_shape
>>> shape = Shape(lowest="330.08+00000000", highest="336.08-99999999")

The rows that fit the shape make a table of bytes. The digits are at places 7 to 14 of every row. They are packed into
one 64-bit number for each row, and NumPy converts all these numbers together.

>>> from drivers._fast.packed_ascii import pack, to_integers
>>> def parse(rows):
...     [group] = group_by_shape(rows, lambda sample: None if "O" in sample else shape)
...     print("from bytes:", group.position.tolist(), to_integers(pack(group.codes, 7)).tolist())
...     others = rows.all_except([group.position])
...     print("as text:", others.tolist(), rows.texts(others).to_list())
...     return rows.texts().to_frame()

`parse_rows` gives the rows to the parser, and adds the file and the row number to its result.

>>> from drivers._fast.rows import parse_rows
>>> table = parse_rows([text], parse)
from bytes: [0, 2] [150000, 12345]
as text: [1] ['331.08+0015O000']
>>> table.row(2)
(0, 3, '332.08-00012345')
"""
