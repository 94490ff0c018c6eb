"""Bytes to records and back. Internal to Fieldbook: programs use the `fieldbook` package."""
