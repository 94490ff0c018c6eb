"""The field journal: a log of everything that the level, the observer and the program did."""
