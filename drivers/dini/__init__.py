"""Zeiss and Trimble DiNi: M5 and REC 500."""
