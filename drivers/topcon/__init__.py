"""Topcon's DL-100 format, and the fixed-width .L format, which uses the same letters."""
