"""Reduction: from records to stations, lines, marks, runs, sections and loops. No tolerance is applied here.

The work has three steps. `fieldbook.model.tables` declares their tables.

1. `measured` reduces each file by itself. It uses `setups`, `stations`, `lines` and `sights`.
2. `marking` applies the edits (`overlay`), lists the `visits` to points, and gives them their `marks`.
3. `reduction` splits the lines into `runs`, applies the `corrections`, and pairs the runs as `sections`.

`legs` and `routes` then give the sections as a network.
"""
