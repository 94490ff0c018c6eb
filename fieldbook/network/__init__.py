"""Sections as a network: its loops, its adjustment, and the search for blunders."""
