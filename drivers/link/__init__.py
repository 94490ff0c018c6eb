"""The serial link to a level."""
