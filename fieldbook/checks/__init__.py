"""Judging the reduced work: integrity, tolerances, accuracy and sinking."""
