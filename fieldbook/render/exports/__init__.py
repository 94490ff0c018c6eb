"""The clean sections as files for other programs."""
