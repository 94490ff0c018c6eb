"""Work on a project: importing, editing, tracing and extracting."""
