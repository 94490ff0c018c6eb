"""The tables that are given beside the levelling."""
