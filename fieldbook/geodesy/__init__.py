"""Gravity and height systems. This package works on arrays, and knows no files."""
