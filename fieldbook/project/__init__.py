"""The project: one SQLite file of raw sources, rules and edits."""
