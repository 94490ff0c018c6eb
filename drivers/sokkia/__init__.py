"""Sokkia SDL levels."""
