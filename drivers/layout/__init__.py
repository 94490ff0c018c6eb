"""Files that a layout file describes."""
