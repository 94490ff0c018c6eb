"""Movements of marks between epochs."""
