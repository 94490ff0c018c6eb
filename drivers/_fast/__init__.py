"""Fast paths for large files."""
