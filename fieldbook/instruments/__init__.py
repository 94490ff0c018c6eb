"""Tests of a level: the two-peg test, and ISO 17123-2."""
