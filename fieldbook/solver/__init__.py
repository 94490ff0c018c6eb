"""Graphs of observed differences, as NumPy arrays: chains, loops, least squares and tests. It knows no levelling."""
