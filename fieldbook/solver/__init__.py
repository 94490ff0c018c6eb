"""Graphs of observed differences, as NumPy arrays: chains, loops, least squares and tests. No levelling is here."""
