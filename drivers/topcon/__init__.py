"""Topcon's DL-100 format, and the fixed-width .L that uses its letters."""
