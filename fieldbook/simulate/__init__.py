"""Simulated surveys and virtual levels, whose true values are known."""
