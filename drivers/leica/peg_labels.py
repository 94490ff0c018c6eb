"""How a Leica level names the four readings of a two-peg test."""

# Staffs A and B from the first set-up, and then B and A from the second.
LABELS = ("A1", "B1", "B2", "A2")
# The word index and the point name of each of those readings.
DNA_READINGS = ((331, "A1"), (332, "B1"), (336, "B2"), (335, "A2"))
LS_READINGS = ((331, "1"), (332, "2"), (332, "3"), (331, "4"))
LABEL_OF_READING = dict(zip((*DNA_READINGS, *LS_READINGS), LABELS * 2, strict=True))
